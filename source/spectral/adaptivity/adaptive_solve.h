#pragma once

#include "spectral/adaptivity/regions.h"
#include "spectral/discretisation/discretisation.h"

namespace ultradeal::internal {

/// Why the size stopped growing.
enum class Ending {
  converged,
  rounding,
  fixed_size,
  maximum_size,
  too_slow,
  solver_stalled,
  memory,
  singular
};

/// The sizes that a solve may use in each variable; equal bounds fix one.
struct SizeBounds {
  Size least, most;
  bool is_fixed(int axis) const { return least[axis] == most[axis]; }
};

template <typename Scalar>
struct AdaptiveResult {
  DiscreteSolution<Scalar> solution;
  /// Relative to the solution's scale, rounding included.
  ByRegion errors;
  CornerFlags singular_corners{};
  Ending ending = Ending::converged;
  /// The p of error ~ n^-p, if convergence was too slow.
  double order = 0;
  bool has_hidden_resonance = false;

  double estimate() const { return errors.largest(singular_corners); }
};

/// Solves at growing sizes, in each variable separately, until two sizes agree to the tolerance.
/// Of the options it reads the tolerance, the algorithm and the progress callback.
template <typename Scalar>
AdaptiveResult<Scalar> solve_adaptively(const LinearProblem<Scalar> &problem,
                                        const SizeBounds &bounds, const SpectralOptions &options);

} // namespace ultradeal::internal

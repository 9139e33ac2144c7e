#pragma once

#include "spectral/adaptivity/ladder.h"

namespace ultradeal::internal {

/// Why the size stopped growing.
enum class Ending {
  converged,
  rounding,
  fixed_size,
  maximum_size,
  too_slow,
  too_many_patches,
  solver_stalled,
  memory,
  singular
};

/// With rounding error this large at two sizes running, the operator has no inverse.
inline constexpr double singular_rounding = 1e-3;

/// The sizes that a solve may use in each variable; equal bounds fix one.
struct SizeBounds {
  Size least, most;
  std::array<bool, 2> must_be_even{};

  bool is_fixed(int axis) const { return least[axis] == most[axis]; }
  Size rounded_up(Size size) const {
    for (const int axis : {0, 1})
      size[axis] += must_be_even[axis] ? size[axis] % 2 : 0;
    return size;
  }
};

struct AdaptiveResult {
  /// Relative to the solution's scale, rounding included.
  ByRegion errors;
  CornerFlags singular_corners{};
  Ending ending = Ending::converged;
  /// The p of error ~ n^-p, if convergence was too slow.
  double order = 0;
  /// The level at which the coefficients stop decaying, if that was left unexplained.
  double plateau = 0;

  double estimate() const { return errors.largest(singular_corners); }
};

/// Solves at growing sizes, in each variable separately, until two sizes agree to the tolerance.
AdaptiveResult solve_adaptively(Ladder &ladder, const SizeBounds &bounds, double tolerance);

} // namespace ultradeal::internal

#pragma once

#include "chebyshev/series.h"

#include <functional>

namespace ultradeal::internal {

/// The values of a function on a grid. They must be finite.
template <typename Scalar>
using Sampler = std::function<Matrix<Scalar>(const Grid &)>;

template <typename Scalar>
struct Approximation {
  Series<Scalar> series;
  /// The largest magnitude of a sample.
  double scale = 0;
  /// The largest error found off the grid.
  double error = 0;
  /// Whether that is rounding error alone.
  bool resolved = true;
  /// In two variables, coefficient (i, j) is uncertain by about the larger of noise[0][i] and
  /// noise[1][j].
  std::array<Vector<double>, 2> noise;
};

/// Samples on ever finer grids, in each variable separately, until the coefficients fall to the
/// function's own rounding error and the series agrees with it off the grid and at the
/// `landmarks`. The grid stops at the first size 2^k + 1 that reaches `largest`; a 1 there says
/// that the function does not depend on the variable. It can give up early on a feature that is
/// far from resolved and fills little of the box.
template <typename Scalar>
Approximation<Scalar> approximate(const Sampler<Scalar> &sample, const Box &box, Size largest,
                                  const Grid &landmarks = {}, bool gives_up_if_local = false);

} // namespace ultradeal::internal

#pragma once

#include "algebra/columns.h"
#include "chebyshev/grid.h"

namespace ultradeal::internal {

/// Between the values on a grid of chebyshev_points() and the coefficients of their interpolant,
/// in O(n log n) for each line. `depth` is the count in a third variable.
template <typename Scalar>
Matrix<Scalar> to_coefficients(Matrix<Scalar> values, Index depth = 1);
template <typename Scalar>
Matrix<Scalar> to_values(Matrix<Scalar> coefficients, Index depth = 1);

/// A size whose transform is fast, and whose grid shows the peaks of a series of this size.
Size size_of_grid(Size size);

/// Pads coefficients in two variables to that.
template <typename Scalar>
Matrix<Scalar> padded_for_grid(Matrix<Scalar> coefficients) {
  const Size size = size_of_grid({coefficients.rows(), coefficients.cols()});
  if (size.count() == coefficients.size())
    return coefficients;
  return resized(coefficients, size[0], size[1]);
}

} // namespace ultradeal::internal

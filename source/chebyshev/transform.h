#pragma once

#include "algebra/columns.h"
#include "chebyshev/grid.h"

/// Between the values on a grid of chebyshev_points() and the coefficients of their interpolant,
/// in O(n log n) for each row and column.
namespace ultradeal::internal {

template <typename Scalar>
Matrix<Scalar> to_coefficients(Matrix<Scalar> values);

template <typename Scalar>
Matrix<Scalar> to_values(Matrix<Scalar> coefficients);

/// Pads coefficients to a size whose transform is fast, and whose grid shows the series' peaks.
template <typename Scalar>
Matrix<Scalar> padded_for_grid(Matrix<Scalar> coefficients) {
  const auto points = [](Index n) { return n == 1 ? 1 : fast_size(std::max<Index>(n, 49)); };
  const Size size{points(coefficients.rows()), points(coefficients.cols())};
  if (size[0] * size[1] == coefficients.size())
    return coefficients;
  return padded(coefficients, size[0], size[1]);
}

} // namespace ultradeal::internal

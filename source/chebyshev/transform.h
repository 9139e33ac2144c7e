#pragma once

#include "algebra/types.h"

/// Between the values on a grid of chebyshev_points() and the coefficients of their interpolant,
/// in O(n log n) for each row and column.
namespace ultradeal::internal {

template <typename Scalar>
Matrix<Scalar> to_coefficients(Matrix<Scalar> values);

template <typename Scalar>
Matrix<Scalar> to_values(Matrix<Scalar> coefficients);

} // namespace ultradeal::internal

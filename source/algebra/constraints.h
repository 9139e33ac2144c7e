#pragma once

#include "algebra/banded_matrix.h"

#include <vector>

/// Linear constraints B c = g on n coefficients c, given by the K x n matrix B.
namespace ultradeal::internal {

/// The rows and columns of a largest nonsingular submatrix, with columns as early as is stable.
struct Pivots {
  std::vector<Index> rows, columns;
};

template <typename Scalar>
Pivots find_pivots(const Matrix<Scalar> &constraints);

/// A right inverse E of independent constraints that uses low modes only: c = E g meets them.
/// It has just as many rows as it needs.
template <typename Scalar>
Matrix<Scalar> lifting(const Matrix<Scalar> &constraints);

/// An n x (n - K) basis of the coefficients that meet B c = 0. Each column combines K + 1
/// neighbouring modes. Where these would be degenerate, a mode is kept for later columns, which
/// widens the band.
template <typename Scalar>
BandedMatrix<Scalar> recombined_basis(const Matrix<Scalar> &constraints);

} // namespace ultradeal::internal

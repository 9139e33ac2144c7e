#pragma once

#include "algebra/banded_matrix.h"

#include <vector>

/// The sparse operators of the ultraspherical method on [-1, 1]. C^(0) stands for the Chebyshev
/// basis. Each result is the leading n x n section of an infinite matrix.
namespace ultradeal::internal {

/// Maps Chebyshev coefficients of u to the C^(order) coefficients of its order-th derivative.
BandedMatrix<double> differentiation(unsigned int order, Index n);

/// Maps C^(from) coefficients to the C^(to) coefficients of the same function, for from <= to.
BandedMatrix<double> conversion(unsigned int from, unsigned int to, Index n);

/// Maps C^(basis) coefficients of u to those of a u, given the Chebyshev coefficients of a.
template <typename Scalar>
BandedMatrix<Scalar> multiplication(unsigned int basis, const Vector<Scalar> &a, Index n);

/// Makes n equations of n + 2 coefficients in C^(2), by keeping the first n. For an initial-value
/// problem it cuts the series in C^(1) instead: the cut in C^(2) is resonant at real frequencies,
/// which a wave equation meets in its highest modes.
template <typename Scalar>
BandedMatrix<Scalar> truncation(Index n, bool is_initial_value) {
  BandedMatrix<Scalar> rows(n, n + 2, 0, is_initial_value ? 2 : 0);
  for (Index i = 0; i < n; ++i)
    for (Index j = i; j < (i + 2 < n ? i + 1 : rows.row_end(i)); j += 2)
      rows.at(i, j) = 1;
  return rows;
}

/// The ordinary differential operator sum_k a_k(s) d^k/ds^k: entry k holds the Chebyshev
/// coefficients of a_k, and may be empty.
template <typename Scalar>
using OrdinaryOperator = std::vector<Vector<Scalar>>;

/// Maps n Chebyshev coefficients of u to the first n_rows C^(basis) coefficients of its image.
/// The basis must be at least the operator's order.
template <typename Scalar>
BandedMatrix<Scalar> discretise(const OrdinaryOperator<Scalar> &ordinary, unsigned int basis,
                                Index n_rows, Index n);

} // namespace ultradeal::internal

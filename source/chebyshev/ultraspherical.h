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

/// Makes n equations of n + basis coefficients in C^(basis). They say that the first n coefficients
/// in the lower basis C^(test) vanish, and differ from the first n given only in the last rows.
///
template <typename Scalar>
BandedMatrix<Scalar> truncation(Index n, unsigned int basis, unsigned int test);

/// The test basis for conditions with derivatives up to `order`. A higher one gives complex
/// eigenvalues, and resonances in a wave equation's fastest modes; compare Charalambides and
/// Waleffe, SIAM J. Numer. Anal. 46 and 47 (2008).
inline unsigned int test_basis(unsigned int basis, unsigned int order) {
  return 2 * order < basis ? basis - 2 * order : std::min(basis, 1U);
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

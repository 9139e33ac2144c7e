#pragma once

#include "chebyshev/grid.h"

namespace ultradeal::internal {

/// Gauss's rule on [-1, 1], with ascending points.
struct GaussRule {
  explicit GaussRule(Index n);
  /// As legendre_table(), but at the exact points: rounding them would cost the polynomial of
  /// degree k a factor k^2 in accuracy, and the table its orthogonality.
  Matrix<double> table(Index n) const;

  Vector<double> points, weights;

private:
  Vector<long double> exact_points;
};

/// Entry (p, k) is the Legendre polynomial P_k at the p-th point.
Matrix<double> legendre_table(const Vector<double> &points, Index n);

/// Maps n Legendre coefficients to those of the derivative, or to Chebyshev coefficients.
Matrix<double> legendre_differentiation(Index n);
Matrix<double> legendre_to_chebyshev(Index n);

/// Column k holds the Legendre coefficients of (1 - x) / 2, of (1 + x) / 2, and from k = 2 on, of
/// the integrated Legendre polynomial that is zero at both ends and whose derivative has the
/// norm 1.
Matrix<double> integrated_legendre(Index n);

/// Maps the values at a rule's points to the first n Legendre coefficients of their interpolant.
Matrix<double> legendre_analysis(const GaussRule &rule, Index n);

} // namespace ultradeal::internal

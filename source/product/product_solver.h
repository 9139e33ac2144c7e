#pragma once

#include "product/kronecker.h"

namespace ultradeal::internal {

/// Inverts sums of Kronecker terms. With one periodic variable and one that is not, each wave has a
/// sparse system of its own. Otherwise both variables are diagonalised, by Fourier's waves or by
/// the eigenfunctions of the second derivative (Lynch, Rice and Thomas, Numer. Math. 6, 1964),
/// which leaves a few unknowns for each pair. It refers to the space.
class ProductSolver {
public:
  explicit ProductSolver(const ProductSpace &space);

  /// With this number in place of each derivative in time. The result refers to this object.
  ShiftedSolver factor(const std::vector<KroneckerTerm> &terms, Complex shift);

private:
  ShiftedSolver factor_by_waves(const std::vector<KroneckerTerm> &terms, Complex shift) const;
  ShiftedSolver factor_by_modes(const std::vector<KroneckerTerm> &terms, Complex shift);

  /// What a matrix multiplies each of a variable's modes by.
  const Vector<Complex> &symbol(const std::shared_ptr<const LineMatrix> &matrix, int axis);

  /// From equations to those of the modes, and from modes to coefficients. Each acts on the rows,
  /// and transposes its result.
  Matrix<Complex> to_modes(const Matrix<Complex> &rows, int axis) const;
  Matrix<Complex> from_modes(const Matrix<Complex> &modes, int axis) const;

  const ProductSpace &space;
  /// By axis, for polynomials: a column for each eigenfunction.
  std::array<Matrix<double>, 2> eigenfunctions;
  std::map<std::shared_ptr<const LineMatrix>, Vector<Complex>> symbols;
};

} // namespace ultradeal::internal

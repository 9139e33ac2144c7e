#pragma once

#include "algebra/lapack.h"

namespace ultradeal::internal {

/// An elimination may lose this factor in accuracy, which one step of refinement wins back.
inline constexpr double largest_multiplier = 1e4;

/// Eliminates the leading unknowns of a square matrix by its leading equations. An unknown whose
/// pivot would be small beside its entries in the other equations is left for later.
template <typename Scalar>
class PartialLu {
public:
  /// It tries `count` unknowns. The rows should be equilibrated.
  PartialLu(Matrix<Scalar> matrix, Index count);

  Index n_eliminated() const { return lower.cols(); }

  /// Eliminates in right sides, whose rows `rows` numbers.
  void forward(MatrixView<Scalar> right_side) const;
  /// From that, and the remainder's unknowns in `x`: the eliminated ones. `columns` numbers them.
  void backward(const ConstMatrixView<Scalar> &right_side, MatrixView<Scalar> x) const;

  /// The matrix's rows and columns: those eliminated, those left for later, and then the others.
  std::vector<Index> rows, columns;
  /// The Schur complement. The caller may take it.
  Matrix<Scalar> remainder;

private:
  Index eliminate(Matrix<Scalar> &matrix, Index first, Index n_rows, Index n_columns);

  /// The eliminated columns of L and U, and the rest of the eliminated rows of U.
  Matrix<Scalar> lower, upper;
};

} // namespace ultradeal::internal

#pragma once

#include "algebra/partial_lu.h"

#include <optional>

namespace ultradeal::internal {

/// Whether it is so, but for rounding error, once its rows are multiplied by the weights. Without
/// weights, or with complex entries, it is not.
template <typename Scalar>
bool is_symmetric(const Matrix<Scalar> &matrix, const Vector<double> &weights);

/// What PartialLu does, but with half of its work and memory for a real matrix that is symmetric
/// once its rows are weighted. Cholesky's method takes the pivots of one sign and then those of the
/// other, as the velocities and the pressures are (Vanderbei, SIAM J. Optim. 5, 1995), for as long
/// as they are stable.
template <typename Scalar>
class FrontFactors {
public:
  /// There are `weights` only if they make it symmetric.
  FrontFactors(Matrix<Scalar> matrix, Index count, const Vector<double> &weights = {});

  Index n_eliminated() const { return n_symmetric() + (rest ? rest->n_eliminated() : 0); }
  /// Those of them that Cholesky's method took.
  Index n_symmetric() const { return cholesky.cols(); }

  bool has_symmetric_remainder() const { return row_weights.size() > 0 && !rest; }

  /// Gives the rows and the columns other numbers, by which the functions below then know them.
  void renumber(const std::vector<Index> &row_numbers, const std::vector<Index> &column_numbers);
  void forward(MatrixView<Scalar> right_side) const;
  void backward(const ConstMatrixView<Scalar> &right_side, MatrixView<Scalar> x) const;

  /// The Schur complement, which the caller may take; and its rows and columns, those left for
  /// later first.
  Matrix<Scalar> remainder;
  std::array<std::vector<Index>, 2> remaining;

private:
  /// Leaves the Schur complement in `matrix`.
  void eliminate_symmetric(Matrix<double> &matrix, Index count, const Vector<double> &weights);

  /// The weighted matrix, with its rows and columns in this order, is L S L^T. This is the
  /// eliminated columns of L; S is 1 in the first `n_positive` of them, and -1 in the others.
  std::array<std::vector<Index>, 2> order;
  Vector<double> row_weights;
  Matrix<Scalar> cholesky;
  Index n_positive = 0;
  std::optional<PartialLu<Scalar>> rest;
};

} // namespace ultradeal::internal

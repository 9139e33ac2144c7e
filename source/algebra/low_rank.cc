#include "algebra/low_rank.h"

namespace ultradeal::internal {

template <typename Scalar>
std::optional<LowRank<Scalar>> low_rank(Matrix<Scalar> matrix, double tolerance,
                                        Index largest_rank) {
  Matrix<Scalar> left(matrix.rows(), largest_rank);
  Matrix<Scalar> right(matrix.cols(), largest_rank);
  Vector<double> column_sizes = matrix.cwiseAbs().colwise().maxCoeff();
  for (Index rank = 0;; ++rank) {
    Index column = 0;
    if (column_sizes.maxCoeff(&column) <= tolerance)
      return LowRank<Scalar>{left.leftCols(rank), right.leftCols(rank)};
    if (rank == largest_rank)
      return std::nullopt;
    Index row = 0;
    matrix.col(column).cwiseAbs().maxCoeff(&row);
    left.col(rank) = matrix.col(column);
    right.col(rank) = matrix.row(row).transpose() / matrix(row, column);
    for (Index j = 0; j < matrix.cols(); ++j) {
      matrix.col(j) -= right(j, rank) * left.col(rank);
      column_sizes[j] = max_norm(matrix.col(j));
    }
  }
}

template std::optional<LowRank<double>> low_rank(Matrix<double>, double, Index);
template std::optional<LowRank<Complex>> low_rank(Matrix<Complex>, double, Index);

} // namespace ultradeal::internal

#pragma once

#include "algebra/types.h"

#include <boost/container/small_vector.hpp>
#include <span>

/// Substitution with the leading columns of triangular factors: those of the unknowns that a front
/// eliminates. The right sides have a row for each of the front's unknowns.
namespace ultradeal::internal {

/// A copy of some rows of a matrix, on the stack if it is small.
template <typename Scalar>
class GatheredRows {
public:
  GatheredRows(Index n_rows, Index n_columns)
      : entries(n_rows * n_columns, boost::container::default_init),
        matrix(entries.data(), n_rows, n_columns) {}
  GatheredRows(const GatheredRows &) = delete;

  /// Fills its rows from `first` on with the rows that `places` numbers.
  void read(const ConstMatrixView<Scalar> &source, std::span<const Index> places, Index first = 0) {
    for (Index j = 0; j < matrix.cols(); ++j)
      for (Index i = 0; i < std::ssize(places); ++i)
        matrix(first + i, j) = source(places[i], j);
  }
  void write(MatrixView<Scalar> &target, std::span<const Index> places) const {
    for (Index j = 0; j < matrix.cols(); ++j)
      for (Index i = 0; i < std::ssize(places); ++i)
        target(places[i], j) = matrix(i, j);
  }

private:
  boost::container::small_vector<Scalar, 512> entries;

public:
  Eigen::Map<Matrix<Scalar>> matrix;
};

enum class Diagonal { unit, stored };

/// Divides the leading rows by the top of L, and takes their part out of the other rows.
template <typename Scalar>
void substitute_lower(const Matrix<Scalar> &lower, Diagonal diagonal, MatrixView<Scalar> x);

/// Solves for the leading rows by L^T, given the other rows.
template <typename Scalar>
void substitute_transposed(const Matrix<Scalar> &lower, MatrixView<Scalar> x);

/// The same by U, whose triangle is that at the top of `left`, and which goes on in `right`.
template <typename Scalar>
void substitute_upper(const Matrix<Scalar> &left, const Matrix<Scalar> &right,
                      MatrixView<Scalar> x);

} // namespace ultradeal::internal

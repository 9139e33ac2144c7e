#pragma once

#include "algebra/columns.h"

namespace ultradeal::internal {

/// A matrix whose entry (i, j) is zero unless -lower <= j - i <= upper, stored by diagonals.
template <typename Scalar>
class BandedMatrix {
public:
  BandedMatrix() = default;

  /// All zero.
  BandedMatrix(Index n_rows, Index n_columns, Index lower, Index upper);

  template <typename Other>
  explicit BandedMatrix(const BandedMatrix<Other> &other)
      : n_columns(other.cols()), n_lower(other.lower()),
        entries(other.diagonals().template cast<Scalar>()) {}

  static BandedMatrix identity(Index n);

  Index rows() const { return entries.rows(); }
  Index cols() const { return n_columns; }
  Index lower() const { return n_lower; }
  Index upper() const { return entries.cols() - n_lower - 1; }

  /// Row i has its entries in the columns [row_begin(i), row_end(i)).
  Index row_begin(Index i) const { return std::max<Index>(0, i - lower()); }
  Index row_end(Index i) const { return std::min(n_columns, i + upper() + 1); }

  /// Any entry, inside the band or not.
  Scalar operator()(Index i, Index j) const {
    const bool stored = i >= 0 && i < rows() && j >= row_begin(i) && j < row_end(i);
    return stored ? entries(i, j - i + n_lower) : Scalar(0);
  }

  /// An entry inside the band.
  Scalar &at(Index i, Index j) { return entries(i, j - i + n_lower); }

  /// Column d holds the entries (i, i + d - lower), with zeros where those do not exist.
  const Matrix<Scalar> &diagonals() const { return entries; }

  /// The entries (first[0] + stride i, first[1] + stride j), in the narrowest band.
  BandedMatrix section(Size size, Size first = {0, 0}, Index stride = 1) const;

  BandedMatrix transposed() const;
  Matrix<Scalar> dense() const;

  /// The magnitudes of the entries, but for those below this share of their row's largest.
  BandedMatrix<double> magnitudes(double least_share) const;
  BandedMatrix<double> real_part() const;
  bool is_real() const { return max_norm(entries.imag()) == 0; }

  BandedMatrix operator+(const BandedMatrix &other) const;
  BandedMatrix operator*(const BandedMatrix &other) const;
  BandedMatrix operator*(const Scalar &factor) const;

private:
  template <typename>
  friend class BandedMatrix;

  /// Drops the outer diagonals that are zero.
  void trim();

  Index n_columns = 0;
  Index n_lower = 0;
  Matrix<Scalar> entries;
};

/// result += factor * left * x * right^T.
template <typename Scalar>
void add_product(Matrix<Scalar> &result, double factor, const BandedMatrix<Scalar> &left,
                 const Matrix<Scalar> &x, const BandedMatrix<Scalar> &right);

template <typename Scalar>
using ColumnVisitor = std::function<void(Index, const Scalar *)>;

/// Shows the columns of left * x * right^T, on several threads. It may leave out those that are
/// zero.
template <typename Scalar>
void visit_product(const BandedMatrix<Scalar> &left, const Matrix<Scalar> &x,
                   const BandedMatrix<Scalar> &right, const ColumnVisitor<Scalar> &visit);

/// left * x * right^T.
template <typename Scalar>
Matrix<Scalar> product(const BandedMatrix<Scalar> &left, const Matrix<Scalar> &x,
                       const BandedMatrix<Scalar> &right) {
  Matrix<Scalar> result = zeros<Scalar>(left.rows(), right.rows());
  add_product(result, 1., left, x, right);
  return result;
}

/// left * x.
template <typename Scalar>
Matrix<Scalar> product(const BandedMatrix<Scalar> &left, const Matrix<Scalar> &x) {
  return product(left, x, BandedMatrix<Scalar>::identity(x.cols()));
}

} // namespace ultradeal::internal

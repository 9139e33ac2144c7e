#pragma once

#include "algebra/machine.h"
#include "algebra/types.h"

/// Work on whole matrices that may be large: on huge pages, and with the columns shared among
/// threads.
namespace ultradeal::internal {

template <typename Scalar>
Matrix<Scalar> uninitialised(Index n_rows, Index n_columns) {
  Matrix<Scalar> matrix(n_rows, n_columns);
  prefer_huge_pages(matrix.data(), sizeof(Scalar) * matrix.size());
  return matrix;
}

/// Calls work(j) for each column j of a matrix.
template <typename Shaped, typename Work>
void for_each_column(const Shaped &matrix, const Work &work) {
  parallel_for(matrix.cols(), static_cast<double>(matrix.rows()), [&](Index begin, Index end) {
    for (Index j = begin; j < end; ++j)
      work(j);
  });
}

/// The value of an expression whose entries can be computed separately.
template <typename Derived, typename Scalar = typename Derived::Scalar>
Matrix<Scalar> evaluated(const Eigen::DenseBase<Derived> &expression) {
  Matrix<Scalar> result = uninitialised<Scalar>(expression.rows(), expression.cols());
  for_each_column(result, [&](Index j) { result.col(j) = expression.col(j); });
  return result;
}

template <typename Scalar>
Matrix<Scalar> zeros(Index n_rows, Index n_columns) {
  return evaluated(Matrix<Scalar>::Zero(n_rows, n_columns));
}

template <typename Scalar>
Vector<Scalar> zero_vector(Index n) {
  Vector<Scalar> vector(n);
  prefer_huge_pages(vector.data(), sizeof(Scalar) * n);
  vector.setZero();
  return vector;
}

/// Cuts a matrix to a size, or pads it with zeros.
template <typename Scalar>
Matrix<Scalar> resized(const Matrix<Scalar> &matrix, Index n_rows, Index n_columns) {
  Matrix<Scalar> result = uninitialised<Scalar>(n_rows, n_columns);
  for_each_column(result, [&](Index j) {
    const Index kept = j < matrix.cols() ? std::min(n_rows, matrix.rows()) : 0;
    if (kept > 0)
      result.col(j).head(kept) = matrix.col(j).head(kept);
    result.col(j).tail(n_rows - kept).setZero();
  });
  return result;
}

/// As max_norm(), for matrices whose columns are contiguous.
double largest_entry(const double *entries, Index n);

template <typename Derived>
double largest_entry(const Eigen::MatrixBase<Derived> &matrix) {
  const auto in_column = [&](Index j) {
    if constexpr (is_complex<typename Derived::Scalar>)
      return max_norm(matrix.col(j));
    else
      return largest_entry(matrix.col(j).data(), matrix.rows());
  };
  if (matrix.cols() == 1)
    return in_column(0);
  Vector<double> sizes(matrix.cols());
  for_each_column(matrix, [&](Index j) { sizes[j] = in_column(j); });
  return largest_entry(sizes.data(), sizes.size());
}

/// Zeroes entries so far below the largest that their products would be subnormal, which is slow.
void flush_tiny(Matrix<double> &matrix);

/// A complex column is a real one of twice the length.
template <typename Plain>
auto real_view(Plain &matrix) {
  using Real = std::conditional_t<std::is_const_v<Plain>, const double, double>;
  using Viewed = std::conditional_t<std::is_const_v<Plain>, const Matrix<double>, Matrix<double>>;
  return Eigen::Map<Viewed>(reinterpret_cast<Real *>(matrix.data()),
                            matrix.rows() * (is_complex<typename Plain::Scalar> ? 2 : 1),
                            matrix.cols());
}

/// The size of the top left corner outside which no entry's magnitude exceeds `level`.
template <typename Scalar>
Size support_of(const Matrix<Scalar> &matrix, double level = 0) {
  Size size{};
  for (Index j = matrix.cols() - 1; j >= 0; --j)
    for (Index i = matrix.rows() - 1; i >= size[0]; --i)
      if (!(magnitude(matrix(i, j)) <= level))
        size = {i + 1, std::max(size[1], j + 1)};
  return size;
}

} // namespace ultradeal::internal

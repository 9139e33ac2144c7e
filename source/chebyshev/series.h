#pragma once

#include "chebyshev/grid.h"

#include <memory>

namespace ultradeal::internal {

/// The polynomial sum_ij coefficients(i, j) T_i(x) T_j(y), mapped to a box. A series in one
/// variable has one row or one column.
template <typename Scalar>
struct Series {
  Box box;
  Matrix<Scalar> coefficients;

  Size size() const { return {coefficients.rows(), coefficients.cols()}; }

  /// Rows go with grid[0] and columns with grid[1].
  Matrix<Scalar> values(const Grid &grid, std::array<unsigned int, 2> orders = {}) const;
  Scalar value(double x, double y) const;

  Series derivative(std::array<unsigned int, 2> orders) const;

  /// The definite integral over one variable, as a series that is constant in it.
  Series integral(int axis) const;

  /// The mean over the box.
  Scalar mean() const;

  /// For each degree in one variable, the largest magnitude of a coefficient.
  Vector<double> profile(int axis) const;

  /// Without the last rows and columns whose entries are all at most `level`.
  Series chopped(double level) const;
  Size chopped_size(double level) const;
};

/// Series::values() for coefficients that stand on another box.
template <typename Scalar>
Matrix<Scalar> series_values(const Matrix<Scalar> &coefficients, const Box &box, const Grid &grid,
                             std::array<unsigned int, 2> orders);

/// Entry (p, k) is T_k at the p-th point of [-1, 1].
Matrix<double> chebyshev_table(const Vector<double> &points, Index n);

/// Entry k is the integral of T_k over [-1, 1].
Vector<double> chebyshev_integrals(Index n);

/// Zeroes each of the four classes of even and odd modes in which no entry exceeds `level`, so
/// that symmetric data stay exactly symmetric.
template <typename Scalar>
void drop_empty_parities(Matrix<Scalar> &coefficients, double level);

/// Every second row and column of a matrix, from (i, j) on.
template <typename Derived>
auto parity_class(Derived &matrix, Index i, Index j) {
  return matrix(Eigen::seqN(i, (matrix.rows() - i + 1) / 2, 2),
                Eigen::seqN(j, (matrix.cols() - j + 1) / 2, 2));
}

} // namespace ultradeal::internal

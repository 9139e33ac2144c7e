#pragma once

#include "chebyshev/grid.h"

#include <memory>

namespace ultradeal::internal {

/// The polynomial sum_ijk c_ijk T_i(x) T_j(y) T_k(z), mapped to a box. It has one coefficient in
/// each variable that it lacks.
template <typename Scalar>
struct Series {
  Box box;
  Matrix<Scalar> coefficients;
  /// Their count in the third variable.
  Index depth = 1;

  static Series zero(const Box &box, Size size) {
    return {box, Matrix<Scalar>::Zero(size[0], size.n_columns()), size[2]};
  }
  /// From the values on a chebyshev_grid() of this size.
  static Series interpolant(const Box &box, Matrix<Scalar> values, Size size);

  Size size() const { return {coefficients.rows(), coefficients.cols() / depth, depth}; }

  Matrix<Scalar> values(const Grid &grid, Orders orders = {}) const;
  Scalar value(double x, double y, double z = 0) const;
  /// On a chebyshev_grid() of at least its own size.
  Matrix<Scalar> values_at_extrema(Size counts) const;

  Series derivative(Orders orders) const;
  /// The definite integral over one variable, as a series that is constant in it.
  Series integral(int axis) const;
  /// The mean over the box.
  Scalar mean() const;

  /// With a matrix applied to the coefficients in one variable.
  Series mapped(int axis, const Matrix<double> &map) const;
  /// Cut, or padded with zeros.
  Series resized(Size wanted) const;
  template <typename Other>
  Series<Other> cast() const {
    return {box, coefficients.unaryExpr([](const Scalar &c) { return narrow<Other>(c); }), depth};
  }

  /// For each degree in one variable, the largest magnitude of a coefficient.
  Vector<double> profile(int axis) const;
  /// Without the last degrees whose coefficients are all at most `level`.
  Series chopped(double level) const;
  Size chopped_size(double level) const;
};

/// Series::values() for coefficients that stand on another box.
template <typename Scalar>
Matrix<Scalar> series_values(const Matrix<Scalar> &coefficients, const Box &box, const Grid &grid,
                             Orders orders, Index depth = 1);

/// Entry (p, k) is T_k at the p-th point of [-1, 1].
Matrix<double> chebyshev_table(const Vector<double> &points, Index n);

/// Entry k is the integral of T_k over [-1, 1].
Vector<double> chebyshev_integrals(Index n);

/// Entry (p, k) is the weight that the value at the p-th of chebyshev_roots() has in coefficient k.
Matrix<double> analysis_at_roots(Index n);

} // namespace ultradeal::internal

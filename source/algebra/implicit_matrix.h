#pragma once

#include "algebra/lapack.h"

#include <functional>
#include <memory>

namespace ultradeal::internal {

/// A matrix X that is known by its products. A few of them may cost much less than X itself.
template <typename Scalar>
struct ImplicitMatrix {
  Size size;
  /// Each row of the weights sums over the index `axis`: that is W X for 0, and W X^T for 1.
  std::function<Matrix<Scalar>(int axis, const Matrix<Scalar> &weights)> summed;
};

/// It refers to the matrix.
template <typename Scalar>
ImplicitMatrix<Scalar> implicit_view(const Matrix<Scalar> &x) {
  return {{x.rows(), x.cols()}, [&x](int axis, const Matrix<Scalar> &weights) {
            return product(weights, Form::plain, x, axis == 0 ? Form::plain : Form::transposed);
          }};
}

template <typename Scalar>
ImplicitMatrix<Scalar> implicit(Matrix<Scalar> matrix) {
  const auto x = std::make_shared<const Matrix<Scalar>>(std::move(matrix));
  return {{x->rows(), x->cols()}, [x](int axis, const Matrix<Scalar> &weights) {
            return implicit_view(*x).summed(axis, weights);
          }};
}

template <typename Scalar>
ImplicitMatrix<Scalar> transposed(ImplicitMatrix<Scalar> x) {
  return {{x.size[1], x.size[0]},
          [summed = std::move(x.summed)](int axis, const Matrix<Scalar> &weights) {
            return summed(1 - axis, weights);
          }};
}

template <typename Scalar>
ImplicitMatrix<Scalar> operator+(ImplicitMatrix<Scalar> a, ImplicitMatrix<Scalar> b) {
  return {a.size,
          [first = std::move(a.summed), second = std::move(b.summed)](
              int axis, const Matrix<Scalar> &weights) -> Matrix<Scalar> {
            return first(axis, weights) + second(axis, weights);
          }};
}

} // namespace ultradeal::internal

#pragma once

#include "algebra/types.h"

/// Textbook dense algebra, independent of BLAS and of the library's solvers.
namespace ultradeal::testing {

using namespace internal;

template <typename Scalar>
Matrix<Scalar> times(const Matrix<Scalar> &a, const Matrix<Scalar> &b) {
  return a.lazyProduct(b);
}

/// Gauss-Jordan elimination with partial pivoting.
template <typename Scalar>
Matrix<Scalar> gauss(Matrix<Scalar> a, Matrix<Scalar> b) {
  for (Index k = 0; k < a.rows(); ++k) {
    Index pivot = 0;
    a.col(k).tail(a.rows() - k).cwiseAbs().maxCoeff(&pivot);
    a.row(k).swap(a.row(k + pivot));
    b.row(k).swap(b.row(k + pivot));
    b.row(k) /= a(k, k);
    a.row(k) /= Scalar(a(k, k));
    for (Index i = 0; i < a.rows(); ++i)
      if (const Scalar factor = a(i, k); i != k && factor != Scalar(0)) {
        a.row(i) -= factor * a.row(k);
        b.row(i) -= factor * b.row(k);
      }
  }
  return b;
}

template <typename Scalar>
double distance(const Matrix<Scalar> &found, const Matrix<Scalar> &wanted) {
  return max_norm(found - wanted) / max_norm(wanted);
}

} // namespace ultradeal::testing

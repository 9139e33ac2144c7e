#include "algebra/lapack_calls.h"

// Schur forms, eigensystems and the Sylvester equation.

namespace ultradeal::internal {

using namespace lapack;

template <typename Scalar>
SchurForm<Scalar> schur(Matrix<Scalar> a) {
  const int n = to_int(a.rows());
  Matrix<Scalar> vectors(n, n);
  Matrix<Scalar> values(n, 2);
  int n_sorted = 0;
  if constexpr (is_complex<Scalar>)
    check(LAPACKE_zgees(layout, 'V', 'N', nullptr, n, a.data(), n, &n_sorted, values.data(),
                        vectors.data(), n),
          "gees");
  else
    check(LAPACKE_dgees(layout, 'V', 'N', nullptr, n, a.data(), n, &n_sorted, values.data(),
                        values.col(1).data(), vectors.data(), n),
          "gees");
  return {std::move(a), {}, {}, std::move(vectors)};
}

template <typename Scalar>
SchurForm<Scalar> generalised_schur(Matrix<Scalar> a, Matrix<Scalar> b) {
  const int n = to_int(a.rows());
  Matrix<Scalar> left(n, n);
  Matrix<Scalar> right(n, n);
  Matrix<Scalar> values(n, 3);
  int n_sorted = 0;
  if constexpr (is_complex<Scalar>)
    check(LAPACKE_zgges(layout, 'V', 'V', 'N', nullptr, n, a.data(), n, b.data(), n, &n_sorted,
                        values.data(), values.col(1).data(), left.data(), n, right.data(), n),
          "gges");
  else
    check(LAPACKE_dgges(layout, 'V', 'V', 'N', nullptr, n, a.data(), n, b.data(), n, &n_sorted,
                        values.data(), values.col(1).data(), values.col(2).data(), left.data(), n,
                        right.data(), n),
          "gges");
  return {std::move(a), std::move(b), std::move(left), std::move(right)};
}

Matrix<double> symmetric_eigenvectors(Matrix<double> a, Matrix<double> b) {
  const int n = to_int(a.rows());
  Vector<double> values(n);
  check(LAPACKE_dsygvd(layout, 1, 'V', 'L', n, a.data(), n, b.data(), n, values.data()), "sygvd");
  return a;
}

template <typename Scalar>
Eigensystem eigensystem(Matrix<Scalar> a) {
  const int n = to_int(a.rows());
  Eigensystem result{Vector<Complex>(n), Matrix<Complex>(n, n)};
  if constexpr (is_complex<Scalar>) {
    check(LAPACKE_zgeev(layout, 'N', 'V', n, a.data(), n, result.values.data(), nullptr, 1,
                        result.vectors.data(), n),
          "geev");
  } else {
    Matrix<double> values(n, 2);
    Matrix<double> vectors(n, n);
    check(LAPACKE_dgeev(layout, 'N', 'V', n, a.data(), n, values.data(), values.col(1).data(),
                        nullptr, 1, vectors.data(), n),
          "geev");
    for (Index k = 0; k < n; ++k) {
      const double imaginary = values(k, 1);
      result.values[k] = {values(k, 0), imaginary};
      if (imaginary < 0)
        result.vectors.col(k) = result.vectors.col(k - 1).conjugate();
      else
        result.vectors.col(k) = vectors.col(k).cast<Complex>();
      if (imaginary > 0)
        result.vectors.col(k).imag() = vectors.col(k + 1);
    }
  }
  return result;
}

template <typename Scalar>
std::vector<ConditionedEigenvalue> conditioned_eigenvalues(Matrix<Scalar> a) {
  const int n = to_int(a.rows());
  Matrix<Scalar> values = Matrix<Scalar>::Zero(n, 2);
  Matrix<Scalar> left(n, n);
  Matrix<Scalar> right(n, n);
  Vector<double> reciprocals(n);
  Vector<double> unused(n);
  int low = 0;
  int high = 0;
  double norm = 0;
  if constexpr (is_complex<Scalar>)
    check(LAPACKE_zgeevx(layout, 'N', 'V', 'V', 'E', n, a.data(), n, values.data(), left.data(), n,
                         right.data(), n, &low, &high, unused.data(), &norm, reciprocals.data(),
                         unused.data()),
          "geevx");
  else
    check(LAPACKE_dgeevx(layout, 'N', 'V', 'V', 'E', n, a.data(), n, values.data(),
                         values.col(1).data(), left.data(), n, right.data(), n, &low, &high,
                         unused.data(), &norm, reciprocals.data(), unused.data()),
          "geevx");
  std::vector<ConditionedEigenvalue> result(n);
  for (Index k = 0; k < n; ++k)
    result[k] = {values(k, 0) + Complex(0, 1) * values(k, 1),
                 1 / std::max(epsilon, reciprocals[k])};
  return result;
}

template <typename Scalar>
void solve_sylvester(const ConstMatrixView<Scalar> &a, const ConstMatrixView<Scalar> &b,
                     MatrixView<Scalar> c) {
  // LAPACK's routine is not blocked, so halving leaves it only small pieces.
  constexpr Index largest_piece = 24;
  const ConstMatrixView<Scalar> &larger = a.rows() >= b.rows() ? a : b;
  const Index n = larger.rows();
  if (double scale = 1; n <= largest_piece) {
    const int status = pick<Scalar>(LAPACKE_dtrsyl_work, LAPACKE_ztrsyl_work)(
        layout, 'N', 'N', 1, to_int(c.rows()), to_int(c.cols()), a.data(), stride_of(a), b.data(),
        stride_of(b), c.data(), stride_of(c), &scale);
    return check(std::min(status, 0), "trsyl");
  }
  const Index k = n / 2 + (larger(n / 2, n / 2 - 1) != Scalar(0) ? 1 : 0);
  if (&larger == &a) {
    solve_sylvester<Scalar>(a.bottomRightCorner(n - k, n - k), b, c.bottomRows(n - k));
    gemm<Scalar>(-1, a.topRightCorner(k, n - k), Form::plain, c.bottomRows(n - k), Form::plain, 1,
                 c.topRows(k));
    solve_sylvester<Scalar>(a.topLeftCorner(k, k), b, c.topRows(k));
  } else {
    solve_sylvester<Scalar>(a, b.topLeftCorner(k, k), c.leftCols(k));
    gemm<Scalar>(-1, c.leftCols(k), Form::plain, b.topRightCorner(k, n - k), Form::plain, 1,
                 c.rightCols(n - k));
    solve_sylvester<Scalar>(a, b.bottomRightCorner(n - k, n - k), c.rightCols(n - k));
  }
}

template void solve_sylvester<double>(const ConstMatrixView<double> &,
                                      const ConstMatrixView<double> &, MatrixView<double>);
template void solve_sylvester<Complex>(const ConstMatrixView<Complex> &,
                                       const ConstMatrixView<Complex> &, MatrixView<Complex>);
template Eigensystem eigensystem(Matrix<double>);
template Eigensystem eigensystem(Matrix<Complex>);
template std::vector<ConditionedEigenvalue> conditioned_eigenvalues(Matrix<double>);
template std::vector<ConditionedEigenvalue> conditioned_eigenvalues(Matrix<Complex>);
template SchurForm<double> schur(Matrix<double>);
template SchurForm<Complex> schur(Matrix<Complex>);
template SchurForm<double> generalised_schur(Matrix<double>, Matrix<double>);
template SchurForm<Complex> generalised_schur(Matrix<Complex>, Matrix<Complex>);

} // namespace ultradeal::internal

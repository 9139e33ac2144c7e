#include "algebra/substitution.h"

#include "algebra/lanes.h"
#include "algebra/lapack.h"

namespace ultradeal::internal {
namespace {

// Most fronts have tens of rows, where the calls of BLAS cost more than their arithmetic. So a few
// real right sides take these loops, which pass over four columns at a time.
constexpr Index few_right_sides = 3;
constexpr Index width = 4;

/// y -= the first n rows of some columns, times their multiples.
template <Index NColumns>
ULTRADEAL_INLINE void subtract_columns(const double *columns, Index stride, const double *multiples,
                                       Index n, double *__restrict y) {
  std::array<double, NColumns> factors{};
  std::copy_n(multiples, NColumns, factors.begin());
  Index i = 0;
  for (; i + 4 <= n; i += 4) {
    Quad sum = load_quad(y + i);
#pragma GCC unroll 4
    for (Index k = 0; k < NColumns; ++k)
      sum -= factors[k] * load_quad(columns + k * stride + i);
    store_quad(y + i, sum);
  }
  for (; i < n; ++i)
#pragma GCC unroll 4
    for (Index k = 0; k < NColumns; ++k)
      y[i] -= factors[k] * columns[k * stride + i];
}

/// Subtracts the columns' products with y from `sums`.
template <Index NColumns>
ULTRADEAL_INLINE void subtract_dots(const double *columns, Index stride, const double *y, Index n,
                                    double *sums) {
  Lanes<NColumns> parts{};
  Index i = 0;
  for (; i + 4 <= n; i += 4) {
#pragma GCC unroll 4
    for (Index k = 0; k < NColumns; ++k)
      parts.quads[k] += load_quad(columns + k * stride + i) * load_quad(y + i);
  }
#pragma GCC unroll 4
  for (Index k = 0; k < NColumns; ++k) {
    const Quad &part = parts.quads[k];
    double sum = (part[0] + part[1]) + (part[2] + part[3]);
    for (Index rest = i; rest < n; ++rest)
      sum += columns[k * stride + rest] * y[rest];
    sums[k] -= sum;
  }
}

/// Each of these takes the columns from j on, of factors with n rows.
template <Index NColumns>
ULTRADEAL_INLINE void step_lower(const double *factors, Index n, Index j, bool is_unit, double *x) {
  const double *block = factors + j * n + j;
#pragma GCC unroll 4
  for (Index k = 0; k < NColumns; ++k) {
    x[j + k] *= is_unit ? 1 : 1 / block[k * n + k];
    for (Index i = k + 1; i < NColumns; ++i)
      x[j + i] -= block[k * n + i] * x[j + k];
  }
  subtract_columns<NColumns>(block + NColumns, n, x + j, n - j - NColumns, x + j + NColumns);
}

template <Index NColumns>
ULTRADEAL_INLINE void step_transposed(const double *factors, Index n, Index j, double *x) {
  const double *block = factors + j * n + j;
  subtract_dots<NColumns>(block + NColumns, n, x + j + NColumns, n - j - NColumns, x + j);
#pragma GCC unroll 4
  for (Index k = NColumns - 1; k >= 0; --k) {
    for (Index i = NColumns - 1; i > k; --i)
      x[j + k] -= block[k * n + i] * x[j + i];
    x[j + k] *= 1 / block[k * n + k];
  }
}

template <Index NColumns>
ULTRADEAL_INLINE void step_upper(const double *factors, Index n, Index j, double *x) {
  const double *block = factors + j * n + j;
#pragma GCC unroll 4
  for (Index k = NColumns - 1; k >= 0; --k) {
    x[j + k] *= 1 / block[k * n + k];
    for (Index i = 0; i < k; ++i)
      x[j + i] -= block[k * n + i] * x[j + k];
  }
  subtract_columns<NColumns>(factors + j * n, n, x + j, j, x);
}

ULTRADEAL_VECTORISED void sweep_lower(const Matrix<double> &lower, bool is_unit, double *x) {
  Index j = 0;
  for (; j + width <= lower.cols(); j += width)
    step_lower<width>(lower.data(), lower.rows(), j, is_unit, x);
  for (; j < lower.cols(); ++j)
    step_lower<1>(lower.data(), lower.rows(), j, is_unit, x);
}

ULTRADEAL_VECTORISED void sweep_transposed(const Matrix<double> &lower, double *x) {
  Index j = lower.cols();
  while (j >= width)
    step_transposed<width>(lower.data(), lower.rows(), j -= width, x);
  while (j > 0)
    step_transposed<1>(lower.data(), lower.rows(), --j, x);
}

ULTRADEAL_VECTORISED void sweep_upper(const Matrix<double> &left, const Matrix<double> &right,
                                      double *x) {
  const Index count = left.cols();
  Index j = 0;
  for (; j + width <= right.cols(); j += width)
    subtract_columns<width>(right.data() + j * count, count, x + count + j, count, x);
  for (; j < right.cols(); ++j)
    subtract_columns<1>(right.data() + j * count, count, x + count + j, count, x);
  for (j = count; j >= width;)
    step_upper<width>(left.data(), left.rows(), j -= width, x);
  while (j > 0)
    step_upper<1>(left.data(), left.rows(), --j, x);
}

/// Returns whether the right sides were for sweep(column).
template <typename View, typename Sweep>
bool swept(View &x, const Sweep &sweep) {
  if constexpr (!is_complex<typename View::Scalar>)
    if (x.cols() <= few_right_sides) {
      for (auto column : x.colwise())
        sweep(column.data());
      return true;
    }
  return false;
}

} // namespace

template <typename Scalar>
void substitute_lower(const Matrix<Scalar> &lower, Diagonal diagonal, MatrixView<Scalar> x) {
  const bool is_unit = diagonal == Diagonal::unit;
  if (swept(x, [&](auto *column) { sweep_lower(lower, is_unit, column); }))
    return;
  const Index count = lower.cols();
  solve_triangular<Scalar>('L', is_unit ? 'L' : 'C', lower.topRows(count), x.topRows(count));
  gemm<Scalar>(-1, lower.bottomRows(x.rows() - count), Form::plain, x.topRows(count), Form::plain,
               1, x.bottomRows(x.rows() - count));
}

template <typename Scalar>
void substitute_transposed(const Matrix<Scalar> &lower, MatrixView<Scalar> x) {
  if (swept(x, [&](auto *column) { sweep_transposed(lower, column); }))
    return;
  const Index count = lower.cols();
  gemm<Scalar>(-1, lower.bottomRows(x.rows() - count), Form::transposed,
               x.bottomRows(x.rows() - count), Form::plain, 1, x.topRows(count));
  solve_triangular<Scalar>('L', 'T', lower.topRows(count), x.topRows(count));
}

template <typename Scalar>
void substitute_upper(const Matrix<Scalar> &left, const Matrix<Scalar> &right,
                      MatrixView<Scalar> x) {
  if (swept(x, [&](auto *column) { sweep_upper(left, right, column); }))
    return;
  const Index count = left.cols();
  gemm<Scalar>(-1, right, Form::plain, x.bottomRows(right.cols()), Form::plain, 1,
               x.topRows(count));
  solve_triangular<Scalar>('L', 'U', left.topRows(count), x.topRows(count));
}

template void substitute_lower(const Matrix<double> &, Diagonal, MatrixView<double>);
template void substitute_lower(const Matrix<Complex> &, Diagonal, MatrixView<Complex>);
template void substitute_transposed(const Matrix<double> &, MatrixView<double>);
template void substitute_transposed(const Matrix<Complex> &, MatrixView<Complex>);
template void substitute_upper(const Matrix<double> &, const Matrix<double> &, MatrixView<double>);
template void substitute_upper(const Matrix<Complex> &, const Matrix<Complex> &,
                               MatrixView<Complex>);

} // namespace ultradeal::internal

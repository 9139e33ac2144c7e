#include "algebra/lapack.h"

#include "algebra/host_state.h"
#include "algebra/lapack_calls.h"
#include "algebra/machine.h"

#include <numeric>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>

// f77blas.h declares these too, but clashes with lapacke.h.
// NOLINTBEGIN(readability-identifier-naming)
extern "C" {
using Gemm = void(char *, char *, int *, int *, int *, double *, double *, int *, double *, int *,
                  double *, double *, int *);
using Gemv = void(char *, int *, int *, double *, double *, int *, double *, int *, double *,
                  double *, int *);
using Trsm = void(char *, char *, char *, char *, int *, int *, double *, double *, int *, double *,
                  int *);
using Trsv = void(char *, char *, char *, int *, double *, int *, double *, int *);
void sgemm_(char *, char *, int *, int *, int *, float *, float *, int *, float *, int *, float *,
            float *, int *);
Gemm dgemm_, zgemm_;
Gemv dgemv_, zgemv_;
Trsm dtrsm_, ztrsm_;
Trsv dtrsv_, ztrsv_;
}
// NOLINTEND(readability-identifier-naming)

namespace ultradeal::internal {

using namespace lapack;

namespace {

/// The Fortran routines, since deal.II also links GSL, whose slow CBLAS would be found first.
template <typename Scalar>
auto *fortran(const Scalar *numbers) {
  return reinterpret_cast<typename Eigen::NumTraits<Scalar>::Real *>(const_cast<Scalar *>(numbers));
}

/// OpenBLAS 0.3.21's complex kernels read one entry past a vector, so they get a copy that has one.
template <typename Scalar, typename Entries>
Vector<Scalar> with_spare_entry(const Entries &entries) {
  Vector<Scalar> copy(entries.size() + 1);
  copy << entries.reshaped(), 0;
  return copy;
}

template <typename Scalar>
void blas_gemm(Scalar alpha, const ConstMatrixView<Scalar> &a, Form a_form,
               const ConstMatrixView<Scalar> &b, Form b_form, Scalar beta, MatrixView<Scalar> c) {
  std::array forms{a_form == Form::plain ? 'N' : 'T', b_form == Form::plain ? 'N' : 'T'};
  std::array strides{stride_of(a), stride_of(b), stride_of(c)};
  constexpr bool is_single = std::is_same_v<Scalar, float>;
  if constexpr (!is_single)
    if (c.cols() == 1 && a.size() > 0) {
      std::array sizes{to_int(a.rows()), to_int(a.cols())};
      const Vector<Scalar> x = with_spare_entry<Scalar>(b);
      strides[1] = 1;
      pick<Scalar>(dgemv_, zgemv_)(forms.data(), sizes.data(), &sizes[1], fortran(&alpha),
                                   fortran(a.data()), strides.data(), fortran(x.data()),
                                   &strides[1], fortran(&beta), fortran(c.data()), &strides[1]);
      return;
    }
  std::array sizes{to_int(c.rows()), to_int(c.cols()),
                   to_int(a_form == Form::plain ? a.cols() : a.rows())};
  std::get<is_single ? 2 : (is_complex<Scalar> ? 1 : 0)>(std::tuple(&dgemm_, &zgemm_, &sgemm_))(
      forms.data(), &forms[1], sizes.data(), &sizes[1], &sizes[2], fortran(&alpha),
      fortran(a.data()), strides.data(), fortran(b.data()), &strides[1], fortran(&beta),
      fortran(c.data()), &strides[2]);
}

/// Divides by the upper ('U') or the unit lower ('L') triangle of LU factors, from the left ('L')
/// or from the right ('R').
template <typename Scalar>
void solve_triangular(char side, char part, const ConstMatrixView<Scalar> &factors,
                      MatrixView<Scalar> x) {
  std::array flags{side, part, 'N', part == 'L' ? 'U' : 'N'};
  std::array sizes{to_int(x.rows()), to_int(x.cols()), stride_of(factors), stride_of(x), 1};
  const Scalar one = 1;
  if (x.size() == 0)
    return;
  if (side == 'L' && x.cols() == 1) {
    Vector<Scalar> column = with_spare_entry<Scalar>(x);
    pick<Scalar>(dtrsv_, ztrsv_)(&flags[1], &flags[2], &flags[3], sizes.data(),
                                 fortran(factors.data()), &sizes[2], fortran(column.data()),
                                 &sizes[4]);
    x = column.head(x.rows());
  } else {
    pick<Scalar>(dtrsm_, ztrsm_)(flags.data(), &flags[1], &flags[2], &flags[3], sizes.data(),
                                 &sizes[1], fortran(&one), fortran(factors.data()), &sizes[2],
                                 fortran(x.data()), &sizes[3]);
  }
}

/// An elimination may lose this factor in accuracy, which one step of refinement wins back.
constexpr double largest_multiplier = 1e4;
/// Each postponed unknown repeats a factorisation, so after this many the rest follow them.
constexpr int most_postponements = 16;

} // namespace

template <typename Scalar>
void gemm(double alpha, const ConstMatrixView<Scalar> &a, Form a_form,
          const ConstMatrixView<Scalar> &b, Form b_form, double beta, MatrixView<Scalar> c) {
  const auto part = [&](const auto &a_part, const auto &b_part, MatrixView<Scalar> c_part) {
    for (Index j = 0; beta == 0 && j < c_part.cols(); ++j) // Some kernels would keep a stray NaN.
      std::fill_n(c_part.col(j).data(), c_part.rows(), Scalar(0));
    blas_gemm<Scalar>(alpha, a_part, a_form, b_part, b_form, beta == 0 ? 1 : beta, c_part);
  };
  if (c.size() == 0)
    return;
  std::optional<SerialBlas> serial; // Evaluating a solution gets here without one.
  if (openblas_get_num_threads() > 1)
    serial.emplace();
  const auto weight = static_cast<double>(a.size());
  if (c.cols() == 1)
    parallel_for(c.rows(), weight / static_cast<double>(2 * c.rows()), [&](Index begin, Index end) {
      const Index n = end - begin;
      part(a_form == Form::plain ? a.block(begin, 0, n, a.cols()) : a.block(0, begin, a.rows(), n),
           b, c.middleRows(begin, n));
    });
  else
    parallel_for(c.cols(), weight / 16, [&](Index begin, Index end) {
      const Index n = end - begin;
      part(a,
           b_form == Form::plain ? b.block(0, begin, b.rows(), n) : b.block(begin, 0, n, b.cols()),
           c.middleCols(begin, n));
    });
}

template <typename Scalar>
Matrix<Scalar> times_real(const Matrix<Scalar> &a, const Matrix<double> &b, Form b_form) {
  Matrix<Scalar> c = uninitialised<Scalar>(a.rows(), b_form == Form::plain ? b.cols() : b.rows());
  auto real_c = real_view(c);
  gemm<double>(1, real_view(a), Form::plain, b, b_form, 0, real_c);
  return c;
}

template <typename Scalar>
Matrix<Scalar> solve_dense(Matrix<Scalar> a, const Matrix<Scalar> &b) {
  if (a.size() == 0 || b.size() == 0)
    return Matrix<Scalar>::Zero(a.cols(), b.cols());
  Matrix<Scalar> x = resized(b, std::max(a.rows(), a.cols()), b.cols());
  std::vector<int> columns(a.cols(), 0);
  int rank = 0;
  check(pick<Scalar>(LAPACKE_dgelsy, LAPACKE_zgelsy)(
            layout, to_int(a.rows()), to_int(a.cols()), to_int(b.cols()), a.data(),
            to_int(a.rows()), x.data(), to_int(x.rows()), columns.data(), epsilon, &rank),
        "gelsy");
  return x.topRows(a.cols());
}

template <typename Scalar>
BandedLu<Scalar>::BandedLu(Index n, Index lower, Index upper)
    : lower(lower), upper(upper), factors(Matrix<Scalar>::Zero(2 * lower + upper + 1, n)),
      row_scales(Vector<double>::Zero(n)), pivots(n) {}

template <typename Scalar>
BandedLu<Scalar>::BandedLu(const BandedMatrix<Scalar> &matrix)
    : BandedLu(matrix.rows(), matrix.lower(), matrix.upper()) {
  for (Index i = 0; i < matrix.rows(); ++i)
    for (Index j = matrix.row_begin(i); j < matrix.row_end(i); ++j)
      add(i, j, matrix(i, j));
  factor();
}

template <typename Scalar>
void BandedLu<Scalar>::factor() {
  const Index n = factors.cols();
  const auto for_each_entry = [&](auto &&visit) {
    for (Index j = 0; j < n; ++j)
      for (Index i = std::max<Index>(0, j - upper); i < std::min(n, j + lower + 1); ++i)
        visit(row_scales[i], factors(lower + upper + i - j, j));
  };
  for_each_entry([](double &size, const Scalar &a) { size = std::max(size, magnitude(a)); });
  for (double &scale : row_scales)
    scale = scale > 0 ? std::ldexp(1., -std::ilogb(scale)) : 1;
  for_each_entry([](double scale, Scalar &entry) { entry *= scale; });

  const int status = pick<Scalar>(LAPACKE_dgbtrf_work, LAPACKE_zgbtrf_work)(
      layout, to_int(n), to_int(n), to_int(lower), to_int(upper), factors.data(),
      to_int(factors.rows()), pivots.data());
  check(std::min(status, 0), "gbtrf");
  for (Scalar &pivot : factors.row(lower + upper))
    if (pivot == Scalar(0))
      pivot = epsilon;
}

template <typename Scalar>
Matrix<Scalar> BandedLu<Scalar>::solve(Matrix<Scalar> right_sides, Form form) const {
  if (form == Form::plain)
    right_sides.array().colwise() *= row_scales.array();
  const int n = to_int(factors.cols());
  check(pick<Scalar>(LAPACKE_dgbtrs_work, LAPACKE_zgbtrs_work)(
            layout, form == Form::plain ? 'N' : 'T', n, to_int(lower), to_int(upper),
            to_int(right_sides.cols()), factors.data(), to_int(factors.rows()), pivots.data(),
            right_sides.data(), n),
        "gbtrs");
  if (form == Form::transposed)
    right_sides.array().colwise() *= row_scales.array();
  return right_sides;
}

template <typename Scalar>
double BandedLu<Scalar>::reciprocal_condition() const {
  // Equilibration has made the norm about 1.
  double result = 0;
  check(pick<Scalar>(LAPACKE_dgbcon, LAPACKE_zgbcon)(
            layout, '1', to_int(factors.cols()), to_int(lower), to_int(upper), factors.data(),
            to_int(factors.rows()), pivots.data(), 1., &result),
        "gbcon");
  return result;
}

template <typename Scalar>
PartialLu<Scalar>::PartialLu(Matrix<Scalar> matrix, Index count)
    : rows(matrix.rows()), columns(matrix.rows()) {
  const Index n = matrix.rows();
  std::iota(rows.begin(), rows.end(), 0);
  std::iota(columns.begin(), columns.end(), 0);
  Index done = 0;
  Index end = count;
  const auto postpone = [&](Index column) {
    matrix.col(column).swap(matrix.col(--end));
    std::swap(columns[column], columns[end]);
  };
  for (Index j = count - 1; j >= 0 && count < n; --j)
    if (largest_multiplier * largest_entry(matrix.col(j).head(count)) <
        largest_entry(matrix.col(j).tail(n - count)))
      postpone(j);
  for (int tries = 0; done < end && tries < most_postponements; ++tries) {
    done += eliminate(matrix, done, count - done, end - done);
    if (done < end)
      postpone(done);
  }
  remainder = matrix.bottomRightCorner(n - done, n - done);
  upper = matrix.topRightCorner(done, n - done);
  matrix.conservativeResize(Eigen::NoChange, done);
  lower = std::move(matrix);
}

/// Factors the block that starts at (first, first), and keeps the steps before the first unstable
/// one. Returns their number.
template <typename Scalar>
Index PartialLu<Scalar>::eliminate(Matrix<Scalar> &matrix, Index first, Index n_rows,
                                   Index n_columns) {
  const Index n = matrix.rows() - first;
  Matrix<Scalar> panel = matrix.block(first, first, n, n_columns);
  std::vector<int> pivots(n_columns);
  const auto factor = pick<Scalar>(LAPACKE_dgetrf_work, LAPACKE_zgetrf_work);
  check(std::min(0, factor(layout, to_int(n_rows), to_int(n_columns), panel.data(), to_int(n),
                           pivots.data())),
        "getrf");
  for (Index k = 0; k < n_columns; ++k)
    if (panel(k, k) == Scalar(0))
      panel(k, k) = epsilon;
  solve_triangular<Scalar>('R', 'U', panel.topRows(n_columns), panel.bottomRows(n - n_rows));
  Index kept = 0;
  while (kept < n_columns && largest_entry(panel.col(kept).tail(n - n_rows)) <= largest_multiplier)
    ++kept;

  std::vector<Index> swaps;
  for (Index k = 0; k < n_columns; ++k)
    if (pivots[k] != k + 1)
      swaps.push_back(k);
  for (Index j = 0; j < matrix.cols(); ++j)
    if (j < first || j >= first + kept)
      for (const Index k : swaps)
        std::swap(matrix(first + k, j), matrix(first + pivots[k] - 1, j));
  for (Index k = 0; k < n_columns; ++k)
    std::swap(rows[first + k], rows[first + pivots[k] - 1]);
  auto rest = matrix.bottomRightCorner(n, n);
  rest.leftCols(kept) = panel.leftCols(kept);
  solve_triangular<Scalar>('L', 'L', panel.topLeftCorner(kept, kept),
                           rest.topRightCorner(kept, n - kept));
  gemm<Scalar>(-1, rest.bottomLeftCorner(n - kept, kept), Form::plain,
               rest.topRightCorner(kept, n - kept), Form::plain, 1,
               rest.bottomRightCorner(n - kept, n - kept));
  return kept;
}

template <typename Scalar>
void PartialLu<Scalar>::forward(MatrixView<Scalar> right_side) const {
  const Index count = n_eliminated();
  Matrix<Scalar> work = right_side(std::span(rows), Eigen::all);
  solve_triangular<Scalar>('L', 'L', lower.topRows(count), work.topRows(count));
  gemm<Scalar>(-1, lower.bottomRows(upper.cols()), Form::plain, work.topRows(count), Form::plain, 1,
               work.bottomRows(upper.cols()));
  right_side(std::span(rows), Eigen::all) = work;
}

template <typename Scalar>
void PartialLu<Scalar>::backward(const ConstMatrixView<Scalar> &right_side,
                                 MatrixView<Scalar> x) const {
  const auto count = static_cast<std::size_t>(n_eliminated());
  Matrix<Scalar> work = right_side(std::span(rows).first(count), Eigen::all);
  gemm<Scalar>(-1, upper, Form::plain,
               Matrix<Scalar>(x(std::span(columns).subspan(count), Eigen::all)), Form::plain, 1,
               work);
  solve_triangular<Scalar>('L', 'U', lower.topRows(n_eliminated()), work);
  x(std::span(columns).first(count), Eigen::all) = work;
}

template class PartialLu<double>;
template class PartialLu<Complex>;
template void gemm<float>(double, const ConstMatrixView<float> &, Form,
                          const ConstMatrixView<float> &, Form, double, MatrixView<float>);
template void gemm<double>(double, const ConstMatrixView<double> &, Form,
                           const ConstMatrixView<double> &, Form, double, MatrixView<double>);
template void gemm<Complex>(double, const ConstMatrixView<Complex> &, Form,
                            const ConstMatrixView<Complex> &, Form, double, MatrixView<Complex>);
template Matrix<double> times_real(const Matrix<double> &, const Matrix<double> &, Form);
template Matrix<Complex> times_real(const Matrix<Complex> &, const Matrix<double> &, Form);
template Matrix<double> solve_dense(Matrix<double>, const Matrix<double> &);
template Matrix<Complex> solve_dense(Matrix<Complex>, const Matrix<Complex> &);
template class BandedLu<double>;
template class BandedLu<Complex>;
} // namespace ultradeal::internal

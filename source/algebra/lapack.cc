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
void dsyrk_(char *, char *, int *, int *, double *, double *, int *, double *, double *, int *);
Gemm dgemm_, zgemm_;
Gemv dgemv_, zgemv_;
Trsm dtrsm_, ztrsm_;
Trsv dtrsv_, ztrsv_;
}
// NOLINTEND(readability-identifier-naming)

namespace ultradeal::internal {

using namespace lapack;

namespace {

/// Up to this many columns are quicker one by one, since BLAS copies the matrix for more.
constexpr Index few_columns = 3;

/// The Fortran routines, since deal.II also links GSL, whose slow CBLAS would be found first.
template <typename Scalar>
auto *fortran(const Scalar *numbers) {
  return reinterpret_cast<typename Eigen::NumTraits<Scalar>::Real *>(const_cast<Scalar *>(numbers));
}

/// OpenBLAS 0.3.21's complex kernels read one entry past a vector, so they get a copy that has one.
template <typename Scalar, typename Entries>
Vector<Scalar> with_spare_entry(const Entries &entries) {
  Vector<Scalar> copy(entries.size() + 1);
  Matrix<Scalar>::Map(copy.data(), entries.rows(), entries.cols()) = entries;
  copy[entries.size()] = 0;
  return copy;
}

template <typename Scalar>
void blas_gemm(Scalar alpha, const ConstMatrixView<Scalar> &a, Form a_form,
               const ConstMatrixView<Scalar> &b, Form b_form, Scalar beta, MatrixView<Scalar> c) {
  std::array forms{a_form == Form::plain ? 'N' : 'T', b_form == Form::plain ? 'N' : 'T'};
  std::array strides{stride_of(a), stride_of(b), stride_of(c)};
  constexpr bool is_single = std::is_same_v<Scalar, float>;
  if constexpr (!is_single)
    if (c.cols() <= few_columns && a.size() > 0) {
      std::array sizes{to_int(a.rows()), to_int(a.cols()), 1};
      for (Index j = 0; j < c.cols(); ++j) {
        Vector<Scalar> copy;
        if (b_form == Form::transposed)
          copy = with_spare_entry<Scalar>(b.row(j));
        else if (is_complex<Scalar>)
          copy = with_spare_entry<Scalar>(b.col(j));
        pick<Scalar>(dgemv_, zgemv_)(
            forms.data(), sizes.data(), &sizes[1], fortran(&alpha), fortran(a.data()),
            strides.data(), fortran(copy.size() > 0 ? copy.data() : b.col(j).data()), &sizes[2],
            fortran(&beta), fortran(c.col(j).data()), &sizes[2]);
      }
      return;
    }
  std::array sizes{to_int(c.rows()), to_int(c.cols()),
                   to_int(a_form == Form::plain ? a.cols() : a.rows())};
  std::get<is_single ? 2 : (is_complex<Scalar> ? 1 : 0)>(std::tuple(&dgemm_, &zgemm_, &sgemm_))(
      forms.data(), &forms[1], sizes.data(), &sizes[1], &sizes[2], fortran(&alpha),
      fortran(a.data()), strides.data(), fortran(b.data()), &strides[1], fortran(&beta),
      fortran(c.data()), &strides[2]);
}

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

void add_product(const ConstMatrixView<double> &a, Form a_form, const ConstMatrixView<double> &b,
                 Form b_form, MatrixView<double> c) {
  std::optional<SerialBlas> serial;
  if (openblas_get_num_threads() > 1)
    serial.emplace();
  if (c.size() > 0)
    blas_gemm<double>(1, a, a_form, b, b_form, 1, c);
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
void solve_triangular(char side, char part, const ConstMatrixView<Scalar> &factors,
                      MatrixView<Scalar> x) {
  std::array flags{side, part == 'U' ? 'U' : 'L', part == 'T' ? 'T' : 'N', part == 'L' ? 'U' : 'N'};
  std::array sizes{to_int(x.rows()), to_int(x.cols()), stride_of(factors), stride_of(x), 1};
  const Scalar one = 1;
  if (x.size() == 0)
    return;
  if (side == 'L' && x.cols() <= few_columns) {
    for (auto own : x.colwise()) {
      Vector<Scalar> column = with_spare_entry<Scalar>(own);
      pick<Scalar>(dtrsv_, ztrsv_)(&flags[1], &flags[2], &flags[3], sizes.data(),
                                   fortran(factors.data()), &sizes[2], fortran(column.data()),
                                   &sizes[4]);
      own = column.head(x.rows());
    }
  } else {
    pick<Scalar>(dtrsm_, ztrsm_)(flags.data(), &flags[1], &flags[2], &flags[3], sizes.data(),
                                 &sizes[1], fortran(&one), fortran(factors.data()), &sizes[2],
                                 fortran(x.data()), &sizes[3]);
  }
}

void add_gram_matrix(double alpha, const ConstMatrixView<double> &a, MatrixView<double> c) {
  std::array flags{'L', 'N'};
  std::array sizes{to_int(a.rows()), to_int(a.cols()), stride_of(a), stride_of(c)};
  double one = 1;
  if (a.size() > 0)
    dsyrk_(flags.data(), &flags[1], sizes.data(), &sizes[1], &alpha, fortran(a.data()), &sizes[2],
           &one, c.data(), &sizes[3]);
}

template void solve_triangular<double>(char, char, const ConstMatrixView<double> &,
                                       MatrixView<double>);
template void solve_triangular<Complex>(char, char, const ConstMatrixView<Complex> &,
                                        MatrixView<Complex>);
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

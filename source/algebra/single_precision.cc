#include "algebra/single_precision.h"

#include "algebra/columns.h"
#include "algebra/vectorised.h"

namespace ultradeal::internal {
namespace {

/// Products of smaller entries would be subnormal numbers, which are slow.
constexpr double least_rounded_entry = 1e-18;

ULTRADEAL_VECTORISED void round_entries(const double *from, double factor, float *to, Index n) {
#pragma omp simd
  for (Index i = 0; i < n; ++i) {
    const double entry = factor * from[i];
    to[i] = static_cast<float>(std::abs(entry) < least_rounded_entry ? 0 : entry);
  }
}

ULTRADEAL_VECTORISED void widen_entries(const float *from, double factor, double *to, Index n) {
#pragma omp simd
  for (Index i = 0; i < n; ++i)
    to[i] = factor * from[i];
}

} // namespace

RoundedMatrix::RoundedMatrix(const Eigen::Ref<const Matrix<double>> &matrix)
    : scale(std::max(largest_entry(matrix), std::numeric_limits<double>::min())),
      entries(uninitialised<float>(matrix.rows(), matrix.cols())) {
  for_each_column(matrix, [&](Index j) {
    round_entries(matrix.col(j).data(), 1 / scale, entries.col(j).data(), matrix.rows());
  });
}

template <typename Scalar>
Matrix<Scalar> RoundedMatrix::after(const Matrix<Scalar> &a, Form form,
                                    std::optional<Size> corner) const {
  const Size used = corner.value_or(Size{a.rows(), a.cols()});
  const RoundedMatrix first(
      real_view(a).topLeftCorner(used[0] * (is_complex<Scalar> ? 2 : 1), used[1]));
  const bool is_plain = form == Form::plain;
  Matrix<float> rounded =
      uninitialised<float>(first.entries.rows(), is_plain ? entries.cols() : entries.rows());
  gemm<float>(1, first.entries, Form::plain,
              entries.topLeftCorner(is_plain ? used[1] : entries.rows(),
                                    is_plain ? entries.cols() : used[1]),
              form, 0, rounded);
  Matrix<Scalar> result = uninitialised<Scalar>(a.rows(), rounded.cols());
  for_each_column(result, [&](Index j) {
    widen_entries(rounded.col(j).data(), scale * first.scale, real_view(result).col(j).data(),
                  rounded.rows());
    result.col(j).tail(a.rows() - used[0]).setZero();
  });
  return result;
}

template Matrix<double> RoundedMatrix::after(const Matrix<double> &, Form,
                                             std::optional<Size>) const;
template Matrix<Complex> RoundedMatrix::after(const Matrix<Complex> &, Form,
                                              std::optional<Size>) const;

} // namespace ultradeal::internal

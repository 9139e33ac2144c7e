#include "algebra/parity.h"

#include "algebra/columns.h"
#include "algebra/vectorised.h"

namespace ultradeal::internal {
namespace {

/// These two take the n real numbers of a column whose index has `value` at the bit `bit`. They
/// pass over all of them, since such a loop vectorises.
ULTRADEAL_VECTORISED bool any_above(const double *numbers, Index n, Index bit, Index value,
                                    double level) {
  Index count = 0;
#pragma omp simd reduction(+ : count)
  for (Index i = 0; i < n; ++i)
    count += static_cast<Index>((i & bit) == value) &
             static_cast<Index>(!(std::abs(numbers[i]) <= level));
  return count > 0;
}

ULTRADEAL_VECTORISED void clear_numbers(double *numbers, Index n, Index bit, Index value) {
#pragma omp simd
  for (Index i = 0; i < n; ++i) {
    const double number = numbers[i];
    numbers[i] = (i & bit) == value ? 0 : number;
  }
}

template <typename Scalar>
constexpr Index parity_bit = is_complex<Scalar> ? 2 : 1;

} // namespace

template <typename Scalar>
bool is_empty_parity(const Matrix<Scalar> &matrix, Parity parity, double level) {
  const auto numbers = real_view(matrix);
  for (Index j = parity[1]; j < matrix.cols(); j += 2)
    if (any_above(numbers.col(j).data(), numbers.rows(), parity_bit<Scalar>,
                  parity[0] * parity_bit<Scalar>, level))
      return false;
  return true;
}

template <typename Scalar>
void clear_parity(Matrix<Scalar> &matrix, Parity parity) {
  auto numbers = real_view(matrix);
  for (Index j = parity[1]; j < matrix.cols(); j += 2)
    clear_numbers(numbers.col(j).data(), numbers.rows(), parity_bit<Scalar>,
                  parity[0] * parity_bit<Scalar>);
}

template bool is_empty_parity(const Matrix<double> &, Parity, double);
template bool is_empty_parity(const Matrix<Complex> &, Parity, double);
template void clear_parity(Matrix<double> &, Parity);
template void clear_parity(Matrix<Complex> &, Parity);

} // namespace ultradeal::internal

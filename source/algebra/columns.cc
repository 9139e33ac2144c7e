#include "algebra/columns.h"

#include "algebra/vectorised.h"

#include <bit>
#include <cstdint>

namespace ultradeal::internal {
namespace {

/// The bits of magnitudes are ordered as they are, with NaN above infinity.
ULTRADEAL_VECTORISED std::int64_t largest_bits(const double *entries, Index n) {
  std::int64_t largest = 0;
#pragma omp simd reduction(max : largest)
  for (Index i = 0; i < n; ++i) {
    const std::int64_t bits = __builtin_bit_cast(std::int64_t, entries[i]) & INT64_MAX;
    largest = bits > largest ? bits : largest;
  }
  return largest;
}

} // namespace

double largest_entry(const double *entries, Index n) {
  const auto largest = std::bit_cast<double>(largest_bits(entries, n));
  return std::isnan(largest) ? infinity : largest;
}

void flush_tiny(Matrix<double> &matrix) {
  const double level = 1e-100 * largest_entry(matrix);
  for_each_column(matrix, [&](Index j) {
    double *column = matrix.col(j).data();
#pragma omp simd
    for (Index i = 0; i < matrix.rows(); ++i)
      column[i] = std::abs(column[i]) < level ? 0 : column[i];
  });
}

} // namespace ultradeal::internal

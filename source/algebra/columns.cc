#include "algebra/columns.h"

#include "algebra/lanes.h"

#include <bit>
#include <cstdint>

namespace ultradeal::internal {
namespace {

/// The bits of magnitudes are ordered as they are, with NaN above infinity. The last vector
/// overlaps the one before, since most columns are so short that a remainder would take half the
/// time.
ULTRADEAL_VECTORISED std::int64_t largest_bits(const double *entries, Index n) {
  std::int64_t result = 0;
  if (n < 4) {
    for (Index i = 0; i < n; ++i)
      result = std::max(result, std::bit_cast<std::int64_t>(entries[i]) & INT64_MAX);
    return result;
  }
  QuadBits largest[2]{};
  for (Index i = 0; i < n; i += 8)
#pragma GCC unroll 2
    for (Index k = 0; k < 2; ++k) {
      const QuadBits bits =
          reinterpret_cast<QuadBits>(load_quad(entries + std::min(i + 4 * k, n - 4))) & INT64_MAX;
      largest[k] = bits > largest[k] ? bits : largest[k];
    }
  const QuadBits both = largest[0] > largest[1] ? largest[0] : largest[1];
  return std::max({both[0], both[1], both[2], both[3]});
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

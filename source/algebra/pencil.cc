#include "algebra/pencil.h"

#include "algebra/lanes.h"
#include "algebra/machine.h"

#include <memory>

namespace ultradeal::internal {
namespace {

/// Systems solved side by side: enough vector registers' worth to hide a division's latency.
template <typename Scalar>
using Batch = std::conditional_t<is_complex<Scalar>, ComplexLanes, Lanes<4>>;

template <typename Scalar, typename Pack>
constexpr Index n_members = sizeof(Pack) / sizeof(Scalar);

/// The rows that one step of banded elimination works on, for a pack of members of a pencil.
/// Row r holds `width` entries from the pivot's column on, and then the right side.
template <typename Scalar, typename Pack>
struct Window {
  Pack *row(Index r) const { return top + r * (width + 1); }

  /// Puts row i of the matrices into row r, less its first `skipped` entries.
  ULTRADEAL_INLINE void load(Index r, Index i, Index skipped, const Pack &alpha,
                             const Pack &beta) const {
    Pack *target = row(r);
    const Index n_entries = i < n ? width - skipped : 0;
    for (Index c = 0; c < n_entries; ++c)
      store(target[c],
            alpha * first[i * width + c + skipped] + beta * second[i * width + c + skipped]);
    for (Index c = n_entries; c < width; ++c)
      store(target[c], Pack{});
  }

  /// Brings the row with the largest leading entry to the top, in each lane.
  ULTRADEAL_INLINE void pivot() const {
    for (Index r = 1; r <= lower; ++r) {
      Pack *other = row(r);
      const auto gain = magnitude(other[0]) - magnitude(top[0]);
      if (!any_positive(gain))
        continue;
      for (Index c = 0; c <= width; ++c) {
        const Pack larger = where(gain, other[c], top[c]);
        store(other[c], where(gain, top[c], other[c]));
        store(top[c], larger);
      }
    }
  }

  /// Inverts the pivot, clears the entries below it, and moves the rest of those rows to the left.
  /// `tiny` stands in for a zero pivot.
  ULTRADEAL_INLINE void eliminate(double tiny, bool has_right_side) const {
    const Pack inverse = reciprocal(top[0], tiny);
    store(top[0], inverse);
    for (Index r = 1; r <= lower; ++r) {
      Pack *other = row(r);
      const Pack factor = other[0] * inverse;
      for (Index c = 1; c < width; ++c)
        store(other[c - 1], other[c] - factor * top[c]);
      store(other[width - 1], Pack{});
      if (has_right_side)
        store(other[width], other[width] - factor * top[width]);
    }
  }

  const Scalar *first, *second;
  Index n, lower, width;
  Pack *top;
};

/// Solves for the right sides that are in the rows from the window's top on, and leaves the
/// solutions in their place.
template <typename Scalar, typename Pack>
ULTRADEAL_VECTORISED void solve_batch(Window<Scalar, Pack> window, const Pack &alpha,
                                      const Pack &beta, double tiny) {
  const Index width = window.width;
  for (Index i = 0; i < window.lower; ++i)
    window.load(i, i, window.lower - i, alpha, beta);
  for (Index i = 0; i < window.n; ++i, window.top = window.row(1)) {
    window.load(window.lower, i + window.lower, 0, alpha, beta);
    window.pivot();
    window.eliminate(tiny, true);
  }
  for (Index solved = 0; solved < window.n; ++solved) {
    Pack *row = window.top = window.row(-1);
    Pack sum;
    store(sum, row[width]);
    for (Index c = std::min(width - 1, solved); c > 0; --c)
      store(sum, sum - row[c] * window.row(c)[width]);
    store(row[width], sum * row[0]);
  }
}

/// Copies columns into the lanes of every stride-th pack, or back.
template <bool IsLoading, typename Scalar, typename Pack>
ULTRADEAL_VECTORISED void exchange(const std::array<Scalar *, n_members<Scalar, Pack>> &columns,
                                   Index n, Pack *packs, Index stride) {
  Index i = 0;
  if constexpr (std::is_same_v<Pack, Lanes<4>>)
    for (; i + 4 <= n; i += 4)
      for (Index q = 0; q < 4; ++q) {
        Lanes<4> tile;
#pragma GCC unroll 4
        for (Index k = 0; k < 4; ++k)
          if constexpr (IsLoading)
            tile.quads[k] = load_quad(columns[4 * q + k] + i);
          else
            tile.quads[k] = packs[(i + k) * stride].quads[q];
        store(tile, transposed(tile));
#pragma GCC unroll 4
        for (Index k = 0; k < 4; ++k)
          if constexpr (IsLoading)
            packs[(i + k) * stride].quads[q] = tile.quads[k];
          else
            store_quad(columns[4 * q + k] + i, tile.quads[k]);
      }
  for (; i < n; ++i)
    for (Index l = 0; l < std::ssize(columns); ++l)
      if constexpr (IsLoading)
        set_lane(packs[i * stride], l, columns[l][i]);
      else
        columns[l][i] = lane(packs[i * stride], l);
}

template <typename Scalar, typename Pack>
void solve_columns(const Matrix<Scalar> &first, const Matrix<Scalar> &second, Index lower,
                   const Vector<Scalar> &alpha, const Vector<Scalar> &beta,
                   MatrixView<Scalar> &columns) {
  constexpr Index n_lanes = n_members<Scalar, Pack>;
  const Index n = first.cols();
  const Index width = first.rows();
  const auto cost = static_cast<double>(first.size() * (lower + 2) * n_lanes);
  parallel_for((columns.cols() + n_lanes - 1) / n_lanes, cost, [&](Index begin, Index end) {
    const auto rows = std::make_unique_for_overwrite<Pack[]>((n + lower) * (width + 1));
    std::fill_n(rows.get() + n * (width + 1), lower * (width + 1), Pack{});
    for (Index b = begin; b < end; ++b) {
      Pack alphas{};
      Pack betas{};
      std::array<Scalar *, n_lanes> addresses{};
      double size = infinity;
      for (Index l = 0; l < n_lanes; ++l) { // Spare lanes repeat the last column.
        const Index j = std::min(b * n_lanes + l, columns.cols() - 1);
        set_lane(alphas, l, alpha[j]);
        set_lane(betas, l, beta[j]);
        addresses[l] = columns.col(j).data();
        size = std::min(size, magnitude(alpha[j]) + magnitude(beta[j]));
      }
      exchange<true, Scalar>(addresses, n, &rows[width], width + 1);
      // Rows are scaled to about 1, so the stand-in for a zero pivot is at rounding level.
      solve_batch<Scalar, Pack>({first.data(), second.data(), n, lower, width, rows.get()}, alphas,
                                betas, epsilon * epsilon * (size > 0 ? size : 1));
      exchange<false, Scalar>(addresses, n, &rows[width], width + 1);
    }
  });
}

using Shifts = Lanes<4>;
constexpr Index n_shifts_at_once = n_members<double, Shifts>;
/// No factor is kept, so the window goes back to its start after this many rows.
constexpr Index rows_kept = 16;

ULTRADEAL_VECTORISED void determinant_batch(Window<double, Shifts> window,
                                            const Shifts &minus_shifts, Determinant *results) {
  constexpr int fraction_bits = 52;
  constexpr std::int64_t bias = 1023;
  constexpr std::int64_t exponent_mask = std::int64_t{0x7ff} << fraction_bits;
  const Quad one{1, 1, 1, 1};
  const Shifts ones{{one, one, one, one}};
  Shifts fractions = ones;
  QuadBits exponents[4] = {};

  Shifts *start = window.top;
  for (Index i = 0; i < window.lower; ++i)
    window.load(i, i, window.lower - i, ones, minus_shifts);
  for (Index i = 0; i < window.n; ++i) {
    window.load(window.lower, i + window.lower, 0, ones, minus_shifts);
    const Shifts products = fractions * window.top[0];
#pragma GCC unroll 4
    for (int k = 0; k < 4; ++k) {
      const auto bits = reinterpret_cast<QuadBits>(products.quads[k]);
      exponents[k] += (bits & exponent_mask) >> fraction_bits;
      fractions.quads[k] = reinterpret_cast<Quad>((bits & ~exponent_mask) | bias << fraction_bits);
    }
    window.eliminate(epsilon * epsilon, false);
    window.top = window.row(1);
    if ((i + 1) % rows_kept == 0) {
      for (Index c = 0; c < window.lower * (window.width + 1); ++c)
        store(start[c], window.top[c]);
      window.top = start;
    }
  }
  for (Index l = 0; l < n_shifts_at_once; ++l)
    results[l] = {lane(fractions, l), exponents[l / 4][l % 4] - bias * window.n};
}

} // namespace

template <typename Scalar>
Pencil<Scalar>::Pencil(const BandedMatrix<Scalar> &first, const BandedMatrix<Scalar> &second)
    : lower(std::max(first.lower(), second.lower())) {
  const Index width = lower + std::max(first.upper(), second.upper()) + 1;
  const auto by_rows = [&](const BandedMatrix<Scalar> &matrix) {
    Matrix<Scalar> rows = Matrix<Scalar>::Zero(width, matrix.rows());
    rows.middleRows(lower - matrix.lower(), matrix.diagonals().cols()) =
        matrix.diagonals().transpose();
    return rows;
  };
  first_rows = by_rows(first);
  second_rows = by_rows(second);
}

template <typename Scalar>
void Pencil<Scalar>::solve(const Vector<Scalar> &alpha, const Vector<Scalar> &beta,
                           MatrixView<Scalar> columns) const {
  if (4 * columns.cols() <= n_members<Scalar, Batch<Scalar>>)
    solve_columns<Scalar, Scalar>(first_rows, second_rows, lower, alpha, beta, columns);
  else
    solve_columns<Scalar, Batch<Scalar>>(first_rows, second_rows, lower, alpha, beta, columns);
}

template <>
std::vector<Determinant> Pencil<double>::determinants(const std::vector<double> &shifts) const {
  const Index n_shifts = std::ssize(shifts);
  const Index n_batches = (n_shifts + n_shifts_at_once - 1) / n_shifts_at_once;
  const Index width = first_rows.rows();
  std::vector<Determinant> results(n_batches * n_shifts_at_once);
  const auto cost = static_cast<double>(first_rows.size() * (lower + 1) * n_shifts_at_once);
  parallel_for(n_batches, cost, [&](Index begin, Index end) {
    std::vector<Shifts> rows((rows_kept + lower) * (width + 1));
    for (Index b = begin * n_shifts_at_once; b < end * n_shifts_at_once; b += n_shifts_at_once) {
      Shifts minus_shifts{};
      for (Index l = 0; l < n_shifts_at_once; ++l)
        set_lane(minus_shifts, l, -shifts[std::min(b + l, n_shifts - 1)]);
      determinant_batch({first_rows.data(), second_rows.data(), size(), lower, width, rows.data()},
                        minus_shifts, &results[b]);
    }
  });
  results.resize(n_shifts);
  return results;
}

template class Pencil<double>;
template class Pencil<Complex>;

} // namespace ultradeal::internal

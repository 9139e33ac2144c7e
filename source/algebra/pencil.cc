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

/// With constant bounds, an elimination runs in registers.
template <Index Lower, Index Width>
struct FixedBand {
  static constexpr Index lower = Lower;
  static constexpr Index width = Width;
  template <typename Pack>
  ULTRADEAL_INLINE std::array<Pack, (Lower + 2) * (Width + 1)> rows() const {
    return {};
  }
};

struct AnyBand {
  Index lower, width;
  template <typename Pack>
  std::vector<Pack> rows() const {
    return std::vector<Pack>((lower + 2) * (width + 1));
  }
};

/// Those that are fixed belong to operators of the second order, with and without parity, to those
/// of the fourth with it, and to their transposes.
template <typename Work>
void with_band(const AnyBand &band, const Work &work) {
  const auto fits = [&](auto fixed) {
    const bool is_same = band.lower == fixed.lower && band.width == fixed.width;
    if (is_same)
      work(fixed);
    return is_same;
  };
  if (!fits(FixedBand<1, 4>()) && !fits(FixedBand<2, 4>()) && !fits(FixedBand<2, 7>()) &&
      !fits(FixedBand<4, 7>()))
    work(band);
}

/// A pencil by rows, and the weights of a pack of its members.
template <typename Scalar, typename Pack>
struct Members {
  const Scalar *first, *second;
  Index n;
  Pack alpha, beta;
  /// The terms after those two.
  std::vector<std::pair<const Scalar *, Pack>> further = {};
};

/// The rows that one step of banded elimination works on. Each holds `width` entries from the
/// pivot's column on, and then the right side.
template <typename Scalar, typename Pack, typename Band>
struct Window {
  ULTRADEAL_INLINE Window(const Members<Scalar, Pack> &members, Band band)
      : members(members), band(band), entries(band.template rows<Pack>()) {
#pragma GCC unroll 4
    for (Index r = 0; r < band.lower; ++r)
      load(r, r, band.lower - r);
  }

  ULTRADEAL_INLINE Pack &at(Index r, Index c) {
    return entries[r * (band.width + 1) + c];
  }
  /// After a step: the row that has left, with the reciprocal of its pivot.
  ULTRADEAL_INLINE Pack &finished(Index c) {
    return at(band.lower + 1, c);
  }

  /// Puts row i of the matrices into row r, less its first `skipped` entries.
  ULTRADEAL_INLINE void load(Index r, Index i, Index skipped = 0) {
    const Index start = i * band.width + skipped;
#pragma GCC unroll 8
    for (Index c = 0; c < band.width; ++c) {
      const bool exists = i < members.n && c + skipped < band.width;
      store(at(r, c), members.alpha * (exists ? members.first[start + c] : Scalar(0)) +
                          members.beta * (exists ? members.second[start + c] : Scalar(0)));
    }
    for (const auto &[term, weight] : members.further)
#pragma GCC unroll 8
      for (Index c = 0; c < band.width; ++c)
        if (i < members.n && c + skipped < band.width)
          store(at(r, c), at(r, c) + weight * term[start + c]);
  }

  /// Brings the row with the largest leading entry to the top, in each lane.
  ULTRADEAL_INLINE void pivot() {
#pragma GCC unroll 4
    for (Index r = 1; r <= band.lower; ++r) {
      const auto gain = magnitude(at(r, 0)) - magnitude(at(0, 0));
      if (!any_positive(gain))
        continue;
#pragma GCC unroll 8
      for (Index c = 0; c <= band.width; ++c) {
        const Pack larger = where(gain, at(r, c), at(0, c));
        store(at(r, c), where(gain, at(0, c), at(r, c)));
        store(at(0, c), larger);
      }
    }
  }

  /// Clears the entries below the pivot, and moves the rest of those rows up and to the left.
  /// `tiny` stands in for a zero pivot.
  ULTRADEAL_INLINE void eliminate(double tiny) {
    store(finished(0), reciprocal(at(0, 0), tiny));
#pragma GCC unroll 8
    for (Index c = 1; c <= band.width; ++c)
      store(finished(c), at(0, c));
#pragma GCC unroll 4
    for (Index r = 1; r <= band.lower; ++r) {
      const Pack factor = at(r, 0) * finished(0);
#pragma GCC unroll 8
      for (Index c = 1; c < band.width; ++c)
        store(at(r - 1, c - 1), at(r, c) - factor * finished(c));
      store(at(r - 1, band.width - 1), Pack{});
      store(at(r - 1, band.width), at(r, band.width) - factor * finished(band.width));
    }
  }

  const Members<Scalar, Pack> &members;
  Band band;
  decltype(band.template rows<Pack>()) entries;
};

/// `rows` has room for the upper factor, each row of which ends with its right side. The solutions
/// take the place of those. As many rows of zeros as the band is wide must follow.
template <typename Scalar, typename Pack, typename Band>
ULTRADEAL_VECTORISED void solve_batch(const Members<Scalar, Pack> &members, Band band,
                                      Pack *__restrict rows, double tiny) {
  const Index width = band.width;
  const auto right_side = [&](Index i) { return rows + i * (width + 1) + width; };
  Window window(members, band);
#pragma GCC unroll 4
  for (Index r = 0; r < band.lower; ++r)
    store(window.at(r, width), *right_side(r));
  for (Index i = 0; i < members.n; ++i) {
    window.load(band.lower, i + band.lower);
    store(window.at(band.lower, width), *right_side(i + band.lower));
    window.pivot();
    window.eliminate(tiny);
#pragma GCC unroll 8
    for (Index c = 0; c <= width; ++c)
      store(rows[i * (width + 1) + c], window.finished(c));
  }
  for (Index i = members.n - 1; i >= 0; --i) {
    const Pack *row = rows + i * (width + 1);
    Pack sum;
    store(sum, row[width]);
#pragma GCC unroll 8
    for (Index c = width - 1; c > 0; --c)
      store(sum, sum - row[c] * *right_side(i + c));
    store(*right_side(i), sum * row[0]);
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
void solve_columns(const std::vector<Matrix<Scalar>> &terms, Index lower,
                   const Matrix<Scalar> &weights, MatrixView<Scalar> &columns) {
  const Matrix<Scalar> &first = terms[0];
  constexpr Index n_lanes = n_members<Scalar, Pack>;
  const Index n = first.cols();
  const Index width = first.rows();
  const auto cost = static_cast<double>(first.size() * (lower + 2) * n_lanes);
  parallel_for((columns.cols() + n_lanes - 1) / n_lanes, cost, [&](Index begin, Index end) {
    const auto rows = std::make_unique_for_overwrite<Pack[]>((n + width) * (width + 1));
    std::fill_n(rows.get() + n * (width + 1), width * (width + 1), Pack{});
    Members<Scalar, Pack> members{first.data(), terms[1].data(), n, {}, {}};
    for (const Matrix<Scalar> &term : std::span(terms).subspan(2))
      members.further.push_back({term.data(), {}});
    for (Index b = begin; b < end; ++b) {
      std::array<Scalar *, n_lanes> addresses{};
      double size = infinity;
      for (Index l = 0; l < n_lanes; ++l) { // Spare lanes repeat the last column.
        const Index j = std::min(b * n_lanes + l, columns.cols() - 1);
        set_lane(members.alpha, l, weights(j, 0));
        set_lane(members.beta, l, weights(j, 1));
        for (Index k = 2; k < weights.cols(); ++k)
          set_lane(members.further[k - 2].second, l, weights(j, k));
        addresses[l] = columns.col(j).data();
        size = std::min(size, magnitude(weights(j, 0)) + magnitude(weights(j, 1)));
      }
      exchange<true, Scalar>(addresses, n, &rows[width], width + 1);
      // Rows are scaled to about 1, so the stand-in for a zero pivot is at rounding level.
      const auto solve = [&](auto band) {
        solve_batch(members, band, rows.get(), epsilon * epsilon * (size > 0 ? size : 1));
      };
      if constexpr (std::is_same_v<Pack, Lanes<4>>)
        with_band({lower, width}, solve);
      else
        solve(AnyBand{lower, width});
      exchange<false, Scalar>(addresses, n, &rows[width], width + 1);
    }
  });
}

using Shifts = Lanes<4>;
constexpr Index n_shifts_at_once = n_members<double, Shifts>;

template <typename Band>
ULTRADEAL_VECTORISED void determinant_batch(const Members<double, Shifts> &members, Band band,
                                            Determinant *results) {
  constexpr int fraction_bits = 52;
  constexpr std::int64_t bias = 1023;
  constexpr std::int64_t exponent_mask = std::int64_t{0x7ff} << fraction_bits;
  const Quad one{1, 1, 1, 1};
  Shifts fractions{{one, one, one, one}};
  QuadBits exponents[4] = {};

  Window window(members, band);
  for (Index i = 0; i < members.n; ++i) {
    window.load(band.lower, i + band.lower);
    const Shifts products = fractions * window.at(0, 0);
#pragma GCC unroll 4
    for (int k = 0; k < 4; ++k) {
      const auto bits = reinterpret_cast<QuadBits>(products.quads[k]);
      exponents[k] += (bits & exponent_mask) >> fraction_bits;
      fractions.quads[k] = reinterpret_cast<Quad>((bits & ~exponent_mask) | bias << fraction_bits);
    }
    window.eliminate(epsilon * epsilon);
  }
  for (Index l = 0; l < n_shifts_at_once; ++l)
    results[l] = {lane(fractions, l), exponents[l / 4][l % 4] - bias * members.n};
}

} // namespace

template <typename Scalar>
Pencil<Scalar>::Pencil(const std::vector<BandedMatrix<Scalar>> &terms) {
  Index upper = 0;
  for (const BandedMatrix<Scalar> &term : terms) {
    lower = std::max(lower, term.lower());
    upper = std::max(upper, term.upper());
  }
  for (const BandedMatrix<Scalar> &term : terms)
    rows.emplace_back(Matrix<Scalar>::Zero(lower + upper + 1, term.rows()))
        .middleRows(lower - term.lower(), term.diagonals().cols()) = term.diagonals().transpose();
}

template <typename Scalar>
void Pencil<Scalar>::solve(const Matrix<Scalar> &weights, MatrixView<Scalar> columns) const {
  eigen_assert(weights.rows() == columns.cols() && weights.cols() == std::ssize(rows));
  if (4 * columns.cols() <= n_members<Scalar, Batch<Scalar>>)
    solve_columns<Scalar, Scalar>(rows, lower, weights, columns);
  else
    solve_columns<Scalar, Batch<Scalar>>(rows, lower, weights, columns);
}

template <>
std::vector<Determinant> Pencil<double>::determinants(const std::vector<double> &shifts) const {
  const Index n_shifts = std::ssize(shifts);
  const Index n_batches = (n_shifts + n_shifts_at_once - 1) / n_shifts_at_once;
  const Index width = rows[0].rows();
  std::vector<Determinant> results(n_batches * n_shifts_at_once);
  const auto cost = static_cast<double>(rows[0].size() * (lower + 1) * n_shifts_at_once);
  parallel_for(n_batches, cost, [&](Index begin, Index end) {
    for (Index b = begin * n_shifts_at_once; b < end * n_shifts_at_once; b += n_shifts_at_once) {
      Members<double, Shifts> members{rows[0].data(), rows[1].data(), size(), {}, {}};
      for (Index l = 0; l < n_shifts_at_once; ++l) {
        set_lane(members.alpha, l, 1);
        set_lane(members.beta, l, -shifts[std::min(b + l, n_shifts - 1)]);
      }
      with_band({lower, width}, [&](auto band) { determinant_batch(members, band, &results[b]); });
    }
  });
  results.resize(n_shifts);
  return results;
}

template class Pencil<double>;
template class Pencil<Complex>;

} // namespace ultradeal::internal

#include "algebra/matrix_equation/adi_sweeps.h"

#include "algebra/columns.h"
#include "algebra/lanes.h"
#include "algebra/lapack.h"

#include <cstring>
#include <memory>

namespace ultradeal::internal {
namespace {

/// Lines swept side by side: enough vector registers' worth to hide a recurrence's latency.
constexpr Index n_quads = 8;
constexpr Index n_lanes = 4 * n_quads;

/// One entry of each of those lines.
using Entries = Lanes<n_quads>;

Index whole_tiles(Index n) {
  return (n + n_lanes - 1) / n_lanes;
}

/// A matrix in strips of n_lanes rows, padded with zeros to whole square tiles.
class Strips {
public:
  explicit Strips(Size size)
      : count(whole_tiles(size[0])), length(n_lanes * whole_tiles(size[1])),
        storage(zeros<double>(n_lanes * length + 8, std::max<Index>(1, count))) {}

  /// Each strip starts on a cache line.
  Entries *operator[](Index strip) {
    void *start = storage.col(strip).data();
    std::size_t room = sizeof(double) * storage.rows();
    return static_cast<Entries *>(std::align(64, sizeof(Entries) * length, start, room));
  }

  /// Calls copy(lanes, entries, bytes) for each piece of a column in the top left corner.
  template <typename Copy>
  void exchange(Matrix<double> &matrix, Size corner, const Copy &copy) {
    for_each_column(matrix.topLeftCorner(corner[0], corner[1]), [&](Index j) {
      for (Index i = 0; i < corner[0]; i += n_lanes)
        copy((*this)[i / n_lanes] + j, &matrix(i, j),
             sizeof(double) * std::min(n_lanes, corner[0] - i));
    });
  }

  const Index count, length;

private:
  Matrix<double> storage;
};

/// result = matrix * x + weight * extra, of which only the first n_extra rows are given.
ULTRADEAL_VECTORISED void multiply_lanes(const BandedMatrix<double> &matrix, const Entries *x,
                                         double weight, const Entries *extra, Index n_extra,
                                         Entries *result) {
  const Matrix<double> &diagonals = matrix.diagonals();
  for (Index i = 0; i < matrix.rows(); ++i) {
    Entries sum = i < n_extra ? extra[i] * weight : x[i] * 0.;
    for (Index j = matrix.row_begin(i), end = matrix.row_end(i); j < end; ++j)
      store(sum, sum + x[j] * diagonals(i, j - i + matrix.lower()));
    store(result[i], sum);
  }
}

/// Overwrites the right side, which may also be the result.
ULTRADEAL_VECTORISED void solve_lanes(const BandedLu<double> &lu, Entries *right_side,
                                      Entries *result) {
  const Index n = lu.size();
  const Index lower = lu.n_lower();
  for (Index i = 0; i < std::min(n, lower); ++i)
    store(right_side[i], right_side[i] * lu.row_scale(i));
  for (Index j = 0; j < n; ++j) {
    if (const Index next = j + lower; next < n)
      store(right_side[next], right_side[next] * lu.row_scale(next));
    Entries top;
    store(top, right_side[lu.pivot(j)]);
    if (lu.pivot(j) != j) {
      store(right_side[lu.pivot(j)], right_side[j]);
      store(right_side[j], top);
    }
    for (Index i = j + 1; i < std::min(n, j + lower + 1); ++i)
      store(right_side[i], right_side[i] - top * lu.entry(i, j));
  }
  for (Index i = n - 1; i >= 0; --i) {
    Entries sum;
    store(sum, right_side[i]);
    for (Index j = std::min(n - 1, i + lu.n_upper()); j > i; --j)
      if (const double entry = lu.entry(i, j); entry != 0)
        store(sum, sum - result[j] * entry);
    store(result[i], sum * (1 / lu.entry(i, i)));
  }
}

/// Meanwhile it fetches the tile that comes next, which lies too far off to be foreseen.
ULTRADEAL_VECTORISED void transpose_tile(const Entries *from, Entries *to, const Entries *next) {
  for (Index p = 0; p < n_lanes; p += 4)
    for (Index q = 0; q < n_quads; ++q) {
      for (const Index half : {0, 1})
        __builtin_prefetch(&next[p + q / 2].quads[q % 2 * 4 + 2 * half]);
      const auto block = transposed(
          {{from[p].quads[q], from[p + 1].quads[q], from[p + 2].quads[q], from[p + 3].quads[q]}});
#pragma GCC unroll 4
      for (Index k = 0; k < 4; ++k)
        to[4 * q + k].quads[p / 4] = block.quads[k];
    }
}

/// z <- (z numerator^T + weight * f) denominator^-T.
void sweep_rows(Strips &z, const BandedMatrix<double> &numerator, double weight, Strips &f,
                const BandedLu<double> &denominator) {
  parallel_for(z.count, static_cast<double>(8 * n_lanes * z.length), [&](Index begin, Index end) {
    Strips work({n_lanes, z.length});
    for (Index strip = begin; strip < end; ++strip) {
      const bool has_data = strip < f.count;
      multiply_lanes(numerator, z[strip], weight, has_data ? f[strip] : nullptr,
                     has_data ? f.length : 0, work[0]);
      solve_lanes(denominator, work[0], z[strip]);
    }
  });
}

/// z <- numerator denominator^-1 z.
void sweep_columns(Strips &z, const BandedLu<double> &denominator,
                   const BandedMatrix<double> &numerator) {
  const Index height = n_lanes * z.count;
  parallel_for(z.length / n_lanes, static_cast<double>(8 * n_lanes * height),
               [&](Index begin, Index end) {
                 Strips work({2 * n_lanes, height});
                 for (Index first = begin * n_lanes; first < end * n_lanes; first += n_lanes) {
                   const auto tile = [&](Index strip) { return z[strip % z.count] + first; };
                   for (Index strip = 0; strip < z.count; ++strip)
                     transpose_tile(tile(strip), work[0] + n_lanes * strip, tile(strip + 1));
                   solve_lanes(denominator, work[0], work[0]);
                   multiply_lanes(numerator, work[0], 0, nullptr, 0, work[1]);
                   for (Index strip = 0; strip < z.count; ++strip)
                     transpose_tile(work[1] + n_lanes * strip, tile(strip), tile(strip + 1));
                 }
               });
}

} // namespace

Matrix<double> adi_cycle(const ShiftedFamily &rows, const ShiftedFamily &columns,
                         const std::vector<ShiftPair> &cycle, Matrix<double> right_side) {
  const Size size{right_side.rows(), right_side.cols()};
  const Size support = support_of(right_side);
  Strips f(support);
  f.exchange(right_side, support, [](Entries *lanes, const double *entries, std::size_t bytes) {
    std::memcpy(lanes, entries, bytes);
  });

  // Between two steps it holds the product P(p) Z that the second begins with.
  Strips z(size);
  for (std::size_t k = 0; k < cycle.size(); ++k) {
    const auto [p, q] = cycle[k];
    sweep_rows(z, columns.at(q), q - p, f, BandedLu<double>(columns.at(p)));
    sweep_columns(z, BandedLu<double>(rows.at(q)),
                  k + 1 < cycle.size() ? rows.at(cycle[k + 1][0])
                                       : BandedMatrix<double>::identity(size[0]));
  }
  z.exchange(right_side, size, [](const Entries *lanes, double *entries, std::size_t bytes) {
    std::memcpy(entries, lanes, bytes);
  });
  return right_side;
}

Matrix<double> factored_adi_cycle(const ShiftedFamily &rows, const ShiftedFamily &columns,
                                  const std::vector<ShiftPair> &cycle,
                                  std::array<Matrix<double>, 2> factors) {
  const Index rank = factors[0].cols();
  std::array<Matrix<double>, 2> terms;
  parallel_for(2, infinity, [&](Index begin, Index end) {
    for (Index axis = begin; axis < end; ++axis) {
      const ShiftedFamily &family = axis == 0 ? rows : columns;
      Matrix<double> &factor = factors[axis];
      terms[axis].resize(factor.rows(), rank * std::ssize(cycle));
      for (Index k = 0; const ShiftPair &shifts : cycle) {
        factor = BandedLu<double>(family.at(shifts[1 - axis])).solve(std::move(factor));
        flush_tiny(factor);
        terms[axis].middleCols(rank * k++, rank) = (axis == 0 ? shifts[1] - shifts[0] : 1) * factor;
        factor = product(family.at(shifts[axis]), factor);
      }
    }
  });
  return product(terms[0], Form::plain, terms[1], Form::transposed);
}

} // namespace ultradeal::internal

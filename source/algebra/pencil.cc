#include "algebra/pencil.h"

#include "algebra/machine.h"
#include "algebra/vectorised.h"

namespace ultradeal::internal {

namespace {

/// Systems solved side by side: enough vector registers' worth to hide a division's latency.
template <typename Scalar>
constexpr Index batch = is_complex<Scalar> ? 8 : 16;

/// The rows that one step of banded elimination works on, for `Lanes` members of a pencil.
/// Row r holds `width` entries from the pivot's column on, and then the right side.
template <typename Scalar, Index Lanes>
class Window {
public:
  using Pack = std::array<Scalar, Lanes>;

  Window(const Matrix<Scalar> &first, const Matrix<Scalar> &second, Index lower)
      : first(first), second(second), lower(lower), width(first.rows()),
        packs((lower + 1) * (width + 1)) {}

  Pack *row(Index r) { return &packs[r * (width + 1)]; }

  /// Puts row i of the matrices into row r, less its first `skipped` entries.
  ULTRADEAL_INLINE void load(Index r, Index i, Index skipped, const Pack &alpha, const Pack &beta) {
    Pack *target = row(r);
    const Index n_entries = i < first.cols() ? width - skipped : 0;
    for (Index c = 0; c < n_entries; ++c) {
      const Scalar a = first(c + skipped, i);
      const Scalar b = second(c + skipped, i);
#pragma omp simd
      for (Index l = 0; l < Lanes; ++l)
        target[c][l] = alpha[l] * a + beta[l] * b;
    }
    for (Index c = n_entries; c <= width; ++c)
      target[c] = Pack{};
  }

  /// Brings the row with the largest leading entry to the top, in each lane.
  ULTRADEAL_INLINE void pivot() {
    Pack *top = row(0);
    for (Index r = 1; r <= lower; ++r) {
      Pack *other = row(r);
      std::array<double, Lanes> gain;
      int n_swaps = 0;
#pragma omp simd reduction(+ : n_swaps)
      for (Index l = 0; l < Lanes; ++l) {
        gain[l] = magnitude(other[0][l]) - magnitude(top[0][l]);
        n_swaps += gain[l] > 0 ? 1 : 0;
      }
      if (n_swaps == 0)
        continue;
      for (Index c = 0; c <= width; ++c)
#pragma omp simd
        for (Index l = 0; l < Lanes; ++l) {
          const Scalar a = top[c][l];
          const Scalar b = other[c][l];
          top[c][l] = gain[l] > 0 ? b : a;
          other[c][l] = gain[l] > 0 ? a : b;
        }
    }
  }

  /// Moves the top row to `done`, with its pivot inverted, and the others up and to the left.
  /// `tiny` stands in for a zero pivot.
  ULTRADEAL_INLINE void eliminate(Pack *__restrict done, double tiny) {
    const Pack *top = row(0);
#pragma omp simd
    for (Index l = 0; l < Lanes; ++l)
      done[0][l] = 1. / (top[0][l] + (magnitude(top[0][l]) == 0 ? tiny : 0.));
    for (Index c = 1; c <= width; ++c)
#pragma omp simd
      for (Index l = 0; l < Lanes; ++l)
        done[c][l] = top[c][l];
    for (Index r = 1; r <= lower; ++r) {
      const Pack *__restrict source = row(r);
      Pack *__restrict target = row(r - 1);
      Pack factor;
#pragma omp simd
      for (Index l = 0; l < Lanes; ++l) {
        factor[l] = source[0][l] * done[0][l];
        target[width - 1][l] = 0;
        target[width][l] = source[width][l] - factor[l] * done[width][l];
      }
      for (Index c = 1; c < width; ++c)
#pragma omp simd
        for (Index l = 0; l < Lanes; ++l)
          target[c - 1][l] = source[c][l] - factor[l] * done[c][l];
    }
  }

  const Matrix<Scalar> &first, &second;
  Index lower, width;

private:
  std::vector<Pack> packs;
};

/// Rows are scaled to about 1, so this is a pivot at rounding level.
template <typename Pack>
double tiny_pivot(const Pack &alpha, const Pack &beta) {
  double size = infinity;
  for (std::size_t l = 0; l < alpha.size(); ++l)
    size = std::min(size, magnitude(alpha[l]) + magnitude(beta[l]));
  return epsilon * epsilon * (size > 0 ? size : 1);
}

/// Solves for the `Lanes` columns at the given addresses. `upper` is room for the U factor.
template <typename Scalar, Index Lanes, typename Pack = std::array<Scalar, Lanes>>
ULTRADEAL_VECTORISED void solve_batch(Window<Scalar, Lanes> &window, const Pack alpha,
                                      const Pack beta, const std::array<Scalar *, Lanes> columns,
                                      Pack *upper) {
  const Index n = window.first.cols();
  const Index width = window.width;
  const double tiny = tiny_pivot(alpha, beta);
  for (Index i = 0; i < n + window.lower; ++i) {
    const Index r = std::min(i, window.lower);
    window.load(r, i, window.lower - r, alpha, beta);
    if (i < n)
      for (Index l = 0; l < Lanes; ++l)
        window.row(r)[width][l] = columns[l][i];
    if (i >= window.lower) {
      window.pivot();
      window.eliminate(upper + (i - window.lower) * (width + 1), tiny);
    }
  }
  for (Index i = n - 1; i >= 0; --i) {
    Pack *row = upper + i * (width + 1);
    Pack sum = row[width];
    for (Index c = std::min(width, n - i) - 1; c > 0; --c) {
      const Pack &known = row[c * (width + 1) + width];
#pragma omp simd
      for (Index l = 0; l < Lanes; ++l)
        sum[l] -= row[c][l] * known[l];
    }
#pragma omp simd
    for (Index l = 0; l < Lanes; ++l)
      row[width][l] = sum[l] * row[0][l];
    for (Index l = 0; l < Lanes; ++l)
      columns[l][i] = row[width][l];
  }
}

template <typename Scalar, Index Lanes>
void solve_columns(const Matrix<Scalar> &first, const Matrix<Scalar> &second, Index lower,
                   const Vector<Scalar> &alpha, const Vector<Scalar> &beta,
                   MatrixView<Scalar> &columns) {
  using Pack = std::array<Scalar, Lanes>;
  const Index n_batches = (columns.cols() + Lanes - 1) / Lanes;
  const auto cost = static_cast<double>(first.size() * (lower + 2) * Lanes);
  parallel_for(n_batches, cost, [&](Index begin, Index end) {
    Window<Scalar, Lanes> window(first, second, lower);
    Vector<Scalar> upper(first.cols() * (first.rows() + 1) * Lanes);
    for (Index b = begin; b < end; ++b) {
      Pack alphas;
      Pack betas;
      std::array<Scalar *, Lanes> addresses{};
      for (Index l = 0; l < Lanes; ++l) {
        // Spare lanes repeat the last column.
        const Index j = std::min(b * Lanes + l, columns.cols() - 1);
        alphas[l] = alpha[j];
        betas[l] = beta[j];
        addresses[l] = columns.col(j).data();
      }
      solve_batch<Scalar, Lanes>(window, alphas, betas, addresses,
                                 reinterpret_cast<Pack *>(upper.data()));
    }
  });
}

constexpr Index count_lanes = 32;
using CountWindow = Window<double, count_lanes>;

ULTRADEAL_VECTORISED CountWindow::Pack count_batch(CountWindow &window,
                                                   const CountWindow::Pack minus_shifts) {
  CountWindow::Pack ones;
  ones.fill(1);
  CountWindow::Pack counts{};
  std::vector<CountWindow::Pack> done(window.width + 1);
  for (Index i = 0; i < window.first.cols() + window.lower; ++i) {
    const Index r = std::min(i, window.lower);
    window.load(r, i, window.lower - r, ones, minus_shifts);
    if (i < window.lower)
      continue;
    window.eliminate(done.data(), epsilon * epsilon);
#pragma omp simd
    for (Index l = 0; l < count_lanes; ++l)
      counts[l] += done[0][l] < 0 ? 1. : 0.;
  }
  return counts;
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
  if (4 * columns.cols() <= batch<Scalar>)
    solve_columns<Scalar, 1>(first_rows, second_rows, lower, alpha, beta, columns);
  else
    solve_columns<Scalar, batch<Scalar>>(first_rows, second_rows, lower, alpha, beta, columns);
}

template <typename Scalar>
std::vector<Index> Pencil<Scalar>::count_negative_pivots(const std::vector<double> &shifts) const
    requires(!is_complex<Scalar>) {
  const auto n_shifts = static_cast<Index>(shifts.size());
  std::vector<Index> counts(n_shifts);
  const auto cost = static_cast<double>(first_rows.size() * (lower + 1) * count_lanes);
  parallel_for((n_shifts + count_lanes - 1) / count_lanes, cost, [&](Index begin, Index end) {
    CountWindow window(first_rows, second_rows, lower);
    for (Index b = begin * count_lanes; b < end * count_lanes; b += count_lanes) {
      const Index n_used = std::min(count_lanes, n_shifts - b);
      CountWindow::Pack minus_shifts{};
      for (Index l = 0; l < count_lanes; ++l)
        minus_shifts[l] = -shifts[b + std::min(l, n_used - 1)];
      const CountWindow::Pack found = count_batch(window, minus_shifts);
      for (Index l = 0; l < n_used; ++l)
        counts[b + l] = static_cast<Index>(found[l]);
    }
  });
  return counts;
}

template class Pencil<double>;
template class Pencil<Complex>;

} // namespace ultradeal::internal

#include "algebra/partial_lu.h"
#include "algebra/columns.h"
#include "algebra/lapack_calls.h"
#include "algebra/substitution.h"

#include <numeric>
#include <span>

namespace ultradeal::internal {

using namespace lapack;

namespace {

/// Each postponed unknown repeats a factorisation, so after this many the rest follow them.
constexpr int most_postponements = 16;

} // namespace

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
  GatheredRows<Scalar> work(lower.rows(), right_side.cols());
  work.read(right_side, rows);
  substitute_lower<Scalar>(lower, Diagonal::unit, work.matrix);
  work.write(right_side, rows);
}

template <typename Scalar>
void PartialLu<Scalar>::backward(const ConstMatrixView<Scalar> &right_side,
                                 MatrixView<Scalar> x) const {
  const Index count = n_eliminated();
  GatheredRows<Scalar> work(lower.rows(), x.cols());
  work.read(right_side, std::span(rows).first(count));
  work.read(x, std::span(columns).subspan(count), count);
  substitute_upper<Scalar>(lower, upper, work.matrix);
  work.write(x, std::span(columns).first(count));
}

template class PartialLu<double>;
template class PartialLu<Complex>;

} // namespace ultradeal::internal

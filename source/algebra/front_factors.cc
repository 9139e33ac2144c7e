#include "algebra/front_factors.h"
#include "algebra/columns.h"
#include "algebra/lapack_calls.h"
#include "algebra/substitution.h"

#include <algorithm>
#include <numeric>
#include <span>

namespace ultradeal::internal {

namespace {

/// Beside its column, a smaller asymmetry is rounding error, which iterative refinement removes.
constexpr double largest_asymmetry = 1e-12;
/// Two square blocks of this side stay in the nearest cache.
constexpr Index mirror_block = 32;

/// Calls visit(i, j) below the diagonal, in an order that suits reading (j, i) too, while it
/// returns true.
template <typename Visit>
bool all_below_diagonal(Index n, const Visit &visit) {
  for (Index column = 0; column < n; column += mirror_block)
    for (Index row = column; row < n; row += mirror_block) {
      bool holds = true;
      for (Index j = column; j < std::min(n, column + mirror_block); ++j)
        for (Index i = std::max(row, j + 1); i < std::min(n, row + mirror_block); ++i)
          holds &= visit(i, j);
      if (!holds)
        return false;
    }
  return true;
}

/// Eliminates leading unknowns of the lower triangle of a weighted matrix, up to `count`, while
/// their pivots have this sign and are stable. Returns their number.
Index eliminate_definite(MatrixView<double> lower, Index count, double sign,
                         const Vector<double> &inverse_weights) {
  const Index n = lower.rows();
  Matrix<double> panel = sign * lower.leftCols(count);
  const int failed = count == 0 ? 0
                                : LAPACKE_dpotrf_work(lapack::layout, 'L', lapack::to_int(count),
                                                      panel.data(), lapack::to_int(n));
  lapack::check(std::min(0, failed), "potrf");
  const Index n_definite = failed > 0 ? failed - 1 : count;
  panel.block(n_definite, 0, count - n_definite, n_definite) =
      sign * lower.block(n_definite, 0, count - n_definite, n_definite);
  solve_triangular<double>('R', 'T', panel.topLeftCorner(n_definite, n_definite),
                           panel.bottomLeftCorner(n - n_definite, n_definite));
  Index kept = 0;
  while (kept < n_definite &&
         panel.col(kept)
                 .tail(n - kept)
                 .cwiseProduct(inverse_weights.tail(n - kept))
                 .cwiseAbs()
                 .maxCoeff() <=
             largest_multiplier * std::abs(panel(kept, kept) * inverse_weights[kept]))
    ++kept;
  lower.leftCols(kept) = panel.leftCols(kept);
  add_gram_matrix(-sign, lower.bottomLeftCorner(n - kept, kept),
                  lower.bottomRightCorner(n - kept, n - kept));
  return kept;
}

void renumber_places(std::vector<Index> &places, const std::vector<Index> &numbers) {
  for (Index &place : places)
    place = numbers[place];
}

} // namespace

template <typename Scalar>
bool is_symmetric(const Matrix<Scalar> &matrix, const Vector<double> &weights) {
  if (is_complex<Scalar> || weights.size() == 0)
    return false;
  Vector<double> limits(matrix.cols());
  for (Index j = 0; j < matrix.cols(); ++j)
    limits[j] = largest_asymmetry * largest_entry(matrix.col(j));
  return all_below_diagonal(matrix.rows(), [&](Index i, Index j) {
    return std::abs(weights[i] * matrix(i, j) - weights[j] * matrix(j, i)) <=
           std::min(std::abs(weights[i]) * limits[j], std::abs(weights[j]) * limits[i]);
  });
}

template <typename Scalar>
FrontFactors<Scalar>::FrontFactors(Matrix<Scalar> matrix, Index count,
                                   const Vector<double> &weights) {
  std::vector<Index> others(matrix.rows());
  std::iota(others.begin(), others.end(), 0);
  if constexpr (!is_complex<Scalar>)
    if (weights.size() > 0) {
      eliminate_symmetric(matrix, count, weights);
      others.assign(order[0].begin() + n_symmetric(), order[0].end());
    }
  if (count == n_symmetric()) {
    remainder = std::move(matrix);
    remaining = {others, others};
    return;
  }
  rest.emplace(std::move(matrix), count - n_symmetric());
  renumber_places(rest->rows, others);
  renumber_places(rest->columns, others);
  remainder = std::move(rest->remainder);
  remaining[0].assign(rest->rows.begin() + rest->n_eliminated(), rest->rows.end());
  remaining[1].assign(rest->columns.begin() + rest->n_eliminated(), rest->columns.end());
}

template <typename Scalar>
void FrontFactors<Scalar>::eliminate_symmetric(Matrix<double> &matrix, Index count,
                                               const Vector<double> &weights) {
  const Index n = matrix.rows();
  // The sign that most pivots have becomes the positive one, and those go first.
  const Vector<double> pivots = matrix.diagonal().cwiseProduct(weights).head(count);
  const double sign = pivots.cwiseSign().sum() < 0 ? -1 : 1;
  std::vector<Index> &places = order[0];
  places.resize(n);
  std::iota(places.begin(), places.end(), 0);
  const Index n_leading = std::stable_partition(places.begin(), places.begin() + count,
                                                [&](Index k) { return sign * pivots[k] > 0; }) -
                          places.begin();
  order[1] = places;
  row_weights = sign * weights(places);
  if (!std::ranges::is_sorted(places))
    matrix = matrix(places, places).eval();
  for (Index j = 0; j < n; ++j)
    matrix.col(j).tail(n - j).array() *= row_weights.tail(n - j).array();

  const Vector<double> inverses = row_weights.cwiseInverse();
  Index done = n_positive = eliminate_definite(matrix, n_leading, 1, inverses);
  done += eliminate_definite(matrix.bottomRightCorner(n - done, n - done), count - done, -1,
                             inverses.tail(n - done));
  Matrix<double> complement(n - done, n - done);
  const auto lower = matrix.bottomRightCorner(n - done, n - done);
  complement.diagonal() = lower.diagonal().cwiseProduct(inverses.tail(n - done));
  all_below_diagonal(n - done, [&](Index i, Index j) {
    complement(i, j) = lower(i, j) * inverses[done + i];
    complement(j, i) = lower(i, j) * inverses[done + j];
    return true;
  });
  matrix.conservativeResize(Eigen::NoChange, done);
  if constexpr (!is_complex<Scalar>)
    cholesky = std::exchange(matrix, std::move(complement));
}

template <typename Scalar>
void FrontFactors<Scalar>::renumber(const std::vector<Index> &row_numbers,
                                    const std::vector<Index> &column_numbers) {
  for (const int side : {0, 1}) {
    const std::vector<Index> &numbers = side == 0 ? row_numbers : column_numbers;
    renumber_places(order[side], numbers);
    renumber_places(remaining[side], numbers);
    if (rest)
      renumber_places(side == 0 ? rest->rows : rest->columns, numbers);
  }
}

template <typename Scalar>
void FrontFactors<Scalar>::forward(MatrixView<Scalar> right_side) const {
  if (const Index count = n_symmetric(); count > 0) {
    GatheredRows<Scalar> rows(cholesky.rows(), right_side.cols());
    rows.read(right_side, order[0]);
    auto &work = rows.matrix;
    work.array().colwise() *= row_weights.array();
    substitute_lower<Scalar>(cholesky, Diagonal::stored, work);
    work.middleRows(n_positive, count - n_positive) *= -1;
    work.bottomRows(work.rows() - count).array().colwise() /=
        row_weights.tail(work.rows() - count).array();
    rows.write(right_side, order[0]);
  }
  if (rest)
    rest->forward(right_side);
}

template <typename Scalar>
void FrontFactors<Scalar>::backward(const ConstMatrixView<Scalar> &right_side,
                                    MatrixView<Scalar> x) const {
  if (rest)
    rest->backward(right_side, x);
  if (const Index count = n_symmetric(); count > 0) {
    GatheredRows<Scalar> work(cholesky.rows(), x.cols());
    work.read(right_side, std::span(order[0]).first(count));
    work.read(x, std::span(order[1]).subspan(count), count);
    substitute_transposed<Scalar>(cholesky, work.matrix);
    work.write(x, std::span(order[1]).first(count));
  }
}

template bool is_symmetric(const Matrix<double> &, const Vector<double> &);
template bool is_symmetric(const Matrix<Complex> &, const Vector<double> &);
template class FrontFactors<double>;
template class FrontFactors<Complex>;

} // namespace ultradeal::internal

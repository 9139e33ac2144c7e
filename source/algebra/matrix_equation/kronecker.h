#pragma once

#include "algebra/banded_matrix.h"
#include "algebra/lapack.h"

#include <vector>

namespace ultradeal::internal {

/// The map from X to sum_k A_k X C_k^T, as the pairs (A_k, C_k).
template <typename Scalar>
using KroneckerSum = std::vector<std::array<BandedMatrix<Scalar>, 2>>;

/// Calls add(row, column, value) for each entry of the map that is not zero. X and its image are
/// numbered down their columns.
template <typename Scalar, typename Add>
void for_each_entry(const KroneckerSum<Scalar> &sum, const Add &add) {
  if (sum.empty())
    return;
  // With the factors' entries in columns, all the sums over k are one matrix product.
  std::array<std::vector<Size>, 2> places;
  std::array<Matrix<Scalar>, 2> entries;
  for (const int axis : {0, 1}) {
    BandedMatrix<double> pattern = sum[0][axis].magnitudes();
    for (std::size_t k = 1; k < sum.size(); ++k)
      pattern = pattern + sum[k][axis].magnitudes();
    for (Index i = 0; i < pattern.rows(); ++i)
      for (Index j = pattern.row_begin(i); j < pattern.row_end(i); ++j)
        if (pattern(i, j) != 0)
          places[axis].push_back({i, j});
    entries[axis] = Matrix<Scalar>::NullaryExpr(
        std::ssize(places[axis]), std::ssize(sum),
        [&](Index p, Index k) { return sum[k][axis](places[axis][p][0], places[axis][p][1]); });
  }
  const Matrix<Scalar> values = product(entries[0], Form::plain, entries[1], Form::transposed);
  for (Index q = 0; q < values.cols(); ++q)
    for (Index p = 0; p < values.rows(); ++p)
      if (values(p, q) != Scalar(0))
        add(places[0][p][0] + sum[0][0].rows() * places[1][q][0],
            places[0][p][1] + sum[0][0].cols() * places[1][q][1], values(p, q));
}

} // namespace ultradeal::internal

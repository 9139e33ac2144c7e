#pragma once

#include "algebra/banded_matrix.h"

namespace ultradeal::internal {

/// The QR factors of K dense rows stacked on an (n - K) x n banded matrix, in time and memory
/// linear in n (Olver and Townsend, SIAM Review 55, 2013). Beyond its band, each row of R is a
/// combination of the dense rows, and only the K weights are stored.
template <typename Scalar>
class AlmostBandedQr {
public:
  AlmostBandedQr(const Matrix<Scalar> &dense, const BandedMatrix<Scalar> &band);

  /// The n x m solution for which the band gives these (n - K) x m values and the dense rows 0.
  Matrix<Scalar> solve(const Matrix<Scalar> &right_sides) const;

private:
  void solve_column(Scalar *x) const;

  Matrix<Scalar> dense_rows;
  Vector<double> row_scales;
  Index lower, width;
  /// Column i holds `width` entries of row i of R, and then its weights.
  Matrix<Scalar> triangle;
  /// The Givens rotation (r, i) combines rows i and i + r + 1.
  Matrix<Scalar> cosines, sines;
};

} // namespace ultradeal::internal

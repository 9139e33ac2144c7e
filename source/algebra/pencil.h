#pragma once

#include "algebra/banded_matrix.h"

#include <vector>

namespace ultradeal::internal {

/// It is fraction * 2^exponent, since it would overflow.
struct Determinant {
  double fraction;
  Index exponent;
};

/// The linear combinations of two or more square banded matrices, laid out for elimination.
template <typename Scalar>
class Pencil {
public:
  explicit Pencil(const std::vector<BandedMatrix<Scalar>> &terms);

  Index size() const { return rows[0].cols(); }

  /// Overwrites each column j with the solution of (sum_k weights(j, k) term_k) x = column.
  /// Eliminates with partial pivoting, many columns at a time, and keeps no factors: computing
  /// them costs less than loading them. A singular member gives a huge solution.
  void solve(const Matrix<Scalar> &weights, MatrixView<Scalar> columns) const;

  /// Of term_0 - shift * term_1, for each shift, by elimination without pivoting. For real pencils.
  std::vector<Determinant> determinants(const std::vector<double> &shifts) const;

private:
  Index lower = 0;
  /// By term. Column i holds row i of the band.
  std::vector<Matrix<Scalar>> rows;
};

template <>
std::vector<Determinant> Pencil<double>::determinants(const std::vector<double> &shifts) const;

} // namespace ultradeal::internal

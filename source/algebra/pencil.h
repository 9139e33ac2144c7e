#pragma once

#include "algebra/banded_matrix.h"

#include <vector>

namespace ultradeal::internal {

/// It is fraction * 2^exponent, since it would overflow.
struct Determinant {
  double fraction;
  Index exponent;
};

/// The family alpha * first + beta * second of square banded matrices, laid out for elimination.
template <typename Scalar>
class Pencil {
public:
  Pencil(const BandedMatrix<Scalar> &first, const BandedMatrix<Scalar> &second);

  Index size() const { return first_rows.cols(); }

  /// Overwrites each column j with the solution of (alpha[j] first + beta[j] second) x = column.
  /// Eliminates with partial pivoting, many columns at a time, and keeps no factors: computing
  /// them costs less than loading them. A singular member gives a huge solution.
  void solve(const Vector<Scalar> &alpha, const Vector<Scalar> &beta,
             MatrixView<Scalar> columns) const;

  /// Of first - shift * second, for each shift, by elimination without pivoting. For real pencils.
  std::vector<Determinant> determinants(const std::vector<double> &shifts) const;

private:
  Index lower;
  /// Column i holds row i of the band.
  Matrix<Scalar> first_rows, second_rows;
};

template <>
std::vector<Determinant> Pencil<double>::determinants(const std::vector<double> &shifts) const;

} // namespace ultradeal::internal

#pragma once

#include "algebra/lapack.h"
#include "algebra/pencil.h"

#include <map>
#include <optional>

namespace ultradeal::internal {

/// Solves A_1 Z C_1^T + A_2 Z C_2^T = F as Bartels and Stewart do, for any banded A_1 and A_2.
/// Only the pencil (C_1, C_2) is made triangular: each column of Z then costs one banded solve.
template <typename Scalar>
class TriangularSweep {
public:
  /// By the Schur form of C^-1 C_2 or C^-1 C_1, for the best-conditioned combination C.
  /// Returns nothing if every combination is ill-conditioned.
  static std::optional<TriangularSweep> by_schur(const BandedMatrix<Scalar> &c1,
                                                 const BandedMatrix<Scalar> &c2);

  /// By the QZ algorithm, which inverts nothing and takes over ten times as long.
  static TriangularSweep by_qz(const BandedMatrix<Scalar> &c1, const BandedMatrix<Scalar> &c2);

  Matrix<Scalar> solve(const BandedMatrix<Scalar> &a1, const BandedMatrix<Scalar> &a2,
                       const Matrix<Scalar> &right_side) const;

private:
  using Mixture = Eigen::Matrix<Scalar, 2, 2>;
  struct Rows;

  TriangularSweep(SchurForm<Scalar> form, const Mixture &mixture);

  /// Solves for the one or two columns of the diagonal block that starts at `column`.
  void solve_block(const Rows &rows, Index column, Index width, Matrix<Scalar> &y) const;

  /// With Z = Y right^T, the equation is A_1' Y first^T + A_2' Y second^T = F left, where
  /// (A_1', A_2') is the mixture times (A_1, A_2), and an empty `second` is the identity.
  SchurForm<Scalar> form;
  Mixture mixture;
  /// The complex triangular form of each 2 x 2 block of a real form, by its first column.
  std::map<Index, SchurForm<Complex>> pairs;
};

} // namespace ultradeal::internal

#pragma once

#include "algebra/types.h"

#include <vector>

namespace ultradeal::internal {

/// Solves A_0 X + A_1 X + A_2 X + c X = F, in which each matrix acts along its own axis of an
/// array, by their Schur forms. Those stay well conditioned where eigenvectors would not, as with a
/// strong drift.
class KroneckerSum {
public:
  /// Each matrix is taken to be diagonal, but for the rows and columns that are listed. Small
  /// eigenvalues keep more digits if the list starts with the largest entries.
  KroneckerSum(ByAxis<Matrix<Complex>> matrices, const ByAxis<std::vector<Index>> &coupled);

  Matrix<Complex> solve(Matrix<Complex> right_side, Complex shift) const;

private:
  Matrix<Complex> turned(Matrix<Complex> array, bool is_inverse) const;
  void solve_slab(Eigen::Map<Matrix<Complex>> slab, Complex shift) const;

  Size shape;
  /// Upper triangular; and the unitary matrices, which are empty where those are diagonal.
  ByAxis<Matrix<Complex>> triangles, bases;
};

} // namespace ultradeal::internal

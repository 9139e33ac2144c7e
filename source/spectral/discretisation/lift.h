#pragma once

#include "spectral/problem/linear_problem.h"

namespace ultradeal::internal {

/// For each variable, the K x n coefficients of the data of the conditions along it.
template <typename Scalar>
using EdgeData = std::array<Matrix<Scalar>, 2>;

/// The Kx x Ky amounts by which the data break the compatibility condition: each condition in x,
/// applied to the data of each condition in y, less the converse.
template <typename Scalar>
Matrix<Scalar> mismatch(const std::array<Matrix<Scalar>, 2> &constraints,
                        const EdgeData<Scalar> &data);

/// Finds coefficients of one size that meet a problem's conditions.
template <typename Scalar>
class Lift {
public:
  Lift(const LinearProblem<Scalar> &problem, Size size);

  /// Where the data disagree, those of one direction are changed by the least amount in the L2
  /// norm, which confines the change to the corner. Absorbing it in low modes instead would give
  /// a well-resolved solution of another problem.
  Matrix<Scalar> operator()(EdgeData<Scalar> data) const;

private:
  std::array<Matrix<Scalar>, 2> constraints, liftings;
  /// The variable along which the changed data run.
  int changed;
  Matrix<Scalar> least_change;
};

} // namespace ultradeal::internal

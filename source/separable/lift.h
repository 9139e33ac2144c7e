#pragma once

#include "algebra/matrix_equation/matrix_equation.h"
#include "separable/linear_problem.h"

namespace ultradeal::internal {

/// For each variable, the K x n coefficients of the data of the conditions along it.
template <typename Scalar>
using EdgeData = std::array<Matrix<Scalar>, 2>;

/// The Kx x Ky amounts by which the data break the compatibility condition: each condition in x,
/// applied to the data of each condition in y, less the converse.
template <typename Scalar>
Matrix<Scalar> mismatch(const std::array<Matrix<Scalar>, 2> &constraints,
                        const EdgeData<Scalar> &data);

/// The values of the conditions' functionals on some coefficients.
template <typename Scalar>
EdgeData<Scalar> edge_values(const MatrixEquation<Scalar> &equation, const Matrix<Scalar> &x);

/// Changes coefficients by the least amount that makes them meet the conditions without data.
template <typename Scalar>
class Projection {
public:
  explicit Projection(const MatrixEquation<Scalar> &equation);
  void operator()(Matrix<Scalar> &x) const;

private:
  std::array<Matrix<Scalar>, 2> constraints, inverses;
};

/// Finds coefficients of one size that meet a problem's conditions.
template <typename Scalar>
class Lift {
public:
  Lift(const LinearProblem<Scalar> &problem, Size size);

  /// Where the data disagree, those of one direction are changed by the least amount in the L2
  /// norm, which confines the change to the corner. Absorbing it in low modes instead would give
  /// a well-resolved solution of another problem.
  EdgeData<Scalar> compatible(EdgeData<Scalar> data) const;

  /// Meets the data as compatible() leaves them.
  Matrix<Scalar> operator()(EdgeData<Scalar> data) const;

private:
  std::array<Matrix<Scalar>, 2> constraints, liftings;
  /// The variable along which the changed data run.
  int changed;
  /// It takes O(n^2), so it waits until some data disagree.
  mutable Matrix<Scalar> least_change;
};

} // namespace ultradeal::internal

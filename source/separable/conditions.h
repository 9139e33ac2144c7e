#pragma once

#include "model/sampling.h"

namespace ultradeal::internal {

/// A condition varies along its edge, or holds a derivative along it. It is then no functional in
/// one variable, so the problem is no matrix equation.
class NotSeparable : public std::exception {};

/// A derivative at a point of [-1, 1], or its integral, times a weight.
template <typename Scalar>
struct FunctionalTerm {
  std::optional<double> point;
  unsigned int order;
  /// Chebyshev coefficients; one number for a point.
  Vector<Scalar> weight;
};

/// A linear functional that acts along one variable, set equal to a function of the other.
/// It is scaled so that its highest derivative at a point has the weight 1 in the user's units.
template <typename Scalar>
struct Condition {
  std::vector<FunctionalTerm<Scalar>> terms;
  Approximation<Scalar> data;
  /// Scaled in the same way, and restricted to its edge.
  Requirement stated;

  /// The functional's values on T_0 ... T_(n-1).
  Vector<Scalar> functional(Index n) const;
};

template <typename Scalar>
struct Conditions {
  /// By the variable along which they act: Left and Right are in along[0].
  std::array<std::vector<Condition<Scalar>>, 2> along;

  /// The K x n matrix of the functionals along one variable.
  Matrix<Scalar> matrix(int axis, Index n) const;

  /// The K x n matrix of their data's coefficients.
  Matrix<Scalar> data(int axis, Index n) const;
};

/// Reads the edges' conditions, the constraints, and periodicity for an equation of these orders.
template <typename Scalar>
Conditions<Scalar> read_conditions(const ProblemData &problem, Orders orders, Size largest);

} // namespace ultradeal::internal

#pragma once

#include "spectral/problem/conditions.h"
#include "spectral/problem/separable_form.h"

namespace ultradeal::internal {

/// A linear problem in Chebyshev series, mapped to [-1, 1]^2, at no particular size.
template <typename Scalar>
struct LinearProblem {
  ProblemData stated;
  CoefficientTable<Scalar> coefficients;
  /// The relative error of the least accurate coefficient.
  double coefficient_error = epsilon;
  Orders orders{};
  SeparableForm<Scalar> form;
  Approximation<Scalar> source;
  Conditions<Scalar> conditions;
  /// Whether any constant can be added to a solution.
  bool is_up_to_constant = false;
  /// The first coefficient or datum that no series resolves, if any.
  std::string rough_data;
  /// Where a coefficient jumps, its derivative is missing from the equation, so no size helps.
  bool has_rough_coefficient = false;

  /// Whether there are conditions in a variable, and all on one edge.
  bool starts_at_one_edge(int axis) const;
  /// Makes the equations in one variable from orders[axis] more coefficients; see truncation().
  BandedMatrix<Scalar> cut(int axis, Index n_equations) const;
  /// Whether the source and the conditions' data are all zero.
  bool is_homogeneous() const;

  /// The size of the weakest of the variables' highest derivatives. A right side of this size
  /// gives a solution of about 1.
  double stiffness() const;

  /// The coefficients in one variable that the data need, for this relative accuracy.
  Index size_of_data(int axis, double accuracy) const;
};

/// Extracts the operator, the right side and the conditions, sampling the data on at most about
/// `largest` points. Throws an InputError unless the conditions are independent and suit the
/// equation's orders.
template <typename Scalar>
LinearProblem<Scalar> make_linear_problem(const ProblemData &problem, Size largest);

} // namespace ultradeal::internal

#pragma once

#include "model/model.h"
#include "separable/conditions.h"
#include "separable/separable_form.h"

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
  /// The largest relative error of the series of such a datum.
  double rough_error = 0;
  /// Where a coefficient jumps, its derivative is missing from the equation, so no size helps.
  bool has_rough_coefficient = false;

  /// Whether there are conditions in a variable, and all on one edge.
  bool starts_at_one_edge(int axis) const;
  /// Makes the equations in one variable from orders[axis] more coefficients; see truncation().
  BandedMatrix<Scalar> cut(int axis, Index n_equations) const;

  /// The size of the weakest of the variables' highest derivatives. A right side of this size
  /// gives a solution of about 1.
  double stiffness() const;

  /// The coefficients in one variable that the data need, for this relative accuracy.
  Index size_of_data(int axis, double accuracy) const;
};

/// Extracts the operator, the right side and the conditions, sampling the data on at most about
/// `largest` points. The model must have one linear equation on one rectangle. Throws NotSeparable
/// if it is no matrix equation or, unless that is 0, if a coefficient in both variables exceeds
/// `highest_degree`, and an InputError if its conditions are dependent.
template <typename Scalar>
LinearProblem<Scalar> make_linear_problem(const Model &model, Size largest,
                                          Index highest_degree = 0, bool gives_up_if_local = false);

} // namespace ultradeal::internal

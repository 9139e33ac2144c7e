#pragma once

#include "chebyshev/approximation.h"
#include "expression/evaluator.h"
#include "expression/input_error.h"
#include "problem/problem_data.h"

namespace ultradeal::internal {

/// An expression as a function on a problem's domain. Its integrals, and the
/// derivatives of functions that are known only by value, are taken through Chebyshev series.
class SampledFunction {
public:
  /// `role` names the function in messages: "the right side", say. If the problem has a time, the
  /// function is taken at a generic one.
  SampledFunction(const Expression &e, const ProblemData &problem, std::string role);

  /// Throws an InputError at a value that is not finite.
  template <typename Scalar>
  Matrix<Scalar> values(const Grid &grid, const Evaluator::Inputs &inputs = {}) const;
  template <typename Scalar>
  Matrix<Scalar> values_on(const Lattice &lattice) const;

  /// For values that may be infinite or NaN.
  const Evaluator &unchecked() const { return evaluator; }

  /// The same at a list of points.
  template <typename Scalar = double>
  Vector<Scalar> values_at(const Points &points) const;

  /// Adaptively, on at most about `largest` points.
  template <typename Scalar>
  Approximation<Scalar> approximate(Size largest, bool gives_up_if_local = false) const;

  /// See find_landmarks().
  Grid landmarks() const;

private:
  const ProblemData &problem;
  std::string role;
  Expression expression;
  Evaluator evaluator;
};

/// The expression with a Chebyshev series in place of each integral of known functions, and of each
/// function that is differentiated but known only by its values. Those that follow the problem's
/// time stay as they are.
Expression make_evaluable(const Expression &e, const ProblemData &problem);

/// The same after fixing the problem's time, if it has one.
Expression at_generic_time(const Expression &e, const ProblemData &problem);

/// A function is not finite on an edge, as 1/r is on an axis, or at an isolated point. Patches can
/// take that.
struct NotFiniteOnEdge : InputError {
  explicit NotFiniteOnEdge(const InputError &error) : InputError(error) {}
};

/// Throws an InputError that explains a value which is not finite. `place` may be empty.
[[noreturn]] void reject_value(const std::string &role, Complex value, const std::string &place,
                               bool is_on_edge = false);

/// Completes an expression, and throws an InputError if it holds an unknown.
Expression known_expression(const Expression &e, const ProblemData &problem);

/// The problem must have one.
Expression exact_expression_of(const ProblemData &problem, unsigned int unknown = 0);
SampledFunction exact_solution_of(const ProblemData &problem, unsigned int unknown = 0);

/// The expression with a function in place of each unknown.
Expression with_solution(const Expression &e, const std::vector<Expression> &opaque_functions);

} // namespace ultradeal::internal

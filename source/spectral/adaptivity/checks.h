#pragma once

#include "chebyshev/field.h"
#include "spectral/adaptivity/regions.h"
#include "spectral/problem/linear_problem.h"

/// Checks that do not depend on the discretisation: they put the solution into the user's own
/// expressions, at points off its grid and outside its singular corners.
namespace ultradeal::internal {

template <typename Scalar>
struct Candidate {
  FieldPointer<Scalar> field;
  double scale;
  CornerFlags singular_corners;
};

struct Defect {
  /// The largest residual, relative to the size of the terms.
  double relative = 0;
  /// The least relative error of the solution that could leave such a residual, by Bernstein's
  /// and Markov's bounds on the derivatives of a polynomial.
  double implied_error = 0;

  void include(const Defect &other) {
    relative = std::max(relative, other.relative);
    implied_error = std::max(implied_error, other.implied_error);
  }
};

/// The error is no polynomial of the solution's degree, so the bounds hold only roughly.
inline constexpr double bound_margin = 10;

/// How much one derivative can magnify a polynomial with n coefficients at a point of [-1, 1].
double magnification(Index n, double point);

template <typename Scalar>
Defect check_equation(const LinearProblem<Scalar> &problem, const Candidate<Scalar> &solution);

template <typename Scalar>
Defect check_conditions(const LinearProblem<Scalar> &problem, const Candidate<Scalar> &solution);

/// The largest difference from the problem's exact solution, relative to that one's magnitude.
/// The `floating` unknowns are compared up to a constant.
template <typename Scalar>
std::optional<double> true_error(const ProblemData &problem, const Field<Scalar> &solution,
                                 const std::vector<unsigned int> &floating,
                                 const Exclusion &is_left_out);

} // namespace ultradeal::internal

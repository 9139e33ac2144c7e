#pragma once

#include "spectral/adaptivity/regions.h"
#include "spectral/problem/linear_problem.h"

/// Checks that do not depend on the discretisation: they put the solution into the user's own
/// expressions, at points off its grid and outside its singular corners.
namespace ultradeal::internal {

template <typename Scalar>
struct Candidate {
  std::shared_ptr<const Series<Scalar>> series;
  double scale;
  CornerFlags singular_corners;
};

struct Defect {
  /// The largest residual, relative to the size of the terms.
  double relative = 0;
  /// The least relative error of the solution that could leave such a residual, by Bernstein's
  /// and Markov's bounds on the derivatives of a polynomial.
  double implied_error = 0;
};

template <typename Scalar>
Defect check_equation(const LinearProblem<Scalar> &problem, const Candidate<Scalar> &solution);

template <typename Scalar>
Defect check_conditions(const LinearProblem<Scalar> &problem, const Candidate<Scalar> &solution);

/// The largest difference from the problem's exact solution, relative to that one's magnitude.
template <typename Scalar>
std::optional<double> true_error(const LinearProblem<Scalar> &problem,
                                 const Candidate<Scalar> &solution);

} // namespace ultradeal::internal

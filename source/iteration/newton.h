#pragma once

#include "iteration/discrete_problem.h"

namespace ultradeal::internal {

/// The residual before each step, relative to the first.
struct NewtonHistory {
  std::vector<double> residuals;
  double first = 0;
};

/// Newton's method on a discrete problem. It judges a step by the next correction, not by the
/// residual, so the equations' units do not matter (Deuflhard, Newton Methods, 2004).
///
/// Each function overwrites x, and on success returns the relative size of the last correction if
/// that was rounding noise, and otherwise 0.
template <typename Scalar>
class Newton {
public:
  Newton(DiscreteProblem<Scalar> &problem, NewtonHistory &history, Progress progress)
      : problem(problem), history(history), progress(std::move(progress)) {}

  /// For a linear problem: one step, and iterative refinement.
  std::optional<double> solve_linear(Vector<Scalar> &x);
  /// Newton's method with damping.
  std::optional<double> solve(Vector<Scalar> &x);
  /// Newton's method that gives up after a few lightly damped steps. For a guess that is close.
  std::optional<double> solve_if_near(Vector<Scalar> &x);
  /// Follows F(x) = (1 - t) F(start) from t = 0 to 1. On failure, x is the last point reached.
  std::optional<double> follow(Vector<Scalar> &x);

  /// The t, from 0 to 1, of the last point that follow() reached.
  double reached = 0;

private:
  struct Effort;
  std::optional<double> iterate(Vector<Scalar> &x, const Effort &effort);
  std::optional<double> refine(Vector<Scalar> &x, Vector<Scalar> correction);
  Vector<Scalar> residual(const Vector<Scalar> &x) const;
  void record(const Vector<Scalar> &defect);

  DiscreteProblem<Scalar> &problem;
  NewtonHistory &history;
  Progress progress;
  /// What continuation takes from the residual, if it is under way.
  Vector<Scalar> offset;
};

} // namespace ultradeal::internal

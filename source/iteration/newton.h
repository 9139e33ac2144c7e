#pragma once

#include "iteration/discrete_problem.h"

namespace ultradeal::internal {

/// The residual before each step, relative to the first.
struct NewtonHistory {
  std::vector<double> residuals;
  double first = 0;
};

/// On success, by unknown: the size of the last correction if that was rounding noise, and
/// otherwise 0.
using Leftover = std::optional<Vector<double>>;

/// Newton's method on a discrete problem. It judges a step by the next correction, not by the
/// residual, so the equations' units do not matter (Deuflhard, Newton Methods, 2004).
/// Each function overwrites x.
template <typename Scalar>
class Newton {
public:
  Newton(DiscreteProblem<Scalar> &problem, NewtonHistory &history, Progress progress)
      : problem(problem), history(history), progress(std::move(progress)) {}

  /// For a linear problem: one step, and iterative refinement.
  Leftover solve_linear(Vector<Scalar> &x);
  /// Newton's method with damping.
  Leftover solve(Vector<Scalar> &x);
  /// Newton's method that gives up after a few lightly damped steps. For a guess that is close.
  Leftover solve_if_near(Vector<Scalar> &x);
  /// Follows F(x) = (1 - t) F(start) from t = 0 to 1. On failure, x is the last point reached.
  Leftover follow(Vector<Scalar> &x);

  /// The t, from 0 to 1, of the last point that follow() reached.
  double reached = 0;

private:
  struct Effort;
  Leftover iterate(Vector<Scalar> &x, const Effort &effort);
  /// After a step that contracted fast: Broyden's updates in place of new derivatives. Returns
  /// whether they reached this relative accuracy. If not, x is the last iterate at which they still
  /// contracted.
  bool follow_secants(Vector<Scalar> &x, const Vector<Scalar> &step, Vector<Scalar> correction,
                      double accuracy);
  Leftover refine(Vector<Scalar> &x, Vector<Scalar> correction);
  /// By unknown: what a change of x is relative to.
  Vector<double> weights_at(const Vector<Scalar> &x, const Vector<double> &at_least) const;
  /// The largest change of any unknown, relative to that unknown.
  double relative_change(const Vector<Scalar> &change, const Vector<Scalar> &x) const;
  Vector<double> no_leftover(const Vector<Scalar> &x) const { return 0 * problem.sizes(x); }
  Vector<Scalar> residual(const Vector<Scalar> &x) const;
  void record(const Vector<Scalar> &defect);

  DiscreteProblem<Scalar> &problem;
  NewtonHistory &history;
  Progress progress;
  /// What continuation takes from the residual, if it is under way.
  Vector<Scalar> offset;
};

} // namespace ultradeal::internal

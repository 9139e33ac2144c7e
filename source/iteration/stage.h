#pragma once

#include "iteration/newton.h"
#include "model/model.h"

namespace ultradeal::internal {

/// Solves one model at one resolution after another: by Newton's method, or for eigenvalues.
template <typename Scalar>
class Iteration {
public:
  /// It refers to the model. An iteration that `gives_up_early` tries neither continuation nor
  /// other guesses.
  Iteration(const Model &model, double tolerance, bool gives_up_early, Progress progress);

  /// Starts from an earlier stage, if one is given and has not failed.
  Stage<Scalar> solve(DiscreteProblem<Scalar> &discrete, const Stage<Scalar> *earlier);

private:
  Vector<Scalar> initial_guess(const DiscreteProblem<Scalar> &discrete) const;
  /// For a nonlinear problem with no guess of its own: the edges' values spread inward, then about
  /// 1 and 1000.
  std::vector<Vector<Scalar>> other_guesses(const DiscreteProblem<Scalar> &discrete) const;
  Leftover find_root(DiscreteProblem<Scalar> &discrete, Vector<Scalar> &x, bool is_guess,
                     Stage<Scalar> &stage);
  /// Gives a stage its field, its scales and its errors of rounding and of balance. `leftover` is
  /// Newton's.
  void measure(DiscreteProblem<Scalar> &discrete, const Vector<Scalar> &x, const Leftover &leftover,
               const Stage<Scalar> *earlier, Stage<Scalar> &stage) const;

  const Model &model;
  const ProblemData &problem;
  double tolerance;
  bool gives_up_early;
  Progress progress;
  std::map<unsigned int, SampledFunction> guesses;
  NewtonHistory history;
};

/// For the result of one linear solve, without its rounding error. A result that is not finite is a
/// failure.
template <typename Scalar>
Stage<Scalar> stage_of(const Model &model, const DiscreteProblem<Scalar> &discrete,
                       Vector<Scalar> x);

} // namespace ultradeal::internal

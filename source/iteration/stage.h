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
  std::optional<double> find_root(DiscreteProblem<Scalar> &discrete, Vector<Scalar> &x,
                                  bool is_guess, Stage<Scalar> &stage);

  const Model &model;
  const ProblemData &problem;
  double tolerance;
  bool gives_up_early;
  Progress progress;
  std::map<unsigned int, SampledFunction> guesses;
  NewtonHistory history;
};

/// The field plus a multiple of one unknown's free mode.
template <typename Scalar>
Field<Scalar> with_free_mode(const Field<Scalar> &field, const Component &component,
                             Scalar multiple) {
  std::vector<Series<Scalar>> series = field.all();
  for (std::size_t k = 0; k < series.size(); ++k)
    series[k].coefficients(0, 0) +=
        multiple * narrow<Scalar>(component.free_mode[k % field.n_components()]);
  return Field<Scalar>(std::move(series), field.n_components());
}

/// The field with zero mean in each unknown that has a free constant.
template <typename Scalar>
Field<Scalar> centred(const Model &model, Field<Scalar> field) {
  for (unsigned int k = 0; k < model.n_unknowns(); ++k)
    if (model.components[k].has_free_constant())
      field = with_free_mode(field, model.components[k], -field.mean(k));
  return field;
}

} // namespace ultradeal::internal

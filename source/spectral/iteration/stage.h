#pragma once

#include "spectral/iteration/newton.h"

namespace ultradeal::internal {

/// What a solve at one resolution found.
template <typename Scalar>
struct Stage {
  /// The solution, or the eigenfunctions. A free constant is set to give a zero mean.
  std::vector<FieldPointer<Scalar>> fields;
  /// Those wanted, ascending; and all that were found, with the next one at least.
  std::vector<Complex> eigenvalues, nearby_eigenvalues;
  /// The largest magnitude, and relative to it the rounding error and the data's imbalance.
  double scale = 0, rounding = 0, imbalance = 0;
  std::vector<unsigned int> free_unknowns;
  /// If there is no solution, why. The field is then the last iterate.
  std::string failure;
  /// How far continuation got, from 0 to 1.
  double reached = 0;
  std::string algorithm;
  int n_steps = 0;
};

/// Solves one problem at one resolution after another: by Newton's method, or for eigenvalues.
template <typename Scalar>
class Iteration {
public:
  /// It refers to the problem.
  Iteration(const ProblemData &problem, double tolerance, Progress progress);

  /// Starts from an earlier stage, if one is given and has not failed.
  Stage<Scalar> solve(DiscreteProblem<Scalar> &discrete, const Stage<Scalar> *earlier);

  const std::vector<double> &newton_residuals() const { return history.residuals; }

private:
  Vector<Scalar> initial_guess(const DiscreteProblem<Scalar> &discrete) const;
  /// For a nonlinear problem with no guess of its own: the edges' values spread inward, then about
  /// 1 and 1000.
  std::vector<Vector<Scalar>> other_guesses(const DiscreteProblem<Scalar> &discrete) const;
  std::optional<double> find_root(DiscreteProblem<Scalar> &discrete, Vector<Scalar> &x,
                                  bool is_guess, Stage<Scalar> &stage);

  const ProblemData &problem;
  double tolerance;
  Progress progress;
  bool is_nonlinear;
  std::map<unsigned int, SampledFunction> guesses;
  NewtonHistory history;
};

/// The field with a constant added to one component.
template <typename Scalar>
Field<Scalar> with_constant_added(const Field<Scalar> &field, unsigned int component,
                                  Scalar constant) {
  std::vector<Series<Scalar>> series = field.all();
  for (std::size_t k = component; k < series.size(); k += field.n_components())
    series[k].coefficients(0, 0) += constant;
  return Field<Scalar>(std::move(series), field.n_components());
}

/// The field of a vector, with zero mean in each component that has a free constant.
template <typename Scalar>
Field<Scalar> centred_field(const DiscreteProblem<Scalar> &discrete, const Vector<Scalar> &x) {
  Field<Scalar> field = discrete.field(x);
  for (const auto &entry : discrete.multipliers())
    field = with_constant_added(field, entry.first, -field.mean(entry.first));
  return field;
}

} // namespace ultradeal::internal

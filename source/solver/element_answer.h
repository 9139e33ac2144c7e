#pragma once

#include "solver/answer.h"
#include "stepping/evolve.h"

namespace ultradeal::internal {

/// What finite elements have found.
template <typename Scalar>
struct ElementRun {
  Stage<Scalar> stage;
  /// For the estimate: the solution on the mesh whose cells are halved to give that one's, or on
  /// the one that has those halved.
  std::optional<Stage<Scalar>> other;
  Index n_dofs;
  /// On the uniform mesh before a coarser `other`, which shows how fast the quantities converge.
  std::optional<Stage<Scalar>> coarsest = {};
};

/// From the difference between a stage and the one that it refines.
template <typename Scalar>
Estimate estimate_between(const Model &model, const Stage<Scalar> &coarse,
                          const Stage<Scalar> &fine);

/// A run of finite elements with the estimate that one on the next mesh gives, finer or coarser. It
/// is infinite without one.
RunOutcome with_estimate(const Model &model, RunOutcome run, std::shared_ptr<RunOutcome> other);

/// The checked answer, for the model of a problem whose quantities have been read. Throws a
/// SingularError if there is evidence of no solution.
template <typename Scalar>
Answer<Scalar> element_answer(const Model &model, const ProblemData &problem,
                              ElementRun<Scalar> run);

} // namespace ultradeal::internal

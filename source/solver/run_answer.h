#pragma once

#include "solver/answer.h"
#include "stepping/evolve.h"

namespace ultradeal::internal {

/// A way to step through the time of a real model.
struct RunMethod {
  std::function<RunOutcome(const Model &)> run;
  /// Infinite for finite elements.
  double tolerance;
};

/// Throws an InputError unless it is positive.
void check_maximum_memory(double gigabytes);

/// Radau's steps, with the back end that suits the model. It refers to the options, and throws an
/// InputError if they are wrong.
RunMethod spectral_steps(const SpectralOptions &options);

/// The checked answer to a problem with a time, whose quantities have been read. Throws an
/// InputError or a SingularError.
template <typename Scalar>
Solved<Scalar> answer_in_time(const ProblemData &problem, const RunMethod &method);

} // namespace ultradeal::internal

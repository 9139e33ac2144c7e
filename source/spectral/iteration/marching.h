#pragma once

#include "spectral/iteration/stage.h"

namespace ultradeal::internal {

/// The edge that holds all the conditions in one variable.
struct Start {
  int axis, end;
};

/// None unless it is an initial-value problem.
std::optional<Start> start_of(const ProblemData &problem);

/// A rough solution of a nonlinear initial-value problem, from which Newton's method can start.
/// It is found on ever longer stretches of time, each from the last one continued as a constant.
/// If the end is not reached, the stage has a failure that says where it stopped.
template <typename Scalar>
Stage<Scalar> march(const ProblemData &problem, Start start, Size size, const Progress &progress);

} // namespace ultradeal::internal

#pragma once

#include "spectral/iteration/stage.h"
#include "spectral/problem/growth.h"

namespace ultradeal::internal {

/// A solution of a nonlinear initial-value problem, of this size or larger, from which Newton's
/// method can start. It is pieced together from short stretches of time. If the end is not
/// reached, the stage has a failure that says where it stopped.
template <typename Scalar>
Stage<Scalar> march(const ProblemData &problem, Start start, Size size, const Progress &progress);

} // namespace ultradeal::internal

#pragma once

#include "iteration/back_end.h"
#include "model/growth.h"
#include "model/model.h"

#include <variant>

namespace ultradeal::internal {

/// A start for Newton's method on a nonlinear initial-value problem on a box. It is pieced together
/// from solves on short stretches of time. If the end is not reached, the result is where they
/// stopped.
template <typename Scalar>
std::variant<Stage<Scalar>, double> march(const Model &model, Start start,
                                          const Progress &progress);

} // namespace ultradeal::internal

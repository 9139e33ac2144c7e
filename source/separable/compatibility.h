#pragma once

#include "model/data_jumps.h"
#include "separable/linear_problem.h"

namespace ultradeal::internal {

/// The jumps that matter to a solution of magnitude `scale` that is wanted to `tolerance`.
template <typename Scalar>
std::vector<Jump> find_jumps(const LinearProblem<Scalar> &problem, double scale, double tolerance);

} // namespace ultradeal::internal

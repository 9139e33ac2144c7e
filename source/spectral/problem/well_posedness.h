#pragma once

#include "spectral/problem/linear_problem.h"

namespace ultradeal::internal {

/// If the conditions do not suit the type of the equation, so that the solution cannot depend
/// continuously on the data: why, and what to try. Otherwise empty, which proves nothing.
template <typename Scalar>
std::string find_ill_posedness(const LinearProblem<Scalar> &problem);

/// Throws an InputError where two free edges of a plate meet. Their conditions leave a force at
/// the corner open, so a solver would pick one of many solutions.
void refuse_free_corners(const ProblemData &problem);

} // namespace ultradeal::internal

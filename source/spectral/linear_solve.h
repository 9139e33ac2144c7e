#pragma once

#include <ultradeal/spectral_options.h>

#include "spectral/answer.h"
#include "spectral/problem/linear_problem.h"

namespace ultradeal::internal {

/// The paper's method: one linear equation, as a matrix equation for one polynomial.
template <typename Scalar>
Solved<Scalar> solve_linear(const LinearProblem<Scalar> &problem, const SpectralOptions &options);

} // namespace ultradeal::internal

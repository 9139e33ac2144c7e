#pragma once

#include <ultradeal/spectral_options.h>

#include "spectral/answer.h"
#include "spectral/problem/problem_data.h"

namespace ultradeal::internal {

/// Solves any problem on one rectangle, with one polynomial for each unknown.
template <typename Scalar>
Answer<Scalar> solve_system(const ProblemData &problem, const SpectralOptions &options);

} // namespace ultradeal::internal

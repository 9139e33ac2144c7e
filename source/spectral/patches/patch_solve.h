#pragma once

#include <ultradeal/spectral_options.h>

#include "spectral/adaptivity/compatibility.h"
#include "spectral/answer.h"

namespace ultradeal::internal {

/// Solves on patches that it halves and grades until the tolerance is met. The jumps are found
/// here if none are given.
template <typename Scalar>
Answer<Scalar> solve_on_patches(const ProblemData &problem, const SpectralOptions &options,
                                std::vector<Jump> jumps);

/// Whether that takes the problem.
template <typename Scalar>
bool suits_patches(const ProblemData &problem);

} // namespace ultradeal::internal

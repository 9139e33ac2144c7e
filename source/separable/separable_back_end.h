#pragma once

#include "iteration/back_end.h"
#include "separable/linear_problem.h"

#include <ultradeal/spectral_options.h>

namespace ultradeal::internal {

/// The method of Townsend and Olver: one linear equation, as a matrix equation for one polynomial
/// of any size. It refers to the problem.
template <typename Scalar>
std::unique_ptr<BackEnd<Scalar>> make_separable_back_end(const LinearProblem<Scalar> &problem,
                                                         const SpectralOptions &options);

} // namespace ultradeal::internal

#pragma once

#include <ultradeal/spectral_options.h>

#include "problem/problem_data.h"
#include "solver/answer.h"

#include <variant>

namespace ultradeal::internal {

using AnyAnswer = std::variant<Answer<double>, Answer<Complex>>;

/// The whole method, from a stated problem to a checked answer, resolved or not. It is real if the
/// problem and its eigenvalues are. Throws an InputError or a SingularError.
AnyAnswer solve_any(const ProblemData &problem, const SpectralOptions &options = {});

/// Throws an InputError if the answer is complex and Scalar is not.
template <typename Scalar>
Answer<Scalar> converted(const AnyAnswer &answer);

/// For a problem that has one solution.
template <typename Scalar>
Solved<Scalar> solve(const ProblemData &problem, const SpectralOptions &options = {});

} // namespace ultradeal::internal

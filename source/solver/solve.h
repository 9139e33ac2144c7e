#pragma once

#include <ultradeal/spectral_options.h>

#include "problem/problem_data.h"
#include "solver/answer.h"

#include <variant>

namespace ultradeal::internal {

using AnyAnswer = std::variant<Answer<double>, Answer<Complex>>;

using AnySolve = std::function<AnyAnswer(const ProblemData &, bool is_complex)>;

/// Checks a problem, and solves it in real arithmetic unless it or its eigenvalues are complex.
AnyAnswer in_needed_arithmetic(const ProblemData &stated, const AnySolve &solve);

/// The whole method, from a stated problem to a checked answer, resolved or not. It is real if the
/// problem and its eigenvalues are. Throws an InputError or a SingularError.
AnyAnswer solve_any(const ProblemData &problem, const SpectralOptions &options = {});

/// Throws an InputError if the answer is complex and Scalar is not.
template <typename Scalar>
Answer<Scalar> converted(const AnyAnswer &answer);

/// Throws an InputError for an eigenproblem, or for a complex problem unless `is_complex`.
void require_one_solution(const ProblemData &problem, bool is_complex);

/// For a problem that has one solution.
template <typename Scalar>
Solved<Scalar> solve(const ProblemData &problem, const SpectralOptions &options = {});

} // namespace ultradeal::internal

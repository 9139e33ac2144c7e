#pragma once

#include "problem/problem_data.h"

namespace ultradeal::internal {

/// Whether an unknown stands in abs, real, imag or conj, none of which has a complex derivative.
bool has_no_complex_derivative(const ProblemData &problem);

/// The real problem whose unknowns are the real and the imaginary part of each of this one's, in
/// turn. Its quantities stay complex. Throws an InputError if they would be too many.
ProblemData in_real_parts(ProblemData problem);

} // namespace ultradeal::internal

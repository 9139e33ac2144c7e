#pragma once

#include "chebyshev/field.h"
#include "problem/problem_data.h"

namespace ultradeal::internal {

/// The largest difference from the problem's exact solution, relative to that one's magnitude, but
/// for the points that `is_left_out`. The `floating` unknowns are compared up to a constant.
template <typename Scalar>
std::optional<double> true_error(const ProblemData &problem, const Field<Scalar> &solution,
                                 const std::vector<unsigned int> &floating = {},
                                 const std::function<bool(double, double)> &is_left_out = {});

} // namespace ultradeal::internal

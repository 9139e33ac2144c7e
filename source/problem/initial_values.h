#pragma once

#include "problem/problem_data.h"

namespace ultradeal::internal {

/// A step finds each derivative in time from the one below, which costs digits for every order.
inline constexpr unsigned int highest_stepped_order = 2;

/// By unknown: its highest derivative in time, in the equations and the conditions.
std::vector<unsigned int> time_orders_of(const ProblemData &problem);

/// Entry [r][k] is the r-th derivative in time of unknown k at the start, as a formula in space,
/// for each r below the highest of those orders. An unknown of the order 0 has its initial guess,
/// and any other gap is 0. Throws an InputError unless the initial conditions give each value once.
std::vector<std::vector<Expression>> initial_values_of(const ProblemData &problem);

/// Throws an InputError unless the output times lie in a run, and are within their limit.
void check_output_times(const ProblemData &problem, const Range &run);

} // namespace ultradeal::internal

#pragma once

#include "model/hidden_jumps.h"

/// Initial-value problems, and how they magnify a small disturbance.
namespace ultradeal::internal {

/// The edge that holds all the conditions in one variable.
struct Start {
  int axis, end;

  int edge() const { return 2 * axis + end; }
};

/// None unless it may be an initial-value problem.
std::optional<Start> start_of(const ProblemData &problem);

/// The coefficients in each variable that it takes to show the fastest growing disturbance of a
/// solution. With fewer, two sizes may agree on a solution in which a small seed never grows.
/// `size` is the solution's own.
Size size_for_growth(const ProblemData &problem, const SolutionValues &solution, Size size);

} // namespace ultradeal::internal

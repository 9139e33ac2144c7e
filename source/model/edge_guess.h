#pragma once

#include "problem/problem_data.h"

namespace ultradeal::internal {

/// A function that takes the values which the conditions on the box prescribe for an unknown:
/// linear between two edges, and constant from a single one. It is 0 if there are none.
Expression guess_from_edges(const ProblemData &problem, unsigned int unknown);

} // namespace ultradeal::internal

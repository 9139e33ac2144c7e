#pragma once

#include "problem/problem_data.h"

namespace ultradeal::internal {

/// In a mixed form, an equation defines an unknown that lacks conditions of its own: a flux, a
/// moment or a vorticity. Discretised as stated, it would have spurious modes. This puts each such
/// definition in the unknown's place everywhere else, which leaves the solution as it is.
ProblemData with_definitions_substituted(ProblemData problem);

} // namespace ultradeal::internal

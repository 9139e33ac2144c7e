#pragma once

#include "expression/node.h"

#include "algebra/types.h"

namespace ultradeal::internal {

/// One term of a linearised weak form, with its coefficient frozen at some points.
struct FrozenTerm {
  unsigned int equation, unknown;
  Orders test, trial;
  unsigned int time_order;
  Vector<Complex> values;
};

/// The s for which exp(s t + i wave . x) solves the frozen equations at one of their points. If an
/// equation is a constraint, a root far beyond 1 / `duration` stands for that and is left out.
std::vector<Complex> growth_rates(const std::vector<FrozenTerm> &terms, Index point,
                                  Coordinates wave, double duration);

} // namespace ultradeal::internal

#pragma once

#include "chebyshev/grid.h"
#include "expression/node.h"

#include <vector>

namespace ultradeal::internal {

/// The coordinates in one variable at which a comparison, abs, floor or the like in a formula
/// switches: on the line where the other variable is `across`, or without that, on all lines alike.
std::vector<double> find_switches(const Expression &e, int axis, const Range &range,
                                  std::optional<double> across);

/// Whether it is a comparison, or another step, of a formula in the variables alone.
bool is_plain_step(const Expression &node);

/// The expression on a segment, with constants in place of the steps that do not switch there.
Expression without_idle_steps(const Expression &e, int axis, const Range &range, double across);

} // namespace ultradeal::internal

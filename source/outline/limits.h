#pragma once

#include "expression/node.h"
#include "outline/outline.h"

namespace ultradeal::internal {

/// The outline of the domain a <= x <= b, c <= y <= d, where one variable's limits are formulas in
/// the other. They may meet at the ends of that one's range. Each edge's number is its boundary id.
/// Throws an InputError if they describe no domain. The names are the variables'.
Outline outline_between(const std::array<Expression, 4> &limits,
                        const std::array<std::string, 2> &names);

} // namespace ultradeal::internal

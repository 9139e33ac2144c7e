#pragma once

#include "outline/outline.h"
#include "outline/switch_set.h"

namespace ultradeal::internal {

/// The outline with the curves on which an expression switches as further segments. Throws a
/// NotFitted if one of them cannot be followed.
Outline cut_along(const Outline &outline, const SwitchSet &switches);

/// The points of the boundary with one id at which its conditions switch.
std::vector<Position> switches_on_boundary(const Outline &outline, unsigned int id,
                                           const SwitchSet &switches);

} // namespace ultradeal::internal

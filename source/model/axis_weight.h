#pragma once

#include "model/model.h"

namespace ultradeal::internal {

/// On the axis of polar coordinates, u_thth / r^2 or a plate's u_r / r^3 has no finite integral
/// against a test function. Unless the conditions there make those vanish, this multiplies the
/// equation by the distance from the axis, as the element of area does. The boundary must be read.
void weigh_by_distance_from_axes(Model &model);

} // namespace ultradeal::internal

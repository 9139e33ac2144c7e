#pragma once

#include "outline/quadrilaterals.h"

namespace ultradeal::internal {

/// The cells of an outline's layout, with their labels and materials. There are none unless they
/// cover it exactly, follow its segments, have a corner at each of its points, and are of a fair
/// shape.
std::vector<LabelledCell> cells_of_layout(const Outline &outline, ByAxis<bool> periodic);

} // namespace ultradeal::internal

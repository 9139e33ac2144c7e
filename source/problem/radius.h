#pragma once

#include "problem/problem_data.h"

namespace ultradeal::internal {

/// A variable that is named as a radius is, if an equation takes a divergence along it and shows no
/// sign of curved coordinates: no flux is weighted by that variable, and no slope is divided by it.
/// Then lap or div was probably taken for the operator of those coordinates.
std::optional<int> find_flat_radius(const ProblemData &problem);

} // namespace ultradeal::internal

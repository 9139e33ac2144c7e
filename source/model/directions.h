#pragma once

#include "model/model.h"

namespace ultradeal::internal {

/// Half of an unknown's order in one variable, if that is even and its own equation has it; else 0.
unsigned int paired_order(const Model &model, unsigned int unknown, int axis);

/// Sets the half orders and the transmissions in one variable, from where its conditions stand.
/// Returns the number of conditions that each end can take. Throws an InputError if the conditions
/// and the constraints together are too few or too many.
std::array<unsigned int, 2> find_directions(Model &model, int axis, unsigned int n_constraints);

} // namespace ultradeal::internal

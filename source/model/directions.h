#pragma once

#include "model/model.h"

namespace ultradeal::internal {

/// Sets the half orders and the transmissions in one variable, from where its conditions stand.
/// Returns the number of conditions that each end can take. Throws an InputError if the conditions
/// and the constraints together are too few or too many.
std::array<unsigned int, 2> find_directions(Model &model, int axis, unsigned int n_constraints);

} // namespace ultradeal::internal

#pragma once

#include "model/model.h"

namespace ultradeal::internal {

/// Sets the free modes of a model that has its equations and its boundary: a basis of the constants
/// that can be added to the unknowns without changing any equation or condition.
void find_free_modes(Model &model);

} // namespace ultradeal::internal

#pragma once

#include "model/model.h"

namespace ultradeal::internal {

/// For a model that has its equations and its boundary: a basis of the polynomials, up to half of
/// its order, that can be added to the unknowns without changing any equation or condition.
std::vector<FreeMode> find_free_modes(const Model &model);

} // namespace ultradeal::internal

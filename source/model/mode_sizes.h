#pragma once

#include "model/model.h"

namespace ultradeal::internal {

/// The coefficients in one variable that a mode could need, if it is as near to the shift as those
/// found, which are in ascending order. Two smaller sizes might agree in missing it.
double size_for_modes(const Model &model, int axis, const std::vector<Complex> &found);

} // namespace ultradeal::internal

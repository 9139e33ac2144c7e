#pragma once

#include "iteration/semidiscretisation.h"
#include "model/model.h"

namespace ultradeal::internal {

/// Galerkin's method on any mesh, for any real model with a time. It refers to the model. Throws an
/// InputError if the equations define no flux between two cells.
Discretiser patches_in_time(const Model &model);

} // namespace ultradeal::internal

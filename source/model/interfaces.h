#pragma once

#include "model/weak_form.h"

namespace ultradeal::internal {

/// Throws an InputError if an equation defines no flux across a face between two cells: if a jump
/// is differentiated twice, or its derivative is multiplied by something that jumps too.
void require_defined_fluxes(const Model &model, const WeakForm &form);

} // namespace ultradeal::internal

#pragma once

#include "model/weak_form.h"

namespace ultradeal::internal {

/// Throws an InputError if an equation defines no flux across a face between two cells: if a jump
/// is differentiated twice, or its derivative is multiplied by something that jumps too.
void require_defined_fluxes(const Model &model, const WeakForm &form);

/// A point of an interface across which the first equation does not keep this flux continuous.
std::optional<std::array<double, 2>> find_other_flux(const Model &model, const WeakForm &form,
                                                     const std::array<Expression, 2> &flux);

} // namespace ultradeal::internal

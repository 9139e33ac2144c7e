#pragma once

#include "model/model.h"

namespace ultradeal::internal {

/// Whether mapped cells can take the problem of a model on rectangles. Their axes have no fixed
/// direction, so each unknown must have one even order in both variables, with half as many
/// conditions all round.
bool suits_mapped_cells(const Model &model);

/// As read_boundary(), for mapped cells. Throws an InputError if the problem does not suit them.
void read_mapped_boundary(Model &model);

} // namespace ultradeal::internal

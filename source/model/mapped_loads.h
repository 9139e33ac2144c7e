#pragma once

#include "expression/deltas.h"
#include "model/loads.h"

namespace ultradeal::internal {

/// As loads_of(), for one term on mapped cells. Their edges and corners have been put on the delta.
std::vector<Load> mapped_loads_of(const Model &model, const DeltaTerm &term,
                                  const BoundaryPart *part);

} // namespace ultradeal::internal

#pragma once

#include "charts/evolution.h"
#include "dealii/output/hdf5_image.h"

namespace ultradeal::internal {

/// The datasets whose names start with "slab" or "layout", which hold a solution in time.
void write_evolution(Hdf5Image &image, const Evolution &evolution, int n_axes);

/// For fields with so many real components and variables, in the cells of an atlas if there is one.
/// Throws an InputError if the parts do not fit together.
std::vector<Slab> read_slabs(const Hdf5Image &image, std::size_t n_components,
                             std::size_t n_variables, const AtlasPointer &atlas);

} // namespace ultradeal::internal

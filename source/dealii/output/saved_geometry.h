#pragma once

#include "charts/patch_index.h"
#include "dealii/output/hdf5_image.h"

namespace ultradeal::internal {

/// The datasets "cells", "arcs" and "patch_cells", which say where mapped patches lie.
void write_geometry(Hdf5Image &image, const PatchIndex &index, std::size_t n_patches);

/// For patches with these boxes. Throws an InputError if the parts do not fit together.
IndexPointer read_geometry(const Hdf5Image &image, const std::vector<Box> &boxes);

} // namespace ultradeal::internal

#pragma once

#include "charts/patch_index.h"
#include "dealii/output/hdf5_image.h"

namespace ultradeal::internal {

/// The datasets "cells", "arcs" and "patch_cells", which say where mapped patches lie.
void write_geometry(Hdf5Image &image, const PatchIndex &index, std::size_t n_patches);

/// A dataset with a row for each box. Reading throws an InputError if one is empty.
void write_boxes(Hdf5Image &image, const char *name, const std::vector<Box> &boxes, int n_axes);
std::vector<Box> read_boxes(const Hdf5Image &image, const char *name, int n_axes);

/// Throws an InputError unless a saved number is such.
double whole_below(double number, double limit);

/// Of patches in the cells with these numbers. Throws an InputError unless they lie there.
IndexPointer index_in_cells(const AtlasPointer &atlas, const std::vector<Box> &boxes,
                            const Vector<double> &numbers);

/// For patches with these boxes. Throws an InputError if the parts do not fit together.
IndexPointer read_geometry(const Hdf5Image &image, const std::vector<Box> &boxes);

} // namespace ultradeal::internal

#pragma once

#include "adaptivity/grading.h"

namespace ultradeal::internal {

/// Joins halves and lowers sizes, in the chosen variables, as far as leaves the last coefficients
/// of some fields below a share of their scales. Their series go with the mesh's patches.
Mesh coarsened(const Mesh &mesh, const std::vector<FieldPointer<double>> &fields,
               const Vector<double> &scales, double share, std::array<bool, 2> axes,
               PatchSizes sizes);

/// The coarsest grid of patches that refines a mesh on a box, with one size for each row and each
/// column.
Mesh as_grid(const Domain &domain, const Mesh &mesh, Index least_size);

} // namespace ultradeal::internal

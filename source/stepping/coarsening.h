#pragma once

#include "adaptivity/grading.h"

namespace ultradeal::internal {

/// Joins halves and lowers sizes, in the chosen variables, as far as leaves the last coefficients
/// of some fields below a share of their scales. Their series go with the mesh's patches.
Mesh coarsened(const Mesh &mesh, const std::vector<FieldPointer<double>> &fields,
               const Vector<double> &scales, double share, ByAxis<bool> axes, PatchSizes sizes);

/// A mesh whose patches are pieces of its parents, with the sizes raised so far that the last
/// coefficients of those fields are below each piece's level, but not beyond the parents' own.
Mesh holding(Mesh mesh, const Mesh &parents, const std::vector<FieldPointer<double>> &fields,
             const Vector<double> &scales, const std::function<double(const Patch &)> &level,
             ByAxis<bool> axes);

/// As coarsened(), strip by strip.
Mesh coarsened_grid(const Domain &domain, const Mesh &grid,
                    const std::vector<FieldPointer<double>> &fields, const Vector<double> &scales,
                    double share, ByAxis<bool> axes, PatchSizes sizes);

} // namespace ultradeal::internal

#pragma once

#include "charts/field.h"
#include "geometry/mesh.h"
#include "model/model.h"

namespace ultradeal::internal {

/// The points of a patch that are given in [-1, 1] for each variable.
Lattice lattice_on(const Model &model, const Patch &patch, const Grid &reference);

/// The same, kept far enough inside its cell that a formula which jumps between cells has this
/// cell's value, and one with a pole on the edge is finite.
Lattice lattice_inside(const Model &model, const Patch &patch, const Grid &reference);

/// What a patch gives to a leaf that is pinned or integrated along an axis, as a functional of `n`
/// Chebyshev coefficients. There is none if the leaf's line misses the patch.
std::optional<Vector<Complex>> line_functional(const Model &model, const Leaf &leaf, int axis,
                                               const Patch &patch, Index n);

/// Whether two patches reach across some common line of that axis.
bool share_lines(const Model &model, const Patch &a, const Patch &b, int axis);

/// A pressure or a vorticity grows without bound toward a singular vertex. This factor undoes that
/// growth on the patches that are smaller than a vertex's neighbourhood, and is 1 elsewhere.
double bounding_weight(const Model &model, const Patch &patch, unsigned int unknown);

/// The same, but 0 in the neighbourhood of a point load.
double weight_in_magnitude(const Model &model, const Patch &patch, unsigned int unknown);

/// By unknown: the largest magnitude on the patches' Chebyshev grids, with those weights.
template <typename Scalar>
Vector<double> magnitudes_of(const Model &model, const Mesh &mesh, const Field<Scalar> &field);

/// The values on a grid in [-1, 1] for each variable of a series, or of its derivative there.
template <typename Scalar>
Matrix<Scalar> reference_values(const Series<Scalar> &series, const Grid &grid,
                                Orders orders = {}) {
  return series_values(series.coefficients, {}, grid, orders, series.depth);
}

} // namespace ultradeal::internal

#pragma once

#include "charts/patch_index.h"
#include "geometry/domain.h"

namespace ultradeal::internal {

/// A part of a cell that comes from halving it, and that carries one polynomial for each unknown.
struct Patch {
  std::size_t cell = 0;
  std::array<Extent, 2> extents = {};
  /// The coefficients in each variable.
  Size size = {1, 1};
  /// The patch that holds it in the mesh that this one refines.
  std::size_t parent = 0;

  bool touches(int corner) const {
    return extents[0].touches(corner % 2) && extents[1].touches(corner / 2);
  }
  /// How far it reaches from a corner of its cell, as a share of one side.
  double reach(int corner, int axis) const {
    const int end = axis == 0 ? corner % 2 : corner / 2;
    return extents[axis].end(1 - end).from_end(end);
  }
  /// The corner of its cell that it is nearest to.
  int nearest_corner() const { return extents[0].nearer_end() + 2 * extents[1].nearer_end(); }
};

/// The most coefficients in each variable of a patch that is factored. Only a patch that covers the
/// whole domain may have more.
inline constexpr Index largest_patch_size = 40;

/// A resolution: patches that cover the domain, each with its size.
using Mesh = std::vector<Patch>;

/// One patch for each cell.
Mesh coarse_mesh(const Domain &domain, Size size);

/// The same patches, each as its own parent.
Mesh unchanged(Mesh mesh);

/// The coefficients of one unknown.
Index count_coefficients(const Mesh &mesh);

Box patch_box(const Domain &domain, const Patch &patch);
std::array<double, 2> half_widths_of(const Domain &domain, const Patch &patch);

/// Where the patches lie, for a field on them.
IndexPointer index_of(const Domain &domain, const Mesh &mesh);

/// The places in the cell of points that are given in [-1, 1]^2.
Stations stations_of(const Patch &patch, const Grid &reference);

/// The cell's own coordinates of those points.
Grid mapped(const Domain &domain, const Patch &patch, const Grid &reference);

/// The same points in the coordinates of a patch that holds this one.
Grid within(const Patch &parent, const Patch &patch, Grid reference);

/// Adds the one, two or four pieces of a patch. A side that is down to rounding error stays whole.
void add_halves(Mesh &mesh, const Patch &patch, std::array<bool, 2> axes);

/// Adds pieces of a patch that shrink toward one of its corners, until that corner's piece is
/// halved `levels` times in each variable. `is_long` says whether to halve a piece in a variable,
/// and so gives them their shape.
void add_graded(Mesh &mesh, Patch patch, int corner, int levels,
                const std::function<bool(const Patch &, int)> &is_long);

} // namespace ultradeal::internal

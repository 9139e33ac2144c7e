#pragma once

#include "charts/patch_index.h"
#include "geometry/domain.h"

namespace ultradeal::internal {

/// A part of a cell that carries one polynomial for each unknown.
struct Patch {
  std::size_t cell = 0;
  ByAxis<Extent> extents = {};
  /// The coefficients in each variable.
  Size size = {1, 1};
  /// The patch that holds it in the mesh that this one refines.
  std::size_t parent = 0;

  bool touches(int corner) const {
    const Ends ends = ends_of_corner(corner);
    return std::ranges::all_of(
        all_axes, [&](int axis) { return !ends[axis] || extents[axis].touches(*ends[axis]); });
  }
  /// How far it reaches from a corner of its cell, as a share of one side across that.
  double reach(int corner, int axis) const {
    const int end = ends_of_corner(corner)[axis].value();
    return extents[axis].end(1 - end).from_end(end);
  }
  /// The corner of its cell that it is nearest to, among the first four.
  int nearest_corner() const { return extents[0].nearer_end() + 2 * extents[1].nearer_end(); }
};

/// How far a patch extends from a corner of its cell, in units of the neighbourhood.
double distance_from(const Domain &domain, const Patch &patch, int corner);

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
Coordinates half_widths_of(const Domain &domain, const Patch &patch);

/// Where the patches lie, for a field on them.
IndexPointer index_of(const Domain &domain, const Mesh &mesh);

/// The places in the cell of points that are given in [-1, 1] for each variable.
Stations stations_of(const Patch &patch, const Grid &reference);

/// The cell's own coordinates of those points.
Grid mapped(const Domain &domain, const Patch &patch, const Grid &reference);

/// The same points in the coordinates of a patch that holds this one.
Grid within(const Patch &parent, const Patch &patch, Grid reference);

/// Adds the pieces of a patch that is halved in some variables. A side that is down to rounding
/// error stays whole.
void add_halves(Mesh &mesh, const Patch &patch, ByAxis<bool> axes);

/// Adds pieces of a patch that shrink toward one of its corners, until that corner's piece is
/// halved `levels` times in each variable. `is_long` says whether to halve a piece in a variable,
/// and so gives them their shape.
void add_graded(Mesh &mesh, Patch patch, int corner, int levels,
                const std::function<bool(const Patch &, int)> &is_long);

} // namespace ultradeal::internal

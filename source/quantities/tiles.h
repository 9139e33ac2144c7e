#pragma once

#include "charts/field.h"
#include "geometry/mesh.h"

#include <functional>

namespace ultradeal::internal {

/// Rings of tiles round a vertex are compared only within this share of the domain's sides.
inline constexpr double widest_rings = 0.13;

/// A patch, as far as reading a solution on it needs. Its places are offsets from an origin, such
/// as the nearest vertex, so they keep their digits on a patch that is narrower than rounding
/// error.
struct Tile {
  Coordinates origin;
  Box offsets;
  /// Holds the tile, and no jump of the problem's formulas.
  Box cell;
  /// By edge. The ends of a periodic variable count.
  std::array<bool, 6> is_boundary;
  Size size;
  /// The relative error of its widths.
  double rounding = 0;
  /// A vertex or an edge through its origin, toward which the tiles may shrink; or no pins.
  Pins vertex = {};
  /// On a mapped cell, the offsets are in its own coordinates, from the corner that is the origin.
  const Chart *chart = nullptr;
  int corner = 0;

  /// On a mapped cell: the offset of a place, and the reverse.
  double offset_of(int axis, double share) const {
    return (share - (corner >> axis & 1)) * chart->box[axis].high;
  }
  Station station_of(int axis, double offset) const;
  /// In the plane.
  Coordinates point_at(Coordinates place) const;

  bool touches_vertex() const {
    return vertex != Pins{} && std::ranges::all_of(all_axes, [&](int axis) {
             return !vertex[axis] || offsets[axis].low == 0 || offsets[axis].high == 0;
           });
  }
  /// How far it extends from that, as a share of the domain's sides.
  double reach(const Box &domain) const;
};

/// A solution, real or complex, on tiles. It refers to its field.
struct TiledField {
  /// One unknown's derivative on a grid of offsets. Without its last coefficients, it differs by
  /// about its error.
  std::function<Matrix<Complex>(std::size_t tile, unsigned int unknown, Orders, const Grid &,
                                bool is_truncated)>
      values;
  std::vector<Tile> tiles;
  bool is_complex;
  /// By unknown: what its error is relative to. At first it is the largest magnitude of any of
  /// them, outside the neighbourhoods of the vertices.
  Vector<double> scales;
  /// Null unless the cells are mapped; and the box against which offsets are measured.
  AtlasPointer atlas;
  Box span;
  /// Its patches are the tiles.
  const PatchIndex *index;
  /// If not, its series say nothing of their error, and it is read with no estimate of that.
  bool is_spectral = true;
};

/// For a field with a series on each patch of a mesh.
template <typename Scalar>
TiledField tiled(const Field<Scalar> &field, const Domain &domain, const Mesh &mesh);

/// For a field that has only its own boxes, which are rounded. They may shrink toward the
/// `singular_places`.
template <typename Scalar>
TiledField tiled(const Field<Scalar> &field, const std::vector<Box> &rectangles,
                 const std::vector<Pins> &singular_places);

} // namespace ultradeal::internal

#pragma once

#include "charts/field.h"
#include "geometry/mesh.h"

#include <functional>

namespace ultradeal::internal {

/// A patch, as far as reading a solution on it needs. Its places are offsets from an origin, such
/// as the nearest vertex, so they keep their digits on a patch that is narrower than rounding
/// error.
struct Tile {
  std::array<double, 2> origin;
  Box offsets;
  /// Holds the tile, and no jump of the problem's formulas.
  Box cell;
  /// By edge. The ends of a periodic variable count.
  std::array<bool, 4> is_boundary;
  Size size;
  /// The relative error of its widths.
  double rounding = 0;
  /// Whether its origin is a vertex, toward which the tiles may shrink.
  bool is_near_vertex = true;
  /// On a mapped cell, the offsets are in its own coordinates, from the corner that is the origin.
  const Chart *chart = nullptr;
  int corner = 0;

  /// On a mapped cell: the offset of a place, and the reverse.
  double offset_of(int axis, double share) const {
    return (share - (corner >> axis & 1)) * chart->box[axis].high;
  }
  Station station_of(int axis, double offset) const;
  /// In the plane.
  std::array<double, 2> point_at(std::array<double, 2> place) const;

  bool touches_vertex() const {
    return is_near_vertex && (offsets[0].low == 0 || offsets[0].high == 0) &&
           (offsets[1].low == 0 || offsets[1].high == 0);
  }
  /// How far it extends from its origin, as a share of the domain's sides.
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
/// `singular_points`.
template <typename Scalar>
TiledField tiled(const Field<Scalar> &field, const std::vector<Box> &rectangles,
                 const std::vector<std::array<double, 2>> &singular_points);

} // namespace ultradeal::internal

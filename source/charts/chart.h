#pragma once

#include "charts/arc.h"

#include <optional>
#include <vector>

namespace ultradeal::internal {

/// The lines of a tensor grid in the unit square or cube.
using Stations = ByAxis<std::vector<Station>>;

/// What is known of a piece of a mesh's boundary.
struct BoundaryLabel {
  unsigned int id = 0;
  /// How far beyond it a point may lie, as those of a mesh with straight faces do.
  double overhang = 0;

  bool operator==(const BoundaryLabel &other) const { return id == other.id; }
};

/// Where a point of the plane lies in a cell.
struct Preimage {
  /// In the unit square.
  std::array<double, 2> place;
  /// From there to the point. It is 0 unless the point lies beyond the cell.
  Position beyond;
  /// The point, and the derivative of the place by it, which predicts the place of a point nearby.
  Position point = Position::Zero();
  Eigen::Matrix2d slopes = Eigen::Matrix2d::Zero();

  std::array<double, 2> predicted(const Position &other) const {
    const Position step = slopes * (other - point);
    return {std::clamp(place[0] + step[0], 0., 1.), std::clamp(place[1] + step[1], 0., 1.)};
  }
};

/// The map from the unit square to a cell of the domain. A cell has coordinates of its own, which
/// fill a box. On a union of rectangles those are the problem's variables. Otherwise the cell is
/// mapped, by transfinite interpolation of its four edges.
///
/// Edge 2 a + e lies at end e of axis a, and corner 2 j + i at end i of the first axis and end j of
/// the second.
struct Chart {
  /// For a mapped cell, it starts at 0 and its sides are about as long as the edges.
  Box box;
  /// Each runs in the direction of its axis, and the second axis is to the left of the first.
  std::shared_ptr<const std::array<Arc, 4>> edges = nullptr;
  unsigned int material = 0;
  /// By edge.
  std::array<std::optional<BoundaryLabel>, 4> labels = {};
  /// A point this far inside is on the cell's side of any curve that its edges follow.
  double inset = 0;

  static Chart between(const std::array<Arc, 4> &edges);
  bool is_mapped() const { return edges != nullptr; }

  /// The cell's own coordinate, and the reverse.
  double coordinate(int axis, const Station &place) const {
    const double width = 2 * box[axis].half_width();
    return place.from_low <= place.from_high ? box[axis].low + width * place.from_low
                                             : box[axis].high - width * place.from_high;
  }
  Station station(int axis, double coordinate) const {
    const double width = 2 * box[axis].half_width();
    return {(coordinate - box[axis].low) / width, (box[axis].high - coordinate) / width};
  }
  Stations stations(const Grid &coordinates) const;
  Range range(int axis, const Extent &extent) const {
    return {coordinate(axis, extent.low), coordinate(axis, extent.high)};
  }
  /// The derivative of a coordinate by the extent's own. It is exact even if range() is rounded.
  double half_width(int axis, const Extent &extent) const {
    return box[axis].half_width() * extent.width();
  }

  /// In the plane.
  Position corner(int number) const;

  /// A point in the plane, or with `orders` a derivative of that by the cell's coordinates. Near a
  /// corner, its offset from there keeps its digits.
  Position at(const std::array<Station, 2> &place, Orders orders = {}) const;
  /// The same on a grid, as a list that runs down the grid's columns.
  Grid on(const Stations &grid, Orders orders = {}) const;
  /// The determinants of the derivative there.
  Vector<double> jacobians(const Stations &grid) const;

  /// The grid with its lines kept this far from the edges.
  Stations inside(Stations grid, double distance) const;

  /// The highest degree of the map in each variable.
  Size degrees() const;

  /// Newton's method for the place of a point, from a start in the unit square. It stays within the
  /// square, so for a point outside the cell it ends on an edge.
  Preimage invert(const Position &point, std::array<double, 2> start) const;
};

inline int corner_on(int edge, int end) {
  return edge < 2 ? edge + 2 * end : end + 2 * (edge - 2);
}

/// The middles of n equal parts of a side.
std::vector<Station> even_stations(int n);

} // namespace ultradeal::internal

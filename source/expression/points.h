#pragma once

#include "charts/chart.h"
#include "chebyshev/series.h"
#include "expression/node.h"

namespace ultradeal::internal {

/// The points of a grid as a list, down its columns.
Grid listed(const Grid &grid);

/// A list of points: point k has entry k of each coordinate. Those on mapped cells know their
/// place in the charts, which must outlive them.
struct Points : Grid {
  Points(Grid coordinates = {}) : Grid(std::move(coordinates)) {}
  Points(Vector<double> x, Vector<double> y) : Grid{std::move(x), std::move(y)} {}
  /// A grid on a cell, down its columns.
  Points(const Chart &chart, Stations grid);

  Index count() const { return (*this)[0].size(); }
  Coordinates point(Index k) const {
    return {(*this)[0][k], (*this)[1][k], (*this)[2].size() > 0 ? (*this)[2][k] : 0};
  }

  /// The values of a leaf that only a cell knows.
  Vector<double> values_of(const Node &leaf) const;

  /// The area of the plane for a unit of their cells' coordinates.
  Vector<double> area_elements() const;

  /// The grids that make up the list, if it lies on mapped cells.
  std::vector<std::pair<const Chart *, Stations>> grids;
  /// On the cells of a program's own mesh, which have no charts, this gives values_of().
  std::function<Vector<double>(const Node &)> cell_values;
};

/// Keeps a point off a pole on an edge. Relative to a cell, it is below the width of any patch.
inline constexpr double least_inset = 1e-75;
/// On a mapped cell, as a share of its size and its distance from the origin.
inline constexpr double inset_from_jump = 32 * epsilon;

/// A tensor grid in a cell's own coordinates. Only on a mapped cell is it no such grid in the
/// plane.
struct Lattice {
  explicit Lattice(Grid lines) : lines(std::move(lines)) {}
  /// On a mapped cell. The points keep a few roundings from its edges, which keeps them off a pole
  /// and on their own side of a slit; and if a function `may_jump` there, a few more.
  Lattice(const Chart &chart, Stations grid, bool may_jump);

  Size shape() const;
  Points list() const { return mapped ? *mapped : Points(listed(lines)); }

  /// The values there of a series whose box lies in the plane.
  Matrix<Complex> values_of(const Series<Complex> &series) const;

  Grid lines;
  std::optional<Points> mapped;
};

/// The values at a list of points of a series whose box lies in the plane.
Vector<Complex> values_at(const Series<Complex> &series, const Points &points);

/// One list after the other.
Points joined(std::vector<Points> lists);

} // namespace ultradeal::internal

#pragma once

#include "geometry/chart.h"
#include "problem/problem_data.h"

namespace ultradeal::internal {

/// A part of the domain within which neither the boundary nor a formula changes its form.
///
/// Edge 2 a + e lies at end e of axis a, and corner 2 j + i at end i of x and end j of y.
struct Cell {
  Chart chart;
  std::array<std::size_t, 4> faces, vertices;
  std::array<bool, 4> is_boundary;

  std::array<double, 2> middle_of(int edge) const;
  std::array<double, 2> corner(int number) const;
  /// The box less `insets` on each side.
  Box inside(std::array<double, 2> insets) const;
};

inline int corner_on(int edge, int end) {
  return edge < 2 ? edge + 2 * end : end + 2 * (edge - 2);
}

/// The cells that share an edge or a corner, each with its own number for that.
using Incidences = std::vector<std::pair<std::size_t, int>>;

/// Where to cut a rectangle: on the lines where its formulas switch, and also through the points at
/// which they are singular.
enum class Cuts { none, at_switches, at_singularities };

/// The domain, cut by every line on which a rectangle ends or a formula switches, so that
/// neighbouring cells share whole edges. The two ends of a periodic variable are neighbours. An
/// interval's cells have a dummy second axis, and no edges across that.
struct Domain {
  /// Throws an InputError if the rectangles overlap or are not connected.
  explicit Domain(const ProblemData &problem, Cuts cuts = Cuts::at_switches);

  int dimension;
  Box box;
  std::vector<Cell> cells;
  /// The cell below a face comes first.
  std::vector<Incidences> faces, vertices;
  /// By vertex: the factor by which its neighbourhood has been shrunk.
  std::vector<double> shrinkings;

  /// Whether the cells fill the box.
  bool is_box() const;

  /// The share of a cell's side that the neighbourhood of a vertex takes.
  double neighbourhood(std::size_t cell, int corner, int axis) const;
  /// Shrinks any neighbourhood that holds this point, unless the point is all but on its vertex.
  void leave_outside_neighbourhoods(std::array<double, 2> point);
  /// The vertex whose neighbourhood holds a point of a cell, if any.
  std::optional<std::size_t> vertex_near(std::size_t cell,
                                         const std::array<Station, 2> &place) const;
  /// Whether a point lies in the neighbourhood of one of the chosen vertices.
  bool is_near(const std::vector<bool> &is_chosen, std::array<double, 2> point) const;
};

/// A vertex's neighbourhood reaches this share of the domain's sides from it.
inline constexpr double corner_reach = 0.02;

} // namespace ultradeal::internal

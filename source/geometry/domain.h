#pragma once

#include "charts/chart.h"
#include "geometry/corners.h"
#include "outline/cell_complex.h"
#include "problem/problem_data.h"

namespace ultradeal::internal {

/// A part of the domain within which neither the boundary nor a formula changes its form.
/// Its edges and corners are numbered as those of its chart.
struct Cell {
  Chart chart;
  std::array<std::size_t, 6> faces;
  /// By corner.
  std::vector<std::size_t> vertices;
  std::array<bool, 6> is_boundary;

  /// By corner and axis: the share of the side that the vertex's neighbourhood takes, unless that
  /// is shrunk.
  std::vector<Coordinates> reaches = {};

  /// In the plane or in space. For a corner that is an edge of a box, it is the middle.
  Coordinates middle_of(int edge) const;
  Coordinates corner(int number) const;
  Coordinates point_at(const ByAxis<Station> &place, int dimension) const {
    Coordinates point = as_array(chart.at({place[0], place[1]}));
    if (dimension == 3)
      point[2] = chart.coordinate(2, place[2]);
    return point;
  }
  /// For a rectangle: its box less `insets` on each side.
  Box inside(Coordinates insets) const;
};

/// Where to cut a rectangle: on the lines where its formulas switch, and also through the points at
/// which they are singular.
enum class Cuts { none, at_switches, at_singularities };

/// The domain, cut by every line on which a rectangle ends or a formula switches, so that
/// neighbouring cells share whole edges. The two ends of a periodic variable are neighbours. An
/// interval's cells have a dummy second axis, and no edges across that. Any other domain has
/// mapped cells.
struct Domain {
  /// Throws an InputError if the rectangles overlap or are not connected.
  explicit Domain(const ProblemData &problem, Cuts cuts = Cuts::at_switches);

  /// With mapped cells. Throws a NotFitted if there are none.
  Domain(const ProblemData &problem, const Outline &outline, bool prefers_layout);

  int dimension;
  /// The least box round it; and the one against which lengths in a cell's coordinates are
  /// measured.
  Box box, span;
  /// Null unless the cells are mapped.
  AtlasPointer atlas;
  /// How far the cells' edges may be from the true curves, as a share of the domain's size.
  double error = 0;
  /// Where and why the cells do not follow a curve on which the equations switch.
  std::optional<NotFitted> unfitted;
  std::vector<Cell> cells;
  /// Of two rectangles, the one below a face comes first. Each corner of a cell belongs to a
  /// vertex,
  /// so in three variables most of those are edges.
  std::vector<Incidences> faces, vertices;
  /// By face: whether a formula may jump across it.
  std::vector<bool> is_interface;
  /// By vertex: whether the problem has a corner there, or it is only one of mapped cells.
  std::vector<bool> is_corner;
  /// By vertex: the factor by which its neighbourhood has been shrunk.
  std::vector<double> shrinkings;

  /// With the dummy second axis of an interval.
  int n_axes() const { return std::max(2, dimension); }
  /// So many in each variable, and 1 in the dummies.
  Size uniform_size(Index n) const { return {n, dimension > 1 ? n : 1, dimension > 2 ? n : 1}; }
  bool is_mapped() const { return atlas != nullptr; }

  /// The angle that the cells fill round a vertex.
  double angle_at(std::size_t vertex) const;

  /// Whether the cells fill the box.
  bool is_box() const;

  /// The share of a cell's side that the neighbourhood of a vertex takes.
  double neighbourhood(std::size_t cell, int corner, int axis) const;
  /// Shrinks any neighbourhood that holds this point, unless the point is all but on its vertex.
  void leave_outside_neighbourhoods(Coordinates point);
  /// Of a point of a cell from one of its corners, in units of the neighbourhood.
  double distance_from(std::size_t cell, int corner, const ByAxis<Station> &place) const;
  /// The vertex whose neighbourhood holds a point of a cell, if any.
  std::optional<std::size_t> vertex_near(std::size_t cell, const ByAxis<Station> &place) const;
  /// Whether a point lies in the neighbourhood of one of the chosen vertices.
  bool is_near(const std::vector<bool> &is_chosen, Coordinates point) const;
};

/// The formulas x - a and y - b, for the lines on which a function of the equations that is known
/// only by its values jumps.
std::vector<Expression> sampled_jump_lines(const ProblemData &problem);

/// A vertex's neighbourhood reaches this share of the domain's sides from it.
inline constexpr double corner_reach = 0.02;

} // namespace ultradeal::internal

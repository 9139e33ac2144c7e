#pragma once

#include "outline/outline.h"

#include <map>

namespace ultradeal::internal {

/// Far more than any problem can be solved on.
inline constexpr std::size_t most_cells = 20'000;

/// No cell has a wider corner. A singularity there would be as good as on its edges.
inline constexpr double widest_corner = degrees(145);

/// An edge of a triangle or of a cell, which is to its left.
struct CellEdge {
  Arc arc;
  /// The number of the segment that it is, if any, and its label if that is boundary.
  std::optional<std::size_t> segment = {};
  std::optional<BoundaryLabel> label = {};
};

/// The angle between two edges that follow each other round a cell.
double inner_angle(const Arc &before, const Arc &after);

struct Triangle {
  /// Anticlockwise. Edge k starts at corner k.
  std::array<CellEdge, 3> edges;
  /// Beyond each edge that is no segment: a triangle, and its number for that edge.
  std::array<std::optional<std::pair<std::size_t, int>>, 3> neighbours;
  unsigned int material = 0;
};

/// Delaunay refinement, for as few triangles as can follow an outline and have fair angles. Those
/// in a narrow strip may be thin, since two of them make a good cell.
class Triangulator {
public:
  /// The two sides of a periodic variable get the same vertices.
  Triangulator(const Outline &outline, ByAxis<bool> periodic);

  /// Refines as far as is needed. Throws a NotFitted if that does not end.
  std::vector<Triangle> triangles();

  /// Makes the next triangles have halves in place of one segment of the last ones.
  void halve(std::size_t segment) { splits[segment].emplace(0.5); }

private:
  void apply_splits();
  void match_periodic_sides(int axis);
  bool is_periodic_side(const Arc &arc) const;
  void split_encroached(const std::vector<Position> &points);
  /// None if a segment is no edge of the triangulation, and is to be halved.
  std::vector<Triangle> connect(std::vector<Position> points);
  /// Returns whether it has found anything to improve.
  bool improve(const std::vector<Triangle> &triangles);
  /// The segments that keep a new vertex from a point: one in the way, or those too near it.
  std::vector<std::size_t> obstacles(const std::vector<Triangle> &triangles, std::size_t start,
                                     const Position &point, const BoxTree &lenses) const;

  const Outline &outline;
  ByAxis<bool> periodic;
  std::vector<Segment> segments;
  /// The vertices that are on no segment.
  std::vector<Position> inner_points;

  /// By segment: the parameters at which it is to be split.
  std::map<std::size_t, std::set<double>> splits;
  int n_rounds = 0;
};

/// Whether an arc lies where a variable is least (end 0) or greatest.
bool is_on_side(const Arc &arc, const Outline &outline, int axis, int end);

} // namespace ultradeal::internal

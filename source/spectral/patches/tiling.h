#pragma once

#include "spectral/adaptivity/compatibility.h"

namespace ultradeal::internal {

/// A rectangle of the domain within which neither the boundary nor a formula changes its form.
struct Region {
  Box box;
  /// By edge; its conditions are the same all along it.
  std::array<bool, 4> is_boundary;
  /// By corner, numbered as in CornerFlags.
  std::array<std::size_t, 4> vertices;

  std::array<double, 2> middle_of(int edge) const;
};

struct Vertex {
  std::array<double, 2> point;
  /// The regions that meet here, each with its corner.
  std::vector<std::pair<std::size_t, int>> regions;
};

/// The domain, cut by every line on which a rectangle ends or a formula switches, so that
/// neighbouring regions share whole edges.
struct Tiling {
  /// Throws an InputError if the rectangles overlap or are not connected.
  explicit Tiling(const ProblemData &problem);

  std::vector<Region> regions;
  std::vector<Vertex> vertices;
};

/// Whether a condition on a single rectangle switches between formulas along its edge.
bool conditions_switch(const ProblemData &problem);

/// Where two pieces of the boundary give an unknown different values. A jump must be more than
/// noise beside the data, and beside a solution of magnitude `scale`.
std::vector<Jump> find_value_jumps(const ProblemData &problem, double scale);

} // namespace ultradeal::internal

#pragma once

#include "charts/box_tree.h"
#include "charts/chart.h"

namespace ultradeal::internal {

/// Finds the arc that is nearest to a point, among those that are close to it.
class ArcIndex {
public:
  explicit ArcIndex(std::vector<Arc> arcs);

  struct Foot {
    std::size_t arc;
    /// Its parameter.
    double place;
    double distance;
  };

  /// Of those whose boxes are within `margin`. With a `direction`, only those count that run that
  /// way, which tells the two sides of a slit apart.
  std::optional<Foot> nearest(const Position &point, double margin,
                              const std::optional<Position> &direction = std::nullopt) const;

  const std::vector<Arc> arcs;

private:
  BoxTree tree;
};

/// A part of an edge of a cell, mapped or not, in the direction of its axis.
Arc arc_on_edge(const Chart &chart, int edge, const Extent &part = {});

/// Whether an edge that runs along its axis has its cell on the left.
inline bool has_cell_on_left(int edge) {
  return edge == 1 || edge == 2;
}

} // namespace ultradeal::internal

#pragma once

#include "geometry/mesh.h"

namespace ultradeal::internal {

/// The coarsest finite-element mesh of a domain: its cells, of which the long ones are cut into
/// pieces that are about square. Two pieces run along their common edge in the same direction.
struct CoarseGrid {
  CoarseGrid(const Domain &domain, const ProblemData &problem);

  /// A piece, and its number for an edge.
  using Side = std::pair<std::size_t, int>;

  Mesh pieces;
  /// By piece: the numbers of its corners. The two sides of a slit or a period have their own.
  std::vector<std::array<std::size_t, 8>> corners;
  std::vector<Coordinates> vertices;
  /// The edges that periodicity joins.
  std::vector<std::array<Side, 2>> seams;
};

} // namespace ultradeal::internal

#pragma once

#include "outline/outline.h"

namespace ultradeal::internal {

/// The cells that share an edge or a corner, each with its own number for that.
using Incidences = std::vector<std::pair<std::size_t, int>>;

/// Mapped cells that cover a domain and share whole edges. Two cells run along their common edge in
/// the same direction, although it may lie on any side of either.
struct CellComplex {
  /// From the outline's layout if that serves, unless fewer cells can be made without it and it is
  /// not preferred. The two sides of a periodic variable become neighbours. Throws a NotFitted if
  /// cells cannot be made.
  CellComplex(const Outline &outline, ByAxis<bool> periodic, bool prefers_layout);

  std::vector<Chart> charts;
  std::vector<Incidences> faces;
  /// By face: whether it lies on a segment of the outline.
  std::vector<bool> is_on_outline;
};

} // namespace ultradeal::internal

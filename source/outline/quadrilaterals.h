#pragma once

#include "outline/triangulator.h"

namespace ultradeal::internal {

/// A cell with four corners, and what is known of it.
struct LabelledCell {
  /// Anticlockwise.
  std::array<CellEdge, 4> edges;
  unsigned int material = 0;

  /// With the edge `first` as its Bottom.
  Chart chart(int first = 0) const;
};

/// The least sine of the angle between the coordinate lines of a cell, at samples inside it. It is
/// negative if the cell folds over.
double least_sine(const LabelledCell &cell);

/// Cells that follow an outline. Triangles are paired, and if any is left over, it is cut into
/// three cells and each pair into four. Throws a NotFitted if there are none.
std::vector<LabelledCell> quadrilaterals_within(const Outline &outline, ByAxis<bool> periodic);

} // namespace ultradeal::internal

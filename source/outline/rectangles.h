#pragma once

#include "outline/outline.h"

namespace ultradeal::internal {

/// Between an outline and a union of rectangles. The edges are numbered 2 * axis + end.

/// A straight piece of a boundary that faces one way, as a flat box.
struct FacingPiece {
  int edge;
  Box extent;
};

/// The known coordinate that is this one but for rounding; if there is none, it becomes known.
double snapped(std::set<double> &known, double coordinate, double slack);

/// The rectangles that such pieces enclose. There are none if the domain has a slit.
std::vector<Box> rectangles_within(const std::vector<FacingPiece> &pieces);

/// An outline that has no more to say than rectangles have.
struct Rectilinear {
  std::vector<Box> rectangles;
  /// By edge: the boundary id of all that faces that way.
  std::array<unsigned int, 4> ids;
  unsigned int material;
};
std::optional<Rectilinear> as_rectilinear(const Outline &outline);

/// The outline of boxes that share whole edges. Each edge's number is its boundary id.
Outline outline_of_boxes(const std::vector<Box> &boxes);

} // namespace ultradeal::internal

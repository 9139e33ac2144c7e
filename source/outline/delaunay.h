#pragma once

#include "charts/position.h"

#include <vector>

namespace ultradeal::internal {

/// The triangles of a Delaunay triangulation, each by three numbers of points, anticlockwise. The
/// points are rounded to a billionth of their extent, and of any that then coincide one is used.
std::vector<std::array<std::size_t, 3>> delaunay_triangles(const std::vector<Position> &points);

} // namespace ultradeal::internal

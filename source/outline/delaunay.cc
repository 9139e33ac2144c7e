#include "outline/delaunay.h"
#include "charts/box_index.h"

#include <boost/polygon/voronoi.hpp>

namespace ultradeal::internal {

std::vector<std::array<std::size_t, 3>> delaunay_triangles(const std::vector<Position> &points) {
  Box box = box_round(points.at(0), 0);
  for (const Position &point : points)
    box = hull(box, box_round(point, 0));
  // Boost's predicates are exact for 32-bit integers.
  const double scale = 0x1p30 / std::max(box[0].half_width(), box[1].half_width());
  boost::polygon::default_voronoi_builder builder;
  for (const Position &point : points)
    builder.insert_point(
        static_cast<std::int32_t>(std::lround(scale * (point[0] - box[0].middle()))),
        static_cast<std::int32_t>(std::lround(scale * (point[1] - box[1].middle()))));
  boost::polygon::voronoi_diagram<double> diagram;
  builder.construct(&diagram);

  // The cells round a vertex of Voronoi's diagram belong to points on one empty circle.
  std::vector<std::array<std::size_t, 3>> triangles;
  for (const auto &vertex : diagram.vertices()) {
    const auto *first = vertex.incident_edge();
    for (const auto *edge = first->rot_next(); edge->rot_next() != first; edge = edge->rot_next())
      triangles.push_back({first->cell()->source_index(), edge->cell()->source_index(),
                           edge->rot_next()->cell()->source_index()});
  }
  return triangles;
}

} // namespace ultradeal::internal

#include "charts/arc_index.h"

namespace ultradeal::internal {
namespace {

std::vector<Box> bounds_of_arcs(const std::vector<Arc> &arcs) {
  std::vector<Box> boxes(arcs.size());
  std::ranges::transform(arcs, boxes.begin(), &Arc::bounds);
  return boxes;
}

} // namespace

ArcIndex::ArcIndex(std::vector<Arc> given) : arcs(std::move(given)), tree(bounds_of_arcs(arcs)) {}

auto ArcIndex::nearest(const Position &point, double margin,
                       const std::optional<Position> &direction) const -> std::optional<Foot> {
  std::optional<Foot> best;
  for (const std::size_t k : tree.meeting(box_round(point, margin))) {
    const double place = arcs[k].nearest(point);
    const double distance = (arcs[k].at(place) - point).norm();
    if ((!best || distance < best->distance) &&
        (!direction || direction->dot(arcs[k].velocity(place)) > 0))
      best = {k, place, distance};
  }
  return best;
}

Arc arc_on_edge(const Chart &chart, int edge, const Extent &part) {
  const Arc whole = chart.is_mapped()
                        ? (*chart.edges)[edge]
                        : Arc(chart.corner(corner_on(edge, 0)), chart.corner(corner_on(edge, 1)));
  return part == Extent{} ? whole : whole.part(part.low.from_low, part.high.from_low);
}

} // namespace ultradeal::internal

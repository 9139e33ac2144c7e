#include "charts/box_index.h"

#include <algorithm>
#include <numeric>

namespace ultradeal::internal {

Box hull(const Box &a, const Box &b) {
  return {{{std::min(a[0].low, b[0].low), std::max(a[0].high, b[0].high)},
           {std::min(a[1].low, b[1].low), std::max(a[1].high, b[1].high)}}};
}

BoxIndex::BoxIndex(const std::vector<Box> &boxes) {
  std::vector<std::size_t> all(boxes.size());
  std::iota(all.begin(), all.end(), 0);
  build(boxes, all);
}

void BoxIndex::build(const std::vector<Box> &boxes, std::span<std::size_t> some) {
  const std::size_t own = nodes.size();
  Box box = boxes[some[0]];
  for (const std::size_t k : some)
    box = hull(box, boxes[k]);
  nodes.push_back({box, some[0], 0});
  if (some.size() == 1)
    return;
  const auto extent = [&](int axis) {
    return box[axis].half_width() / bounds()[axis].half_width();
  };
  const int axis = extent(0) >= extent(1) ? 0 : 1;
  std::ranges::nth_element(some, some.begin() + std::ssize(some) / 2, {},
                           [&](std::size_t k) { return boxes[k][axis].middle(); });
  build(boxes, some.first(some.size() / 2));
  nodes[own].second = nodes.size();
  build(boxes, some.subspan(some.size() / 2));
}

void BoxIndex::search(std::size_t node, std::array<double, 2> point, Nearest &nearest) const {
  const Box &box = nodes[node].box;
  double distance = 0; // In units of the slack.
  for (const int axis : {0, 1})
    if (const double gap = std::max(box[axis].low - point[axis], point[axis] - box[axis].high);
        !(gap <= 0))
      distance = std::isnan(gap) ? infinity : std::max(distance, gap / bounds()[axis].slack());
  if (distance >= nearest.distance)
    return;
  if (nodes[node].second == 0) {
    nearest = {nodes[node].first, distance};
    return;
  }
  search(node + 1, point, nearest);
  search(nodes[node].second, point, nearest);
}

std::optional<std::size_t> BoxIndex::find(double x, double y) const {
  Nearest nearest{std::nullopt, 1 + epsilon};
  search(0, {x, y}, nearest);
  return nearest.box;
}

} // namespace ultradeal::internal

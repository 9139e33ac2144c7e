#include "charts/box_index.h"

#include <algorithm>
#include <numeric>

namespace ultradeal::internal {

Box hull(const Box &a, const Box &b) {
  Box both;
  for (const int axis : all_axes)
    both[axis] = {std::min(a[axis].low, b[axis].low), std::max(a[axis].high, b[axis].high)};
  return both;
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
  // The axis in which their middles are furthest apart.
  const int axis = std::ranges::max(all_axes, {}, [&](int own) {
    const auto middle = [&](std::size_t k) { return boxes[k][own].middle(); };
    const auto [low, high] = std::ranges::minmax(some, {}, middle);
    return (middle(high) - middle(low)) / bounds()[own].half_width();
  });
  std::ranges::nth_element(some, some.begin() + std::ssize(some) / 2, {},
                           [&](std::size_t k) { return boxes[k][axis].middle(); });
  build(boxes, some.first(some.size() / 2));
  nodes[own].second = nodes.size();
  build(boxes, some.subspan(some.size() / 2));
}

void BoxIndex::search(std::size_t node, const Coordinates &point, Nearest &nearest) const {
  const Box &box = nodes[node].box;
  double distance = 0; // In units of the slack.
  for (const int axis : all_axes)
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

std::optional<std::size_t> BoxIndex::find(const Coordinates &point) const {
  Nearest nearest{std::nullopt, 1 + epsilon};
  search(0, point, nearest);
  return nearest.box;
}

} // namespace ultradeal::internal

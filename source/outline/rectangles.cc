#include "outline/rectangles.h"
#include "outline/chains.h"

#include <map>

namespace ultradeal::internal {

namespace {

/// For those of rectangles_within(), which meet only at their tops and bottoms.
bool are_connected(std::vector<Box> unvisited) {
  std::vector<Box> pending{unvisited.back()};
  unvisited.pop_back();
  while (!pending.empty()) {
    const Box own = pending.back();
    pending.pop_back();
    const auto touching = std::partition(unvisited.begin(), unvisited.end(), [&](const Box &box) {
      return (box[1].low != own[1].high && box[1].high != own[1].low) ||
             std::max(box[0].low, own[0].low) >= std::min(box[0].high, own[0].high);
    });
    pending.insert(pending.end(), touching, unvisited.end());
    unvisited.erase(touching, unvisited.end());
  }
  return unvisited.empty();
}

} // namespace

double snapped(std::set<double> &known, double coordinate, double slack) {
  const auto next = known.lower_bound(coordinate - slack);
  return next != known.end() && *next <= coordinate + slack ? *next
                                                            : *known.insert(coordinate).first;
}

std::vector<Box> rectangles_within(const std::vector<FacingPiece> &pieces) {
  std::set<double> levels;
  for (const auto &[edge, extent] : pieces) {
    if (edge >= 2)
      levels.insert(extent[1].low);
    for (const FacingPiece &other : pieces)
      if (const int along = 1 - edge / 2;
          other.edge == (edge ^ 1) && other.extent[edge / 2] == extent[edge / 2] &&
          std::max(extent[along].low, other.extent[along].low) <
              std::min(extent[along].high, other.extent[along].high))
        return {};
  }
  // Between two neighbouring levels, each left piece opens a rectangle and each right one closes
  // it.
  std::vector<Box> rectangles;
  for (auto low = levels.begin(), high = std::next(low); high != levels.end(); low = high++) {
    const Range slab{*low, *high};
    std::map<double, int> sides;
    for (const auto &[edge, extent] : pieces)
      if (edge < 2 && extent[1].low <= slab.middle() && slab.middle() < extent[1].high)
        sides.emplace(extent[0].low, edge);
    for (auto side = sides.begin(); side != sides.end(); std::advance(side, 2)) {
      const auto next = std::next(side);
      if (next == sides.end() || side->second == next->second)
        return {};
      rectangles.push_back({{{side->first, next->first}, slab}});
    }
  }
  return rectangles;
}

std::optional<Rectilinear> as_rectilinear(const Outline &outline) {
  const std::set<unsigned int> materials = outline.materials();
  std::array<std::set<double>, 2> coordinates;
  std::map<int, unsigned int> ids;
  std::vector<FacingPiece> pieces;
  for (const Segment &given : outline.segments) {
    const auto [arc, sides] = given.sides[0] ? given : given.reversed();
    Box extent;
    for (const int axis : {0, 1}) {
      const auto coordinate = [&, own = arc](int end) {
        return snapped(coordinates[axis], own.end(end)[axis], outline.bounds[axis].slack());
      };
      extent[axis] = {std::min(coordinate(0), coordinate(1)),
                      std::max(coordinate(0), coordinate(1))};
    }
    const int axis = extent[0].half_width() == 0 ? 0 : 1;
    const int edge = 2 * axis + (left_normal(arc.chord())[axis] < 0 ? 1 : 0);
    if (!arc.is_straight() || extent[axis].half_width() > 0 || sides[1] || materials.size() > 1 ||
        ids.try_emplace(edge, sides[0]->boundary->id).first->second != sides[0]->boundary->id)
      return std::nullopt;
    pieces.push_back({edge, extent});
  }
  const std::vector<Box> rectangles =
      ids.size() == 4 ? rectangles_within(pieces) : std::vector<Box>();
  if (rectangles.empty() || !are_connected(rectangles))
    return std::nullopt;
  return {{rectangles, {ids[0], ids[1], ids[2], ids[3]}, *materials.begin()}};
}

Outline outline_of_boxes(const std::vector<Box> &boxes) {
  constexpr std::array anticlockwise_corners{0, 1, 3, 2, 0};
  constexpr std::array anticlockwise_edges{2U, 1U, 3U, 0U};
  std::map<std::array<Coordinates, 2>, unsigned int> open;
  for (const Box &box : boxes)
    for (int k = 0; k < 4; ++k) {
      const auto corner = [&](int number) {
        return as_array(Chart{box}.corner(anticlockwise_corners.at(number)));
      };
      if (open.erase({corner(k + 1), corner(k)}) == 0)
        open[{corner(k), corner(k + 1)}] = anticlockwise_edges.at(k);
    }
  std::vector<Segment> pieces;
  pieces.reserve(open.size());
  for (const auto &[ends, edge] : open)
    pieces.push_back({{as_position(ends[0]), as_position(ends[1])},
                      {SegmentSide{0, BoundaryLabel{edge}}, std::nullopt}});
  return {pieces, 0};
}

} // namespace ultradeal::internal

#include "charts/atlas.h"
#include "charts/box_index.h"

namespace ultradeal::internal {

namespace {

/// A block's edges turn by about this much, and its box is padded for their bulge between samples.
constexpr double turning_of_block = degrees(20);
constexpr double most_blocks = 200;
constexpr int block_samples = 3;
constexpr double block_padding = 0.03;

/// A computed point is within this many roundings of the true one.
constexpr double roundings_of_point = 4;

/// As a share of the domain's size, and in roundings.
constexpr double same_point = 1e-12;
constexpr double roundings_of_same_point = 200;

/// This leaves room for a cell that is skewed or uneven.
constexpr double slacks_of_inset = 8;

} // namespace

double slack_in(const Box &bounds, double error) {
  return std::max(
      {same_point * diameter(bounds), roundings_of_same_point * rounding_in(bounds), 4 * error});
}

Box square_like(const Box &bounds) {
  return box_round({0, 0}, std::sqrt(bounds[0].half_width()) * std::sqrt(bounds[1].half_width()));
}

Atlas::Atlas(std::vector<Chart> charts, double error)
    : all(std::move(charts)), box(box_round(all.at(0).corner(0), 0)) {
  std::vector<Box> boxes;
  for (std::size_t cell = 0; cell < all.size(); ++cell) {
    const Chart &chart = all[cell];
    std::array<int, 2> counts{1, 1};
    for (int edge = 0; edge < 4; ++edge) {
      const Arc &arc = (*chart.edges)[edge];
      box = hull(box, arc.bounds());
      counts[1 - edge / 2] = std::max(
          counts[1 - edge / 2],
          static_cast<int>(std::min(most_blocks, std::ceil(arc.turning() / turning_of_block))));
      largest_overhang =
          std::max(largest_overhang, chart.labels[edge].value_or(BoundaryLabel()).overhang);
    }
    for (int j = 0; j < counts[1]; ++j)
      for (int i = 0; i < counts[0]; ++i) {
        Stations grid;
        for (int k = 0; k <= block_samples; ++k) {
          grid[0].push_back(Station::at((i + 1. * k / block_samples) / counts[0]));
          grid[1].push_back(Station::at((j + 1. * k / block_samples) / counts[1]));
        }
        const Grid points = chart.on(grid);
        Box &own = boxes.emplace_back(Box{{{points[0].minCoeff(), points[0].maxCoeff()},
                                           {points[1].minCoeff(), points[1].maxCoeff()}}});
        const double margin = chart.degrees() == Size{1, 1} ? 0 : block_padding * diameter(own);
        for (Range &range : own)
          range = {range.low - margin, range.high + margin};
        blocks.push_back({cell, {(i + 0.5) / counts[0], (j + 0.5) / counts[1]}});
      }
  }
  tree.emplace(boxes);
  for (Chart &chart : all)
    chart.inset = slacks_of_inset * slack_in(box, error);
}

Location Atlas::locate(const Position &point, std::size_t cell, std::array<double, 2> start) const {
  return {all[cell].invert(point, start), cell};
}

std::vector<Location> Atlas::candidates(const Position &point, double margin) const {
  std::vector<Location> found;
  for (const std::size_t k :
       point.allFinite() ? tree->meeting(box_round(point, margin)) : std::vector<std::size_t>()) {
    const bool is_new = found.empty() || found.back().cell != blocks[k].cell;
    if (!is_new && found.back().beyond.norm() <= slack())
      continue;
    const Location own = locate(point, blocks[k].cell, blocks[k].middle);
    if (is_new)
      found.push_back(own);
    else if (own.beyond.norm() < found.back().beyond.norm())
      found.back() = own;
  }
  std::erase_if(found, [&](const Location &own) { return !(own.beyond.norm() <= margin); });
  std::ranges::stable_sort(found, {}, [](const Location &own) { return own.beyond.norm(); });
  return found;
}

std::vector<Location> Atlas::find_all(const Position &point) const {
  std::vector<Location> found = candidates(point, slack());
  for (Location &own : found)
    own.beyond.setZero();
  return found;
}

bool Atlas::is_in_overhang(const Location &location) const {
  for (int edge = 0; edge < 4; ++edge)
    if (const std::optional<BoundaryLabel> &label = all[location.cell].labels[edge];
        label && location.place[edge / 2] == edge % 2 && location.beyond.norm() <= label->overhang)
      return true;
  return false;
}

std::optional<Location> Atlas::find(const Position &point, bool may_overhang,
                                    const std::optional<Location> &nearby) const {
  if (nearby)
    if (Location own = locate(point, nearby->cell, nearby->predicted(point));
        own.beyond.isZero(0) || own.beyond.norm() <= roundings_of_point * rounding_in(box)) {
      own.beyond.setZero();
      return own;
    }
  // Most points are well inside one cell, which ends the search.
  for (const std::size_t k :
       point.allFinite() ? tree->meeting(box_round(point, 0)) : std::vector<std::size_t>())
    if (const Location own = locate(point, blocks[k].cell, blocks[k].middle); own.beyond.isZero(0))
      return own;
  if (const std::vector<Location> inside = find_all(point); !inside.empty())
    return inside[0];
  for (const Location &own :
       may_overhang ? candidates(point, largest_overhang) : std::vector<Location>())
    if (is_in_overhang(own))
      return own;
  return std::nullopt;
}

} // namespace ultradeal::internal

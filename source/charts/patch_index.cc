#include "charts/patch_index.h"

namespace ultradeal::internal {

PatchIndex::PatchIndex(const std::vector<Box> &boxes) : boxes(boxes), indices{BoxIndex(boxes)} {}

PatchIndex::PatchIndex(const std::vector<Box> &boxes, AtlasPointer atlas,
                       std::vector<std::size_t> cells)
    : boxes(boxes), charts(std::move(atlas)), cells(std::move(cells)),
      members(charts->charts().size()) {
  for (std::size_t patch = 0; patch < boxes.size(); ++patch)
    members.at(this->cells[patch]).push_back(patch);
  for (const std::vector<std::size_t> &own : members) {
    std::vector<Box> some(own.size());
    std::ranges::transform(own, some.begin(), [&](std::size_t patch) { return boxes[patch]; });
    indices.push_back(own.empty() ? std::nullopt : std::optional(BoxIndex(some)));
  }
}

std::optional<Spot> PatchIndex::find(const Coordinates &point, bool may_overhang,
                                     const std::optional<Spot> &nearby) const {
  const auto is_in_nearby = [&](const Coordinates &own) {
    return nearby && std::ranges::all_of(all_axes, [&](int axis) {
             const Range &range = boxes[nearby->patch][axis];
             return own[axis] > range.low && own[axis] < range.high;
           });
  };
  if (!charts) {
    if (is_in_nearby(point))
      return Spot{nearby->patch, point, {}};
    const std::optional<std::size_t> patch = indices[0]->find(point);
    return patch ? std::optional(Spot{*patch, point, {}}) : std::nullopt;
  }
  const auto spot_at = [&](const Location &location) -> std::optional<Spot> {
    const Box &box = charts->charts()[location.cell].box;
    const Coordinates own{box[0].high * location.place[0], box[1].high * location.place[1]};
    if (is_in_nearby(own) && cells[nearby->patch] == location.cell)
      return Spot{nearby->patch, own, location};
    const std::optional<BoxIndex> &index = indices[location.cell];
    const std::optional<std::size_t> found = index ? index->find(own) : std::nullopt;
    return found ? std::optional(Spot{members[location.cell][*found], own, location})
                 : std::nullopt;
  };
  const std::optional<Location> location =
      charts->find(as_position(point), may_overhang, nearby ? nearby->location : std::nullopt);
  if (!location)
    return std::nullopt;
  std::optional<Spot> spot = spot_at(*location);
  // Patches that cover only a part of the atlas may lie on the other side of an edge.
  for (const Location &other :
       spot ? std::vector<Location>() : charts->find_all(as_position(point)))
    spot = spot ? spot : spot_at(other);
  return spot;
}

std::set<double> PatchIndex::crossings(const Coordinates &start, const Coordinates &end) const {
  std::set<double> fractions{0, 1};
  for (std::size_t patch = 0; patch < boxes.size() && boxes.size() > 1 && !charts; ++patch) {
    Range inside{0, 1};
    for (const int axis : all_axes) {
      const Range &range = boxes[patch][axis];
      const double step = end[axis] - start[axis];
      if (step == 0 && !range.contains(start[axis]))
        inside.high = -1;
      if (const std::array at{(range.low - start[axis]) / step, (range.high - start[axis]) / step};
          step != 0)
        inside = {std::max(inside.low, std::min(at[0], at[1])),
                  std::min(inside.high, std::max(at[0], at[1]))};
    }
    if (inside.low < inside.high)
      fractions.insert({inside.low, inside.high});
  }
  // Among mapped cells they are found by bisection. On an edge, the last patch is kept.
  constexpr int n_samples = 512;
  const auto find_at = [&](double fraction, const std::optional<Spot> &nearby) {
    return find(as_array(as_position(start) + fraction * (as_position(end) - as_position(start))),
                false, nearby);
  };
  std::optional<Spot> last = charts ? find_at(0, std::nullopt) : std::nullopt;
  for (double low = 0; charts && low < 1 && fractions.size() <= 4 * boxes.size() + n_samples;) {
    const auto is_beyond = [&](double fraction) {
      const std::optional<Spot> own = find_at(fraction, last);
      if (!own || !last)
        return own.has_value() != last.has_value();
      return (own->patch != last->patch && (cells[own->patch] != cells[last->patch] ||
                                            !boxes[last->patch][0].contains(own->coordinates[0]) ||
                                            !boxes[last->patch][1].contains(own->coordinates[1])));
    };
    Range bracket{low, std::min(1., low + 1. / n_samples)};
    if (is_beyond(bracket.high)) {
      while (bracket.half_width() > epsilon)
        (is_beyond(bracket.middle()) ? bracket.high : bracket.low) = bracket.middle();
      fractions.insert(bracket.high);
      last = find_at(bracket.high, last);
    }
    low = bracket.high;
  }
  return fractions;
}

Matrix<double> PatchIndex::materials(const Grid &grid) const {
  std::optional<Location> last;
  return Matrix<double>::NullaryExpr(grid[0].size(), grid[1].size(), [&](Index i, Index j) {
    last = charts->find({grid[0][i], grid[1][j]}, false, last);
    return last ? charts->charts()[last->cell].material : std::numeric_limits<double>::quiet_NaN();
  });
}

IndexPointer index_of_cells(const AtlasPointer &atlas) {
  std::vector<Box> boxes;
  std::vector<std::size_t> cells;
  for (const Chart &chart : atlas->charts()) {
    boxes.push_back(chart.box);
    cells.push_back(cells.size());
  }
  return std::make_shared<const PatchIndex>(boxes, atlas, cells);
}

} // namespace ultradeal::internal

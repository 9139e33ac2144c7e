#include "outline/cell_complex.h"
#include "outline/layout.h"
#include "outline/rectangles.h"

namespace ultradeal::internal {

namespace {

/// No outline gives fewer cells than this, unless it is a quadrilateral itself.
constexpr std::size_t few_cells = 12;

std::vector<LabelledCell> choose_cells(const Outline &outline, ByAxis<bool> periodic,
                                       bool prefers_layout) {
  std::vector<LabelledCell> given = cells_of_layout(outline, periodic);
  if (given.empty())
    return quadrilaterals_within(outline, periodic);
  if (prefers_layout || given.size() <= few_cells)
    return given;
  try {
    std::vector<LabelledCell> made = quadrilaterals_within(outline, periodic);
    return made.size() < given.size() ? made : given;
  } catch (const NotFitted &) {
    return given;
  }
}

using Place = std::pair<std::size_t, int>;

/// By cell and edge: the cell beyond, and its number for that edge.
std::vector<std::array<std::optional<Place>, 4>>
find_neighbours(const std::vector<LabelledCell> &cells, const Outline &outline,
                ByAxis<bool> periodic) {
  using Key = std::array<Coordinates, 2>;
  std::vector<std::array<std::optional<Place>, 4>> neighbours(cells.size());
  std::map<Key, Place> open;
  std::array<std::set<double>, 2> coordinates;
  for (std::size_t cell = 0; cell < cells.size(); ++cell)
    for (int k = 0; k < 4; ++k) {
      const CellEdge &edge = cells[cell].edges.at(k);
      Key key{as_array(edge.arc.end(0)), as_array(edge.arc.end(1))};
      bool has_twin = !edge.label;
      for (int side = 0; side < 4 && !has_twin; ++side)
        if (const int axis = side / 2;
            (has_twin = periodic[axis] && is_on_side(edge.arc, outline, axis, side % 2)))
          for (Coordinates &end : key) {
            end[axis] = infinity;
            end[1 - axis] = snapped(coordinates[axis], end[1 - axis], 2 * outline.slack());
          }
      if (const auto twin = open.find({key[1], key[0]}); has_twin && twin != open.end()) {
        const auto [other, its_edge] = twin->second;
        neighbours[cell].at(k) = twin->second;
        neighbours[other].at(its_edge) = {cell, k};

      } else if (has_twin) {
        open[key] = {cell, k};
      }
    }
  return neighbours;
}

/// By cell and edge: whether it is to run anticlockwise. Opposite edges of a cell are parallel, so
/// a choice for one edge holds for a whole ribbon of cells. In the plane, no ribbon contradicts
/// itself.
std::vector<std::array<std::optional<bool>, 4>>
orient(const std::vector<std::array<std::optional<Place>, 4>> &neighbours) {
  std::vector<std::array<std::optional<bool>, 4>> senses(neighbours.size());
  for (std::size_t start = 0; start < neighbours.size(); ++start)
    for (const int first : {0, 1})
      for (std::vector<std::pair<Place, bool>> pending{{{start, first}, true}}; !pending.empty();) {
        const auto [place, sense] = pending.back();
        const auto [cell, edge] = place;
        pending.pop_back();
        if (senses[cell].at(edge))
          continue;
        senses[cell].at(edge) = sense;
        pending.push_back({{cell, (edge + 2) % 4}, !sense});
        if (const std::optional<Place> &twin = neighbours[cell].at(edge))
          pending.emplace_back(*twin, !sense);
      }
  return senses;
}

} // namespace

CellComplex::CellComplex(const Outline &outline, ByAxis<bool> periodic, bool prefers_layout) {
  const std::vector<LabelledCell> cells = choose_cells(outline, periodic, prefers_layout);
  const auto neighbours = find_neighbours(cells, outline, periodic);
  const auto senses = orient(neighbours);
  std::vector<int> bottoms(cells.size());
  for (std::size_t cell = 0; cell < cells.size(); ++cell) {
    while (!*senses[cell].at(bottoms[cell]) || !*senses[cell].at((bottoms[cell] + 1) % 4))
      ++bottoms[cell];
    Chart &chart = charts.emplace_back(cells[cell].chart(bottoms[cell]));
    for (std::optional<BoundaryLabel> &label : chart.labels)
      if (label)
        label->overhang = std::max(label->overhang, 2 * typing_error * diameter(outline.bounds));
  }
  const auto in_chart = [&](const Place &place) {
    constexpr std::array from_bottom{2, 1, 3, 0};
    return Place{place.first, from_bottom.at((place.second + 4 - bottoms[place.first]) % 4)};
  };
  for (std::size_t cell = 0; cell < cells.size(); ++cell)
    for (int k = 0; k < 4; ++k)
      if (const std::optional<Place> &twin = neighbours[cell].at(k);
          !twin || Place{cell, k} < *twin) {
        faces.push_back({in_chart({cell, k})});
        if (twin)
          faces.back().push_back(in_chart(*twin));
        is_on_outline.push_back(cells[cell].edges.at(k).segment.has_value());
      }
}

} // namespace ultradeal::internal

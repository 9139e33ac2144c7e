#include "outline/layout.h"
#include "outline/chains.h"

namespace ultradeal::internal {

namespace {

/// Flatter cells resolve less than those that are made from the outline.
constexpr double least_layout_sine = 0.15;

/// Lengths are sums of many terms.
constexpr double same_length = 1e-10;

/// No symmetry makes these places on an arc special.
constexpr std::array layout_samples{0.013, 0.29, 0.53, 0.77, 0.991};

bool is_fair(const LabelledCell &cell) {
  for (int k = 0; k < 4; ++k)
    if (const Arc &arc = cell.edges.at(k).arc;
        arc.chord().isZero(0) || inner_angle(arc, cell.edges.at((k + 1) % 4).arc) > widest_corner)
      return false;
  return least_sine(cell) > least_layout_sine;
}

/// The segment that runs along an arc at one place, and its side to the arc's left.
std::optional<std::pair<std::size_t, SegmentSide>> side_along(const Outline &outline,
                                                              const Arc &arc, double s) {
  for (const std::size_t k : outline.segments_near(arc.at(s), outline.slack())) {
    const auto &[own, sides] = outline.segments[k];
    if (const auto &side =
            sides[own.velocity(own.nearest(arc.at(s))).dot(arc.velocity(s)) > 0 ? 0 : 1])
      return {{k, *side}};
  }
  return std::nullopt;
}

/// Whether each side of each segment lies on edges that know of it, and those lie on nothing else.
bool follows_segments(const Outline &outline, const std::vector<Segment> &edges) {
  const BoxTree tree = tree_of(edges);
  double excess = 0;
  for (const Segment &edge : edges)
    excess += edge.arc.length();
  for (const Segment &segment : outline.segments)
    for (const Segment &own : {segment, segment.reversed()}) {
      const auto is_covered = [&](double s) {
        const Position point = own.arc.at(s);
        return std::ranges::any_of(
            tree.meeting(box_round(point, outline.slack())), [&](std::size_t k) {
              const Arc &arc = edges[k].arc;
              return edges[k].sides[0] == own.sides[0] && arc.distance(point) <= outline.slack() &&
                     arc.velocity(arc.nearest(point)).dot(own.arc.velocity(s)) > 0;
            });
      };
      if (own.sides[0] && !std::ranges::all_of(layout_samples, is_covered))
        return false;
      excess -= own.sides[0] ? own.arc.length() : 0;
    }
  return std::abs(excess) <= same_length * diameter(outline.bounds) +
                                 outline.slack() * static_cast<double>(edges.size());
}

bool has_corners(const Outline &outline, const std::vector<LabelledCell> &cells,
                 ByAxis<bool> periodic) {
  std::vector<Position> needed = outline.points;
  std::vector<Box> corners;
  for (const LabelledCell &cell : cells)
    for (const CellEdge &edge : cell.edges) {
      corners.push_back(box_round(edge.arc.end(0), outline.slack()));
      for (int side = 0; side < 4; ++side)
        if (const int axis = side / 2;
            periodic[axis] && is_on_side(edge.arc, outline, axis, side % 2)) {
          Position image = edge.arc.end(0);
          image[axis] = outline.bounds[axis].end(1 - side % 2);
          needed.push_back(image);
        }
    }
  const BoxTree tree(corners);
  return std::ranges::none_of(
      needed, [&](const Position &point) { return tree.meeting(box_round(point, 0)).empty(); });
}

/// Gives the cells without a material that of their neighbours. Returns whether all have one, and
/// each edge that is no boundary has a cell beyond it.
bool spread_materials(std::vector<LabelledCell> &cells, std::vector<bool> has_material) {
  std::map<std::array<Coordinates, 2>, std::size_t> owners;
  std::vector<std::size_t> pending;
  for (std::size_t k = 0; k < cells.size(); ++k) {
    for (const CellEdge &edge : cells[k].edges)
      owners[{as_array(edge.arc.end(0)), as_array(edge.arc.end(1))}] = k;
    if (has_material[k])
      pending.push_back(k);
  }
  for (std::size_t k = 0; k < pending.size(); ++k)
    for (const LabelledCell &own = cells[pending[k]]; const CellEdge &edge : own.edges) {
      const auto other = owners.find({as_array(edge.arc.end(1)), as_array(edge.arc.end(0))});
      if (!edge.label && other == owners.end())
        return false;
      if (!edge.label && !has_material[other->second]) {
        has_material[other->second] = true;
        cells[other->second].material = own.material;
        pending.push_back(other->second);
      }
    }
  return pending.size() == cells.size();
}

} // namespace

std::vector<LabelledCell> cells_of_layout(const Outline &outline, ByAxis<bool> periodic) {
  std::vector<LabelledCell> cells;
  std::vector<bool> has_material(outline.layout.size());
  std::vector<Segment> on_outline;
  for (const Quadrilateral &arcs : outline.layout) {
    LabelledCell &cell =
        cells.emplace_back(LabelledCell{{{{arcs[0]}, {arcs[1]}, {arcs[2]}, {arcs[3]}}}});
    if (!is_fair(cell))
      return {};
    for (CellEdge &edge : cell.edges)
      if (const auto found = side_along(outline, edge.arc, layout_samples[2])) {
        const SegmentSide &side = found->second;
        edge = {edge.arc, found->first, side.boundary};
        on_outline.push_back({edge.arc, {side, std::nullopt}});
        cell.material = side.material.value_or(cell.material);
        has_material[cells.size() - 1] = has_material[cells.size() - 1] || side.material;
      }
  }
  if (on_outline.empty() || !follows_segments(outline, on_outline) ||
      !has_corners(outline, cells, periodic) || !spread_materials(cells, std::move(has_material)))
    return {};
  return cells;
}

} // namespace ultradeal::internal

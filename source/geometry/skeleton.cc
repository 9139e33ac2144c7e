#include "geometry/skeleton.h"

#include <algorithm>
#include <tuple>

namespace ultradeal::internal {
namespace {

/// A line across one axis: a face of the domain, or a line inside a cell.
using Line = std::tuple<std::size_t, int, Station>;

Line line_of(const Domain &domain, const Patch &patch, int edge) {
  const Extent &across = patch.extents[edge / 2];
  if (across.touches(edge % 2))
    return {domain.cells[patch.cell].faces[edge], -1, {}};
  return {patch.cell, edge / 2, across.end(edge % 2)};
}

/// A vertex of the domain, a place on one of its faces, or a place inside a cell.
using NodeKey = std::tuple<int, std::size_t, Station, Station>;

NodeKey key_of(const Domain &domain, const Patch &patch, int corner) {
  const Cell &cell = domain.cells[patch.cell];
  const std::array ends{corner % 2, corner / 2};
  const std::array place{patch.extents[0].end(ends[0]), patch.extents[1].end(ends[1])};
  if (patch.touches(corner))
    return {0, cell.vertices[corner], {}, {}};
  for (int axis = 0; axis < domain.dimension; ++axis)
    if (patch.extents[axis].touches(ends[axis]))
      return {1, cell.faces[2 * axis + ends[axis]], place[1 - axis], {}};
  return {2, patch.cell, place[0], place[1]};
}

} // namespace

Skeleton::Skeleton(const Domain &domain, const Mesh &mesh)
    : sides(mesh.size()), corners(mesh.size()) {
  struct PatchEdge {
    Line line;
    Extent along;
    std::size_t patch;
    int edge;
  };
  std::map<NodeKey, std::size_t> numbers;
  std::vector<PatchEdge> edges;
  for (std::size_t p = 0; p < mesh.size(); ++p) {
    sizes.push_back(mesh[p].size);
    for (int corner = 0; corner < 4; ++corner)
      corners[p][corner] =
          numbers.emplace(key_of(domain, mesh[p], corner), numbers.size()).first->second;
    for (int edge = 0; edge < 2 * domain.dimension; ++edge)
      edges.push_back({line_of(domain, mesh[p], edge), mesh[p].extents[1 - edge / 2], p, edge});
  }
  nodes.resize(numbers.size());

  // On each line, an edge comes before those that it holds.
  std::ranges::stable_sort(edges, [](const PatchEdge &a, const PatchEdge &b) {
    return std::tie(a.line, a.along.low, b.along.high) <
           std::tie(b.line, b.along.low, a.along.high);
  });
  for (const PatchEdge *longest = nullptr; const PatchEdge &own : edges) {
    const Patch &patch = mesh[own.patch];
    if (longest == nullptr || longest->line != own.line || longest->along.high < own.along.high) {
      longest = &own;
      segments.push_back(
          {own.patch, own.edge, 0,
           std::get<1>(own.line) < 0 && domain.cells[patch.cell].is_boundary[own.edge]});
    }
    segments.back().size = std::max(segments.back().size, patch.size[1 - own.edge / 2]);
    const Side &side =
        sides[own.patch][own.edge] = {segments.size() - 1, longest->along.range_of(own.along)};
    for (const int end : {0, 1})
      if (own.along.end(end) != longest->along.end(end))
        nodes[corners[own.patch][corner_on(own.edge, end)]] = {side.segment, side.part.end(end)};
  }

  for (const PatchEdge &own : edges) {
    Index &size = sizes[own.patch][1 - own.edge / 2];
    size = std::max(size, segments[sides[own.patch][own.edge].segment].size);
  }
  for (Segment &segment : segments)
    if (segment.is_boundary)
      segment.size = sizes[segment.patch][1 - segment.edge / 2];
}

std::array<std::size_t, 2> Skeleton::ends_of(const Segment &segment) const {
  return {corners[segment.patch][corner_on(segment.edge, 0)],
          corners[segment.patch][corner_on(segment.edge, 1)]};
}

} // namespace ultradeal::internal

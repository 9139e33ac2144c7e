#include "geometry/mesh.h"

namespace ultradeal::internal {
namespace {

/// A patch keeps this many floating-point numbers across its distance from its cell's side, and a
/// width whose powers are numbers.
constexpr double least_numbers_across = 256;
constexpr double least_patch_width = 1e-70;

bool can_halve(const Extent &extent) {
  const double distance = std::min(extent.low.from_low, extent.high.from_high);
  return extent.width() > std::max(least_patch_width, least_numbers_across * epsilon * distance);
}

} // namespace

double distance_from(const Domain &domain, const Patch &patch, int corner) {
  const Ends ends = ends_of_corner(corner);
  ByAxis<Station> farthest{};
  for (const int axis : all_axes)
    farthest[axis] = patch.extents[axis].end(1 - ends[axis].value_or(0));
  return domain.distance_from(patch.cell, corner, farthest);
}

Mesh coarse_mesh(const Domain &domain, Size size) {
  Mesh mesh;
  for (std::size_t cell = 0; cell < domain.cells.size(); ++cell)
    mesh.push_back({cell, {}, size, cell});
  return mesh;
}

Mesh unchanged(Mesh mesh) {
  for (std::size_t p = 0; p < mesh.size(); ++p)
    mesh[p].parent = p;
  return mesh;
}

Index count_coefficients(const Mesh &mesh) {
  Index count = 0;
  for (const Patch &patch : mesh)
    count += patch.size.count();
  return count;
}

Box patch_box(const Domain &domain, const Patch &patch) {
  const Chart &chart = domain.cells[patch.cell].chart;
  return {chart.range(0, patch.extents[0]), chart.range(1, patch.extents[1]),
          chart.range(2, patch.extents[2])};
}

Coordinates half_widths_of(const Domain &domain, const Patch &patch) {
  const Chart &chart = domain.cells[patch.cell].chart;
  return {chart.half_width(0, patch.extents[0]), chart.half_width(1, patch.extents[1]),
          chart.half_width(2, patch.extents[2])};
}

IndexPointer index_of(const Domain &domain, const Mesh &mesh) {
  std::vector<Box> boxes;
  std::vector<std::size_t> cells;
  for (const Patch &patch : mesh) {
    boxes.push_back(patch_box(domain, patch));
    cells.push_back(patch.cell);
  }
  return domain.is_mapped() ? std::make_shared<const PatchIndex>(boxes, domain.atlas, cells)
                            : std::make_shared<const PatchIndex>(boxes);
}

Stations stations_of(const Patch &patch, const Grid &reference) {
  Stations grid;
  for (const int axis : all_axes)
    for (const double s : reference[axis])
      grid[axis].push_back(patch.extents[axis].at(s));
  return grid;
}

Grid mapped(const Domain &domain, const Patch &patch, const Grid &reference) {
  Grid grid;
  for (const int axis : all_axes)
    grid[axis] = reference[axis].unaryExpr([&](double s) {
      return domain.cells[patch.cell].chart.coordinate(axis, patch.extents[axis].at(s));
    });
  return grid;
}

Grid within(const Patch &parent, const Patch &patch, Grid reference) {
  for (const int axis : all_axes) {
    const Range part = parent.extents[axis].range_of(patch.extents[axis]);
    reference[axis] =
        reference[axis].unaryExpr([&](double s) { return part.from_reference(s); }).eval();
  }
  return reference;
}

void add_halves(Mesh &mesh, const Patch &patch, ByAxis<bool> axes) {
  ByAxis<std::vector<Extent>> extents;
  for (const int axis : all_axes)
    if (const Extent &extent = patch.extents[axis]; axes[axis] && can_halve(extent))
      extents[axis] = {extent.half(0), extent.half(1)};
    else
      extents[axis] = {extent};
  for (const Extent &z : extents[2])
    for (const Extent &y : extents[1])
      for (const Extent &x : extents[0])
        mesh.push_back({patch.cell, {x, y, z}, patch.size, patch.parent});
}

void add_graded(Mesh &mesh, Patch patch, int corner, int levels,
                const std::function<bool(const Patch &, int)> &is_long) {
  const Patch start = patch;
  const auto is_done = [&](int axis) {
    return std::ldexp(patch.extents[axis].width(), levels) <= start.extents[axis].width();
  };
  while (!is_done(0) || !is_done(1)) {
    Mesh pieces;
    add_halves(pieces, patch, {is_long(patch, 0), is_long(patch, 1)});
    if (pieces.size() == 1)
      break;
    for (const Patch &piece : pieces)
      if (piece.touches(corner))
        patch = piece;
      else
        mesh.push_back(piece);
  }
  mesh.push_back(patch);
}

} // namespace ultradeal::internal

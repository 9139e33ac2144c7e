#include "geometry/strips.h"

#include <numeric>
#include <span>

namespace ultradeal::internal {
namespace {

/// Measured: half of an interval needs about this share of its coefficients.
constexpr double share_of_half = 0.72;

std::vector<Strip> finest_strips(const Domain &domain, const Mesh &mesh, int axis,
                                 Index least_size) {
  std::vector<Strip> all;
  for (const Patch &patch : mesh)
    all.push_back(
        {domain.cells[patch.cell].chart.box[axis], patch.extents[axis], patch.size[axis]});
  // Each comes before those that it holds.
  std::ranges::sort(all, [](const Strip &a, const Strip &b) {
    return std::tie(a.cell.low, a.extent.low, b.extent.high, a.size) <
           std::tie(b.cell.low, b.extent.low, a.extent.high, b.size);
  });
  const auto holds = [](const Strip &outer, const Strip &inner) {
    return outer.cell == inner.cell && outer.extent.low <= inner.extent.low &&
           inner.extent.high <= outer.extent.high;
  };
  std::vector<Strip> finest;
  std::vector<Strip> open;
  for (std::size_t k = 0; k < all.size(); ++k) {
    std::erase_if(open, [&](const Strip &outer) { return !holds(outer, all[k]); });
    if (k + 1 < all.size() && holds(all[k], all[k + 1])) {
      open.push_back(all[k]);
      continue;
    }
    Strip &own = finest.emplace_back(all[k]);
    for (const Strip &outer : open)
      if (const double levels = std::log2(outer.extent.width() / own.extent.width()); levels > 0)
        own.size = std::max({own.size, least_size,
                             2 * std::lround(std::ceil(static_cast<double>(outer.size) *
                                                       std::pow(share_of_half, levels) / 2))});
  }
  return finest;
}

} // namespace

std::vector<Strip> strips_of(const Domain &domain, const Mesh &grid, int axis) {
  const auto place = [&](std::size_t p, int own) {
    return std::pair(domain.cells[grid[p].cell].chart.box[own].low, grid[p].extents[own].low);
  };
  std::vector<std::size_t> order(grid.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](std::size_t p) {
    return std::tuple(place(p, axis), place(p, other_axes(axis)[0]), place(p, other_axes(axis)[1]));
  });
  std::vector<Strip> strips;
  for (const std::size_t p : order) {
    if (strips.empty() || place(strips.back().patches[0], axis) != place(p, axis))
      strips.push_back(
          {domain.cells[grid[p].cell].chart.box[axis], grid[p].extents[axis], grid[p].size[axis]});
    strips.back().patches.push_back(p);
  }
  return strips;
}

Strips strips_of(const Domain &domain, const Mesh &grid) {
  return {strips_of(domain, grid, 0), strips_of(domain, grid, 1), strips_of(domain, grid, 2)};
}

Mesh grid_of(const Domain &domain, const Strips &given) {
  Strips strips = given;
  for (std::vector<Strip> &own : strips)
    for (Strip &strip : own)
      std::ranges::sort(strip.patches);
  const auto common = [](const std::vector<std::size_t> &a, const std::vector<std::size_t> &b) {
    std::vector<std::size_t> both;
    std::ranges::set_intersection(a, b, std::back_inserter(both));
    return both;
  };
  Mesh grid;
  for (std::size_t cell = 0; cell < domain.cells.size(); ++cell) {
    const auto in_cell = [&](int axis) {
      const double low = domain.cells[cell].chart.box[axis].low;
      const auto low_of = [](const Strip &strip) { return strip.cell.low; };
      return std::span(std::ranges::lower_bound(strips[axis], low, {}, low_of),
                       std::ranges::upper_bound(strips[axis], low, {}, low_of));
    };
    for (const Strip &z : in_cell(2))
      for (const Strip &y : in_cell(1))
        for (const std::vector<std::size_t> row = common(y.patches, z.patches);
             const Strip &x : in_cell(0)) {
          const auto parent = std::ranges::find_if(
              row, [&](std::size_t p) { return std::ranges::binary_search(x.patches, p); });
          grid.push_back({cell,
                          {x.extent, y.extent, z.extent},
                          {x.size, y.size, z.size},
                          parent == row.end() ? 0 : *parent});
        }
  }
  return grid;
}

Mesh as_grid(const Domain &domain, const Mesh &mesh, Index least_size) {
  Strips strips;
  for (const int axis : all_axes)
    strips[axis] = finest_strips(domain, mesh, axis, least_size);
  return grid_of(domain, strips);
}

Mesh at_least_as_fine(const Domain &domain, Mesh grid, Size size) {
  for (Patch &patch : grid)
    for (int axis = 0; axis < domain.dimension; ++axis)
      patch.size[axis] =
          std::max(patch.size[axis], std::lround(std::ceil(static_cast<double>(size[axis]) *
                                                           half_widths_of(domain, patch)[axis] /
                                                           domain.span[axis].half_width())));
  return grid;
}

} // namespace ultradeal::internal

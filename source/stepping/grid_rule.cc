#include "stepping/grid_rule.h"

#include "adaptivity/patch_rule.h"

#include <numeric>

namespace ultradeal::internal {

namespace {

/// Measured: half of an interval needs about this share of its coefficients.
constexpr double share_of_half = 0.72;

/// A strip that decays slowly at an end is halved toward that: so often, if its error is so many
/// times the target. It is not if so many more coefficients would do.
constexpr int levels_for_strip = 2;
constexpr double far_from_target = 1e3;
constexpr double most_raising = 8;
/// One this narrow has come from that, and is halved whenever it decays more slowly than a ring.
constexpr double narrow_strip = 1. / 32;

/// While the solution changes, a strip whose error is below the first multiple of the target stays.
/// One above the second has been outgrown, and gets so many coefficients more than it needs.
constexpr double settled_ratio = 3;
constexpr double outgrown_ratio = 5;
constexpr double room_to_change = 8;

/// An error below this share of the largest may be the pollution of that. So may that of a strip
/// which is no more than so many times as wide as one that is being graded.
constexpr double waiting_share = 1e-3;
constexpr double polluted_widths = 4;

/// A patch's error is orthogonal to the lower polynomials, so beyond the neighbourhood it is felt
/// as its distance to the power of its size less 2. Measured: the factors on that.
constexpr double leak_of_innermost = 30;
constexpr double leak_of_ring = 3;

/// Below this, a tail that does not decay is noise in the data.
constexpr double loudest_strip_noise = 1e-11;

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
        own.size = std::max(
            {own.size, least_size,
             rounded_to_even(static_cast<double>(outer.size) * std::pow(share_of_half, levels))});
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
  std::ranges::sort(order, {},
                    [&](std::size_t p) { return std::pair(place(p, axis), place(p, 1 - axis)); });
  std::vector<Strip> strips;
  for (const std::size_t p : order) {
    if (strips.empty() || place(strips.back().patches[0], axis) != place(p, axis))
      strips.push_back(
          {domain.cells[grid[p].cell].chart.box[axis], grid[p].extents[axis], grid[p].size[axis]});
    strips.back().patches.push_back(p);
  }
  return strips;
}

Mesh grid_of(const Domain &domain, const std::array<std::vector<Strip>, 2> &strips) {
  Mesh grid;
  for (std::size_t cell = 0; cell < domain.cells.size(); ++cell)
    for (const Strip &y : strips[1])
      for (const Strip &x : strips[0])
        if (domain.cells[cell].chart.box == Box{x.cell, y.cell})
          grid.push_back({cell, {x.extent, y.extent}, {x.size, y.size}});
  return grid;
}

Mesh as_grid(const Domain &domain, const Mesh &mesh, Index least_size) {
  return grid_of(domain, {finest_strips(domain, mesh, 0, least_size),
                          finest_strips(domain, mesh, 1, least_size)});
}

GridRule::GridRule(const Model &model, PatchSizes sizes, std::array<bool, 2> axes)
    : model(model), sizes(sizes), axes(axes), corners(model, sizes, 1),
      graded(model.domain.vertices.size()) {
  for (std::size_t vertex = 0; vertex < graded.size(); ++vertex)
    corners.set_graded(vertex, axes[0] && axes[1] && model.domain.is_corner[vertex]);
}

double GridRule::leak(const Patch &patch, Index size) const {
  if (!corners.is_in_neighbourhood(patch))
    return 1;
  return std::min(1., (Grading::is_innermost(patch) ? leak_of_innermost : leak_of_ring) *
                          std::pow(corners.distance(patch), size - 2));
}

double GridRule::share_of_error(const Patch &patch) const {
  return leak(patch, std::ranges::min(patch.size));
}

double GridRule::distance_of_strip(const Patch &patch, int axis) const {
  const int corner = patch.nearest_corner();
  return axes[1 - axis] ? std::min(1., patch.reach(corner, axis) /
                                           model.domain.neighbourhood(patch.cell, corner, axis))
                        : 1;
}

bool GridRule::is_noise(const Decay &decay, int axis, Index n) const {
  const double tail = decay.tail(axis, n);
  return tail < std::max(lowest_target, rounding) ||
         (decay.has_plateau(axis, n) && tail < loudest_strip_noise);
}

double GridRule::largest_error(const Stage<double> &stage, double tolerance) {
  const Mesh &mesh = stage.mesh;
  rounding = stage.rounding;
  decays.clear();
  for (std::size_t p = 0; p < mesh.size(); ++p) {
    Decay &own = decays.emplace_back(decay_of(model, stage.fields, stage.scales, p, false));
    if (corners.is_in_neighbourhood(mesh[p]) && own.tail(mesh[p].size) > tolerance)
      graded[corners.vertex_of(mesh[p])] = true;
    for (const int axis : {0, 1})
      own.profiles[axis] *= leak(mesh[p], mesh[p].size[axis]);
  }

  largest = 0;
  for (const int axis : {0, 1})
    for (const Strip &strip :
         axes[axis] ? strips_of(model.domain, mesh, axis) : std::vector<Strip>()) {
      Decay &first = decays[strip.patches[0]];
      for (const std::size_t p : strip.patches)
        first.profiles[axis] = first.profiles[axis].cwiseMax(decays[p].profiles[axis]);
      for (const std::size_t p : strip.patches)
        decays[p].profiles[axis] = first.profiles[axis];
      largest =
          std::max(largest, is_noise(first, axis, strip.size) ? 0 : first.tail(axis, strip.size));
    }
  return largest;
}

double GridRule::size_needed(const Patch &patch, int axis, double target) const {
  const Decay &decay = decays[patch.parent];
  const Index n = patch.size[axis];
  const double rate =
      std::max(0.8 * ring_rate, std::min(decay.rate(axis, n), decay.final_rate(axis, n)));
  if (decay.tail(axis, n) <= target || is_noise(decay, axis, n))
    return 0;
  return rate < 1 ? static_cast<double>(n) + std::log(target / decay.tail(axis, n)) / std::log(rate)
                  : infinity;
}

bool GridRule::needs_grading(const Patch &patch, int axis, double target) const {
  const Decay &decay = decays[patch.parent];
  const Extent &extent = patch.extents[axis];
  const Index n = patch.size[axis];
  const double needed = size_needed(patch, axis, target);
  if (needed == 0 || extent.touches(0) == extent.touches(1))
    return false;
  return extent.width() <= narrow_strip
             ? distance_of_strip(patch, axis) < 1 || decay.rate(axis, n) > 2 * ring_rate
             : is_algebraic(decay, axis, n) && needed > static_cast<double>(n) + most_raising;
}

void GridRule::add_rings(Mesh &mesh, Patch patch, int axis, double target) const {
  const double tail = decays[patch.parent].tail(axis, sizes.least);
  // A size that proves too small costs one more solve, and one too large costs at every step.
  const double error = ring_rate * ring_rate * ring_tail * tail /
                       std::min(1., leak_of_innermost * std::pow(distance_of_strip(patch, axis),
                                                                 patch.size[axis] - 2));
  const int end = patch.extents[axis].nearer_end();
  patch.size[axis] = std::clamp(rounded_to_even(-std::log10(target)), sizes.least + size_step,
                                sizes.least + 4 * size_step);
  for (int level = 0;
       level < (tail > far_from_target * target && distance_of_strip(patch, axis) == 1
                    ? levels_for_strip
                    : 1);
       ++level) {
    Mesh halves;
    add_halves(halves, patch, {axis == 0, axis == 1});
    if (halves.size() == 1)
      break;
    const double distance = distance_of_strip(halves[1 - end], axis);
    Index &n = mesh.emplace_back(halves[1 - end]).size[axis] = sizes.least;
    while (n < sizes.most &&
           error * std::pow(ring_rate, n - sizes.least) * std::pow(distance, n - 2) > target)
      n += size_step;
    patch = halves[end];
  }
  mesh.push_back(patch);
}

void GridRule::add_enlarged(Mesh &mesh, Patch patch, int axis, double needed) const {
  Index &n = patch.size[axis];
  const auto size = static_cast<double>(n);
  const bool is_halved = needed > static_cast<double>(sizes.most) &&
                         (3 * n > 2 * sizes.most || (is_algebraic(decays[patch.parent], axis, n) &&
                                                     patch.extents[axis].width() == 1));
  n = is_halved
          ? std::max(sizes.least, rounded_to_even(share_of_half * size))
          : std::min(sizes.most, rounded_to_even(std::min(needed, 2 * size + room_to_change)));
  add_halves(mesh, patch, {is_halved && axis == 0, is_halved && axis == 1});
}

Mesh GridRule::next(const Mesh &mesh, double target, bool is_changing) const {
  Mesh pieces = unchanged(mesh);
  for (const int axis : {0, 1}) {
    if (!axes[axis])
      continue;
    double widest_graded = 0;
    for (const Patch &patch : pieces)
      widest_graded = std::max(
          widest_graded, needs_grading(patch, axis, target) ? patch.extents[axis].width() : 0);
    for (const Patch &patch : std::exchange(pieces, {})) {
      const double needed = size_needed(patch, axis, target);
      const double tail = decays[patch.parent].tail(axis, patch.size[axis]);
      const bool waits = is_changing
                             ? tail < settled_ratio * target
                             : patch.extents[axis].width() <= polluted_widths * widest_graded ||
                                   tail < waiting_share * largest;
      if (needs_grading(patch, axis, target))
        add_rings(pieces, patch, axis, target);
      else if (needed > 0 && !waits)
        add_enlarged(pieces, patch, axis,
                     needed + (is_changing && tail > outgrown_ratio * target ? room_to_change : 0));
      else
        pieces.push_back(patch);
    }
  }
  return pieces;
}

} // namespace ultradeal::internal

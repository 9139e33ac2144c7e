#include "spectral/patches/patch_mesh.h"

#include <map>

namespace ultradeal::internal {
namespace {

/// A patch keeps this many floating-point numbers across, and a width whose powers are numbers.
constexpr double least_numbers_across = 256;
constexpr double least_patch_width = 1e-60;

bool can_halve(const Range &range) {
  return range.half_width() >
         std::max(least_patch_width, least_numbers_across * epsilon * std::abs(range.middle()));
}

} // namespace

std::vector<std::array<std::vector<std::size_t>, 4>> neighbours_in(const PatchMesh &mesh) {
  std::vector<std::array<std::vector<std::size_t>, 4>> neighbours(mesh.size());
  for (const int axis : {0, 1}) {
    // By the line on which they begin, and then by where they end along it.
    std::map<std::pair<double, double>, std::size_t> starting;
    for (std::size_t k = 0; k < mesh.size(); ++k)
      starting[{mesh[k].box[axis].low, mesh[k].box[1 - axis].high}] = k;
    for (std::size_t k = 0; k < mesh.size(); ++k) {
      const Box &box = mesh[k].box;
      for (auto other = starting.upper_bound({box[axis].high, box[1 - axis].low});
           other != starting.end() && other->first.first == box[axis].high &&
           mesh[other->second].box[1 - axis].low < box[1 - axis].high;
           ++other) {
        neighbours[k][2 * axis + 1].push_back(other->second);
        neighbours[other->second][2 * axis].push_back(k);
      }
    }
  }
  return neighbours;
}

void add_halves(PatchMesh &mesh, const Patch &patch, std::array<bool, 2> axes) {
  std::array<std::vector<Range>, 2> ranges;
  for (const int axis : {0, 1})
    if (const Range &range = patch.box[axis]; axes[axis] && can_halve(range))
      ranges[axis] = {{range.low, range.middle()}, {range.middle(), range.high}};
    else
      ranges[axis] = {range};
  for (const Range &y : ranges[1])
    for (const Range &x : ranges[0])
      mesh.push_back({patch.region, {x, y}});
}

void add_graded(PatchMesh &mesh, Patch patch, int corner, int levels,
                std::array<double, 2> stiffness, Orders orders) {
  const Box start = patch.box;
  const auto is_done = [&](int axis) {
    return std::ldexp(patch.box[axis].half_width(), levels) < 1.5 * start[axis].half_width();
  };
  while (!is_done(0) || !is_done(1)) {
    const auto size = [&](int axis) {
      return stiffness[axis] * std::pow(patch.box[axis].half_width(), -1. * orders[axis]);
    };
    const auto is_long = [&](int axis) {
      return size(axis) <= 1.01 * std::pow(2., orders[axis] / 2.) * size(1 - axis);
    };
    PatchMesh pieces;
    add_halves(pieces, patch, {is_long(0), is_long(1)});
    if (pieces.size() == 1)
      break;
    for (const Patch &piece : pieces)
      if (piece.box[0].end(corner % 2) == start[0].end(corner % 2) &&
          piece.box[1].end(corner / 2) == start[1].end(corner / 2))
        patch = piece;
      else
        mesh.push_back(piece);
  }
  mesh.push_back(patch);
}

} // namespace ultradeal::internal

#include "adaptivity/edge_grading.h"

namespace ultradeal::internal {
namespace {

/// A singular strip has a tail this many times that of the strip beside it, and of its own tail
/// along the edge, which a vertex would raise too.
constexpr double strip_contrast = 8;

/// An exponent above this share of a smooth function's needs no grading.
constexpr double smooth_share = 0.9;

/// Whether a patch lies on one edge of its cell in a variable, and not on both.
bool is_strip(const Patch &patch, int axis) {
  return patch.extents[axis].touches(0) != patch.extents[axis].touches(1);
}

} // namespace

void EdgeGrading::measure(const Mesh &mesh, const std::vector<Indicator> &indicators) {
  std::map<std::pair<std::size_t, int>, Side> now;
  const auto weighed_tail = [&](const Indicator &own, int axis) {
    return std::max(epsilon, own.decay.tail(axis, sizes.least)) *
           std::max(1., own.amplifications[axis]);
  };
  const auto for_each_side = [&](const auto &visit) {
    for (std::size_t p = 0; p < mesh.size(); ++p)
      for (int axis = 0; axis < 2; ++axis)
        if (mesh[p].extents[axis].width() < 1 && mesh[p].size[axis] >= sizes.least)
          visit(mesh[p], indicators[p], axis,
                now[{mesh[p].cell, 2 * axis + mesh[p].extents[axis].nearer_end()}]);
  };
  for_each_side([&](const Patch &patch, const Indicator &own, int axis, Side &side) {
    if (const double tail = weighed_tail(own, axis); is_strip(patch, axis) && tail > side.tail)
      side = {patch.extents[axis].width(),
              tail,
              own.errors[axis],
              {},
              !own.is_noise[axis] && own.errors[axis] > strip_contrast * own.errors[1 - axis]};
  });
  for_each_side([&](const Patch &patch, const Indicator &own, int axis, Side &side) {
    const Extent &extent = patch.extents[axis];
    if (!is_strip(patch, axis) &&
        extent.end(extent.nearer_end()).from_end(extent.nearer_end()) <= side.width)
      side.stands_out = side.stands_out && side.error > strip_contrast * own.errors[axis];
  });
  for (auto &[key, side] : now) {
    if (const auto found = sides.find(key);
        found != sides.end() && found->second.tail > 0 && side.tail > 0) {
      const Side &before = found->second;
      side.exponent = side.width < before.width
                          ? std::max(least_exponent, exponent_between(side.tail / before.tail,
                                                                      side.width / before.width))
                          : before.exponent;
      // Grading itself levels the errors of the strips.
      side.stands_out = side.stands_out || (before.stands_out && before.exponent);
    }
    // A smooth function's tail goes as the power of its lowest degree, or a higher one.
    side.stands_out = side.stands_out && side.exponent.value_or(0) <
                                             smooth_share * static_cast<double>(sizes.least - 2);
  }
  sides = std::move(now);
}

bool EdgeGrading::stands_out(const Patch &patch, int axis) const {
  const auto side = sides.find({patch.cell, 2 * axis + patch.extents[axis].nearer_end()});
  return is_strip(patch, axis) && side != sides.end() && side->second.stands_out;
}

bool EdgeGrading::is_graded(const Patch &patch, const Indicator &indicator, int axis) const {
  return stands_out(patch, axis) && side_of(patch, axis).exponent &&
         (indicator.amplifications[axis] > 1 ||
          indicator.decay.rate(axis, patch.size[axis]) > 2 * ring_rate);
}

int EdgeGrading::levels_for(const Patch &patch, int axis, double factor) const {
  const double depth = -std::log2(patch.extents[axis].width());
  // A layer looks like a jump until it is reached, so the depth only doubles.
  return static_cast<int>(
      std::ceil(std::min(std::log2(factor) / *side_of(patch, axis).exponent, std::max(depth, 2.))));
}

void EdgeGrading::add_strips(Mesh &mesh, Patch patch, int axis, int levels, const Decay &decay,
                             double target) const {
  const int end = patch.extents[axis].nearer_end();
  const double gain = std::exp2(-*side_of(patch, axis).exponent);
  double tail = ring_tail * decay.tail(axis, sizes.least);
  for (int level = 0; level < levels; ++level, tail *= gain) {
    Mesh halves;
    add_halves(halves, patch, {axis == 0, axis == 1});
    if (halves.size() == 1)
      break;
    patch = halves[end];
    mesh.emplace_back(halves[1 - end]).size[axis] = ring_size(sizes, target, tail);
  }
  mesh.push_back(patch);
}

} // namespace ultradeal::internal

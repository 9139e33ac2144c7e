#include "adaptivity/patch_shape.h"

namespace ultradeal::internal {

namespace {

/// A patch at the start lasts this fraction of the time that heat takes to cross it, so that
/// nothing has reached its neighbour yet: exp(-x^2 / 4t) is not smooth at t = 0.
constexpr double brevity = 1. / 64;
/// Measured: up to this many halvings from the balanced shape, a vertex is still told from an edge.
constexpr double tolerated_halvings = 0.8;
/// A smooth solution on a still thinner domain should not pay for more pieces.
constexpr int most_balancing_levels = 12;

} // namespace

PatchShape::PatchShape(const Model &model, std::size_t cell) : model(model) {
  const Box box = patch_box(model.domain, {cell});
  const Orders orders = model.orders();
  int count = 0;
  for (unsigned int k = 0; k < model.n_unknowns(); ++k)
    if (model.components[k].orders == orders && !model.domain.is_mapped()) {
      Symbol symbol = model.symbol(k, {scattered_points(1, box[0]), scattered_points(1, box[1])});
      std::array<double, 2> own{};
      for (const int axis : {0, 1})
        if (const Eigen::ArrayXcd &value =
                symbol[axis == 0 ? Orders{orders[0], 0} : Orders{0, orders[1]}];
            value.size() > 0)
          own[axis] = std::abs(value[0]);
      // The geometric mean over the unknowns depends on the units of none.
      if (std::isnormal(own[0]) && std::isnormal(own[1]))
        log_ratio += (std::log2(own[0] / own[1]) - log_ratio) / ++count;
    }
}

double PatchShape::halvings_to_balance(const Patch &patch, int axis) const {
  const std::array half_widths = half_widths_of(model.domain, patch);
  const Orders orders = model.orders();
  const auto log_size = [&](int a) {
    return (a == 0 ? log_ratio : 0) + (orders[a] == 1 ? std::log2(brevity) : 0) -
           orders[a] * std::log2(half_widths[a]);
  };
  return (log_size(1 - axis) - log_size(axis)) / orders[axis];
}

Mesh with_balanced_ends(const Model &model, const Mesh &coarse) {
  if (model.orders()[0] != model.orders()[1])
    return coarse;
  Mesh mesh;
  for (const Patch &whole : coarse) {
    const PatchShape shape(model, whole.cell);
    const int axis = shape.halvings_to_balance(whole, 0) > 0 ? 0 : 1;
    for (Mesh pending{whole}; !pending.empty();) {
      const Patch patch = pending.back();
      pending.pop_back();
      const Extent &extent = patch.extents[axis];
      const auto has_corner = [&](int end) {
        const auto &vertices = model.domain.cells[patch.cell].vertices;
        return extent.touches(end) &&
               (model.domain.is_corner[vertices[corner_on(2 * axis + end, 0)]] ||
                model.domain.is_corner[vertices[corner_on(2 * axis + end, 1)]]);
      };
      if ((has_corner(0) || has_corner(1)) &&
          shape.halvings_to_balance(patch, axis) > tolerated_halvings &&
          extent.width() > std::exp2(-most_balancing_levels))
        add_halves(pending, patch, {axis == 0, axis == 1});
      else
        mesh.push_back(patch);
    }
  }
  return mesh;
}

} // namespace ultradeal::internal

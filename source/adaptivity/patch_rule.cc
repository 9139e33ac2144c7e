#include "adaptivity/patch_rule.h"

namespace ultradeal::internal {
namespace {

/// Halving a patch gains at least this factor for each degree, if the function is smooth.
constexpr double gain_of_halving = 0.55;

/// On a graded mesh, the step that refines every patch spares those whose error is below this share
/// of the target: the others end no better.
constexpr double negligible_share = 0.05;

/// A size is lowered only as far as keeps this share of the target.
constexpr double lowering_margin = 0.3;

} // namespace

PatchSizes sizes_for(const Model &model, Index limit, std::optional<Index> cheapest_size) {
  // Measured: beyond this, the dense factors of one patch cost more than those of its halves.
  const double cheapest = model.domain.dimension == 1 ? 40 : 26 / std::cbrt(model.n_unknowns());
  const Index least = rounded_to_even(std::ranges::max(model.orders()) + 4);
  const Index most = std::max(cheapest_size.value_or(rounded_to_even(cheapest - 1)), least + 4);
  return {limit > 0 ? std::min(least, limit - size_step) : least,
          limit > 0 ? std::min(most, limit - size_step) : most};
}

bool PatchRule::spares(const Patch &patch, const Indicator &indicator) const {
  // A singular vertex that is not graded may cause a hundred times its tail, which only a
  // difference shows.
  const auto is_singular = [&](int axis) {
    return axis < dimension && !indicator.is_noise[axis] &&
           is_algebraic(indicator.decay, axis, patch.size[axis]);
  };
  return refines_all && grading.grades_any() && indicator.error() < negligible_share * target &&
         !(patch.touches(patch.nearest_corner()) && (is_singular(0) || is_singular(1)));
}

Index PatchRule::size_sufficient(const Patch &patch, const Indicator &indicator, int axis) const {
  Size size = patch.size;
  while (size[axis] - size_step >= sizes.least) {
    size[axis] -= size_step;
    if (indicator.decay.tail(axis, size[axis]) *
            std::max(indicator.amplifications[axis],
                     grading.weight(patch, size, indicator.response)) >
        lowering_margin * target)
      return size[axis] + size_step;
  }
  return size[axis];
}

Index PatchRule::size_as_ring(const Patch &patch, const Indicator &indicator, int axis) const {
  const double error = indicator.decay.tail(axis, sizes.least) * indicator.errors[axis] /
                       std::max(epsilon, indicator.decay.tail(axis, patch.size[axis]));
  return ring_size({sizes.least, sizes.least + sizes.most}, target, error);
}

double PatchRule::size_needed(const Patch &patch, const Indicator &indicator, int axis) const {
  const Index n = patch.size[axis];
  if (indicator.is_in_doubt[axis])
    return 1.5 * static_cast<double>(n);
  if (indicator.is_noise[axis] || indicator.errors[axis] <= target)
    return static_cast<double>(n);
  // Near a singular vertex, the Green's function may gain as much again.
  const bool is_pollution =
      grading.is_in_neighbourhood(patch) &&
      grading.weight(patch, patch.size, indicator.response) >
          pollution_step *
              std::max(indicator.amplifications[axis],
                       grading.share_in_norm(grading.vertex_of(patch), grading.distance(patch)));
  const double rate = indicator.decay.rate(axis, n);
  // The first few coefficients fall faster than the rest, which beside a singularity fall as a
  // ring's do.
  const double gain = -std::log(std::max(std::min(rate, indicator.decay.final_rate(axis, n)),
                                         grading.grades_any() ? 0.8 * ring_rate : 0)) *
                      (is_pollution ? 2 : 1);
  return gain > 0 ? static_cast<double>(n) + std::log(indicator.errors[axis] / target) / gain
                  : infinity;
}

void PatchRule::add_refined(Mesh &mesh, Patch patch, const Indicator &indicator) const {
  const Patch before = patch;
  ByAxis<bool> halves{};
  std::array<int, 2> levels{};
  const double own_target = target_of_grading();
  for (int axis = 0; axis < dimension; ++axis) {
    Index &n = patch.size[axis];
    if (edge_grading.is_graded(before, indicator, axis)) {
      if (indicator.errors[axis] >= aim && !indicator.is_noise[axis])
        levels[axis] = edge_grading.levels_for(
            before, axis,
            std::max(indicator.errors[axis] / own_target, refines_all ? pollution_step : 1));
      continue;
    }
    const double needed = size_needed(before, indicator, axis);
    if (spares(before, indicator))
      continue;
    if (refines_all) {
      halves[axis] = n + size_step > largest_size;
      n += halves[axis] ? 0 : size_step;
    } else if (needed <= static_cast<double>(n)) {
      // A patch that keeps its size keeps its factors.
      const Index sufficient = size_sufficient(before, indicator, axis);
      n = may_lower && sufficient < n - size_step ? sufficient : n;
    } else if (indicator.errors[axis] < aim && !indicator.is_in_doubt[axis]) {
      continue;
    } else if (indicator.is_in_doubt[axis] && needed <= static_cast<double>(sizes.most)) {
      n = rounded_to_even(needed);
    } else if (const Index ring = size_as_ring(before, indicator, axis);
               grading.is_beside_innermost(before) && ring > n && ring <= sizes.most) {
      n = ring;
    } else if (!is_unresolved && is_algebraic(indicator.decay, axis, n) &&
               needed > static_cast<double>(std::min(sizes.most, n + size_step))) {
      // The halves beside the singularity converge as rings do, and no size helps the one that has
      // it.
      halves[axis] = true;
      if (!indicator.is_in_doubt[axis])
        n = std::max(ring_size({sizes.least, n}, target,
                               ring_tail * indicator.decay.tail(axis, sizes.least)),
                     std::min(n, sizes.least + 2 * size_step));
    } else if (needed <= static_cast<double>(sizes.most)) {
      n = rounded_to_even(needed);
    } else {
      // Waves take fewer coefficients on larger patches, so the size comes first.
      const Index usual = sizes.most - size_step;
      halves[axis] = 3 * n > 2 * usual;
      const double rate = indicator.decay.final_rate(axis, n);
      const double after =
          (std::log(target / indicator.errors[axis]) + static_cast<double>(n) * std::log(rate)) /
          std::log(gain_of_halving * rate);
      Index enough = n;
      while (enough > sizes.least + size_step &&
             indicator.decay.tail(axis, enough - size_step) *
                     std::pow(gain_of_halving, enough - 2 * size_step) <
                 target)
        enough -= size_step;
      n = halves[axis] ? std::max(enough, std::min(usual, rounded_to_even(after))) : usual;
    }
  }
  Mesh pieces;
  add_halves(pieces, patch, halves);
  for (const int axis : {0, 1})
    if (levels[axis] > 0)
      for (const Patch &piece : std::exchange(pieces, {}))
        edge_grading.add_strips(pieces, piece, axis, levels[axis], indicator.decay,
                                own_target / std::max(1., indicator.amplifications[axis]));
  mesh.insert(mesh.end(), pieces.begin(), pieces.end());
}

} // namespace ultradeal::internal

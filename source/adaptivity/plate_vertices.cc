#include "adaptivity/plate_vertices.h"

#include "model/free_edges.h"

namespace ultradeal::internal {

namespace {

/// Measured: the share of Markov's bound that the energy of a singular function's error reaches.
constexpr double share_of_markov_bound = 0.03;
/// Fewer coefficients than this do not show a decay.
constexpr Index least_telling_size = 8;
/// Measured: iterative refinement converges while the stiffness of a patch is below 2 to this power
/// times the domain's.
constexpr int most_stiffness_exponent = 30;

double share_of_domain(const Model &model, const Patch &patch) {
  const std::array half_widths = half_widths_of(model.domain, patch);
  return std::max(half_widths[0], half_widths[1]) /
         std::min(model.domain.box[0].half_width(), model.domain.box[1].half_width());
}

bool is_plate_vertex(const Model &model, const Patch &patch) {
  return energy_order(model) > 1 && model.domain.dimension == 2 &&
         patch.touches(patch.nearest_corner());
}

bool has_prescribed_value(const Model &model, std::size_t vertex) {
  return any_part_at(model, vertex, [&](const BoundaryPart &part, int /*end*/) {
    return std::ranges::any_of(part.conditions, [&](const BoundaryCondition &condition) {
      return condition.value && model.components[condition.unknown].half_orders[part.edge / 2] > 1;
    });
  });
}

} // namespace

double pollution_by_energy(const Model &model, const Patch &patch, const Decay &solution,
                           const Decay &response, int axis) {
  if (!is_plate_vertex(model, patch))
    return 0;
  // Each further derivative multiplies both factors of the energy by n^2 over the width, twice at a
  // corner. More coefficients never do worse, although their tail may be noise.
  const auto root_of_energy = [&](const Decay &decay) {
    double least = infinity;
    for (Index n = patch.size[axis]; n >= std::min(least_telling_size, patch.size[axis]); n -= 2)
      least =
          std::min(least, decay.tail(axis, n) *
                              std::pow(std::pow(n, 4) / std::min(1., share_of_domain(model, patch)),
                                       energy_order(model) - 1));
    return least;
  };
  return share_of_markov_bound * root_of_energy(solution) * root_of_energy(response);
}

int halvings_left(const Model &model, const Patch &patch) {
  if (!is_plate_vertex(model, patch) ||
      has_prescribed_value(model, model.domain.cells[patch.cell].vertices[patch.nearest_corner()]))
    return std::numeric_limits<int>::max();
  return std::max(0, most_stiffness_exponent / (2 * static_cast<int>(energy_order(model)) - 2) +
                         std::ilogb(share_of_domain(model, patch)));
}

template <typename Scalar>
double unavoidable_pollution(const Model &model, const Stage<Scalar> &stage) {
  double sum = 0;
  for (std::size_t p = 0; p < stage.mesh.size() && !stage.failure; ++p)
    if (halvings_left(model, stage.mesh[p]) == 0) {
      const Decay decay = decay_of(model, stage.fields, stage.scales, p, true);
      sum += std::max(pollution_by_energy(model, stage.mesh[p], decay, decay, 0),
                      pollution_by_energy(model, stage.mesh[p], decay, decay, 1));
    }
  return sum;
}

template double unavoidable_pollution(const Model &, const Stage<double> &);
template double unavoidable_pollution(const Model &, const Stage<Complex> &);

} // namespace ultradeal::internal

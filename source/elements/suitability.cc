#include "elements/suitability.h"

#include "expression/graph.h"
#include "model/well_posedness.h"

namespace ultradeal::internal {
namespace {

constexpr Index n_symbol_points = 16;

/// A point at which an unknown's own linear, real equation has a characteristic direction.
std::optional<Coordinates> find_characteristic(const Model &model, unsigned int unknown) {
  if (!model.is_linear || model.is_complex || model.domain.dimension != 2)
    return std::nullopt;
  const Points points = model.sample_points(n_symbol_points);
  const Symbol symbol = model.symbol(unknown, points);
  const auto entry = [&](Orders orders, Index k) {
    return symbol.contains(orders) ? symbol.at(orders)[k].real() : 0;
  };
  for (Index k = 0; k < points.count(); ++k)
    if (!(entry({0, 2}, k) / entry({2, 0}, k) >
          std::pow(entry({1, 1}, k) / entry({2, 0}, k) / 2, 2)))
      return points.point(k);
  return std::nullopt;
}

void require_elliptic(const Model &model) {
  const std::string not_elliptic = "an equation that is not elliptic";
  if (model.orders() == Orders{})
    throw element_refusal("a problem without derivatives");
  for (unsigned int k = 0; k < model.n_unknowns(); ++k) {
    const Component &component = model.components[k];
    if (component.orders == Orders{})
      continue;
    for (int axis = 0; axis < model.domain.dimension; ++axis)
      if (component.half_orders[axis] != 1)
        throw element_refusal(
            fmt::format("{} in space: {} must be of the second order in {}, with a condition "
                        "at each end",
                        not_elliptic, model.problem.unknowns[k], model.problem.variables[axis]));
    if (const auto point = find_characteristic(model, k))
      throw element_refusal(not_elliptic + ", and this one is not at " +
                            model.problem.describe(*point));
  }
  if (model.domain.dimension > 1 && !is_smoothing(model))
    throw element_refusal(not_elliptic);
}

} // namespace

InputError element_refusal(const std::string &what, const std::string &entry) {
  return InputError("the finite-element solver does not take {}.", what).in(entry);
}

void require_second_order(const Model &model) {
  const auto require_orders = [](const Residual &residual, unsigned int highest) {
    for (const Leaf &leaf : residual.leaves) {
      if (!leaf.is_local())
        throw element_refusal("an integral of an unknown along a line, or its values elsewhere",
                              residual.entry);
      if (total_order(leaf.orders) > highest)
        throw element_refusal(fmt::format("a derivative of order above {} here", highest),
                              residual.entry);
    }
  };
  for (const Residual &equation : model.equations)
    require_orders(equation, 2);
  require_elliptic(model);
  for (const BoundaryPart &part : model.boundary)
    for (const BoundaryCondition &condition : part.conditions)
      require_orders(*condition.stated, 1);
  if (const std::optional<NotFitted> &fault = model.domain.unfitted)
    throw element_refusal(fmt::format("a jump that its cells cannot follow, as near {}: {}",
                                      model.problem.describe(fault->place), fault->what()));
}

std::vector<Family> families_of(const WeakForm &form) {
  const bool has_jumping_flux = std::ranges::any_of(form.volume, [](const WeakTerm &term) {
    return term.test != Orders{} && term.integrand->may_jump;
  });
  std::vector<Family> families;
  for (std::size_t k = 0; k < form.components.size(); ++k)
    if (form.components[k].orders != Orders{})
      families.push_back(Family::continuous);
    else if (!form.is_pressure[k])
      families.push_back(Family::derived);
    else
      families.push_back(has_jumping_flux ? Family::discontinuous_pressure
                                          : Family::continuous_pressure);
  return families;
}

bool holds_curvature(const Expression &e) {
  return std::ranges::any_of(nodes_of(e), [](const Expression &node) {
    return node->kind == Kind::unknown && total_order(node->orders) > 1;
  });
}

} // namespace ultradeal::internal

#include "model/axis_weight.h"

#include "expression/input_error.h"
#include "model/directions.h"

#include <set>

namespace ultradeal::internal {
namespace {

bool needs_weight(const Model &model, unsigned int unknown, const BoundaryPart &part) {
  const int axis = part.edge / 2;
  const unsigned int half = model.components[unknown].half_orders[axis];
  std::vector<unsigned int> orders;
  for (const BoundaryCondition &condition : part.conditions)
    if (const std::optional<Orders> own = condition.stated->orders_in(unknown))
      orders.push_back((*own)[axis]);
  if (std::ranges::count_if(orders, [&](unsigned int order) { return order < half; }) >= half)
    return false;
  const std::vector<Orders> poles =
      terms_with_multiple_pole(model, unknown, part.cells[0], part.edge);
  if (poles.empty())
    return false;
  const auto has_angle = [&](const Orders &own) { return total_order(own) > own[axis]; };
  if (half > 1 && std::ranges::any_of(poles, has_angle)) {
    // Only a value keeps a solution from depending on the angle at the centre, as
    // (1 - r^2)^2 cos(2 th) does.
    if (orders.size() >= half && std::ranges::min(orders) == 0)
      return false;
    throw InputError(
        "at the centre of polar coordinates, an equation of order {} has solutions that "
        "no plate has. Pose it in x and y on a mesh, such as hyper_ball, or clamp {}.",
        2 * half, edge_names[part.edge])
        .in("Problem/Equation");
  }
  // The slope alone would leave nothing to exclude a point force on the axis. The curvature cannot
  // be held there, and patches would close in on that so slowly as to seem to have converged.
  const auto has = [&](unsigned int order) { return std::ranges::count(orders, order) > 0; };
  if (half > 1 && !has(0) && (has(2) || orders == std::vector{1U}))
    throw InputError("on this axis, an equation of order {} takes no condition on the curvature, "
                     "nor on the slope "
                     "alone. Leave it out: the solution is then the regular one.",
                     2 * half)
        .in(part.conditions[0].stated->entry);
  return true;
}

} // namespace

void weigh_by_distance_from_axes(Model &model) {
  for (unsigned int k = 0; k < model.n_unknowns(); ++k) {
    std::set<int> edges;
    for (const BoundaryPart &part : model.boundary)
      if (const int axis = part.edge / 2;
          model.domain.cells[part.cells[0]].chart.box[axis].end(part.edge % 2) ==
              model.domain.box[axis].end(part.edge % 2) &&
          needs_weight(model, k, part))
        edges.insert(part.edge);
    if (edges.empty())
      continue;
    Equation &equation = model.problem.equations[k];
    for (const int edge : edges) {
      const Range &range = model.domain.box[edge / 2];
      const Expression distance = (variable(edge / 2) - range.end(edge % 2)) /
                                  (range.end(1 - edge % 2) - range.end(edge % 2));
      equation = {distance * equation.left, distance * equation.right};
    }
    const Requirement weighted = equation_of(model.problem, k);
    model.equations[k] = Residual({weighted.residual}, Residual::Role::equation, weighted.entry,
                                  std::nullopt, model.problem, model.is_complex);
  }
}

} // namespace ultradeal::internal

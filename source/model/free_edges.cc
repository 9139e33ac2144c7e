#include "model/free_edges.h"
#include "expression/differentiation.h"
#include "expression/graph.h"
#include "expression/pull_back.h"
#include "model/boundary.h"
#include "model/sampling.h"
#include "model/weak_form.h"

#include <algorithm>

namespace ultradeal::internal {

namespace {

/// Whether the energy of bending and of twisting stays positive with this coupling.
bool keeps_energy_definite(const Model &model, unsigned int unknown, const Expression &coupling) {
  const Points points = model.sample_points(4);
  Symbol symbol = model.symbol(unknown, points);
  if (!symbol.contains({2, 2}) || !symbol.contains({4, 0}) || !symbol.contains({0, 4}))
    return false;
  const Eigen::ArrayXcd values = Evaluator(list_of({at_generic_time(coupling, model.problem)}))
                                     .columns_at<Complex>(points, {}, 0);
  return (values.abs2() < (symbol[{4, 0}] * symbol[{0, 4}]).abs() &&
          (2. * values / symbol[{2, 2}]).real() < 1)
      .all();
}

/// Whether a plate's moment and shear force are both given on a part, and not its slope or value.
bool is_free_edge(const Model &model, const BoundaryPart &part) {
  const int axis = part.edge / 2;
  return std::ranges::any_of(part.conditions, [&](const BoundaryCondition &condition) {
    const unsigned int half = model.components[condition.unknown].half_orders[axis];
    return half > 1 &&
           std::ranges::count_if(part.conditions, [&](const BoundaryCondition &other) {
             return other.unknown == condition.unknown &&
                    other.stated->orders_in(other.unknown).value_or(Orders{})[axis] >= half;
           }) == half;
  });
}

/// Whether a plate's shear force is given on a part, which is then free or guided.
bool has_shear_condition(const Model &model, const BoundaryPart &part) {
  const int axis = part.edge / 2;
  return std::ranges::any_of(part.conditions, [&](const BoundaryCondition &condition) {
    const unsigned int half = model.components[condition.unknown].half_orders[axis];
    return half > 1 &&
           condition.stated->orders_in(condition.unknown).value_or(Orders{})[axis] + 1 == 2 * half;
  });
}

/// Whether a guided edge's slope varies, which fixes the twist of a smooth solution at its ends.
bool has_given_twist(const Model &model, const BoundaryPart &part) {
  return !is_free_edge(model, part) &&
         std::ranges::any_of(part.conditions, [&](const BoundaryCondition &condition) {
           return condition.stated->orders_in(condition.unknown)
                          .value_or(Orders{})[part.edge / 2] == 1 &&
                  (contains(condition.imposed.residual, Kind::variable) ||
                   contains(condition.imposed.residual, Kind::opaque));
         });
}

std::size_t vertex_at(const Model &model, const BoundaryPart &part, std::size_t cell, int end) {
  return model.domain.cells[cell].vertices[corner_on(part.edge, end)];
}

bool is_straight(const Model &model, std::size_t vertex) {
  constexpr double least_corner = 1e-9;
  return std::abs(model.domain.angle_at(vertex) - std::numbers::pi) < least_corner;
}

bool is_free_corner(const Model &model, std::size_t vertex) {
  const bool is_convex = model.domain.angle_at(vertex) < std::numbers::pi;
  return model.domain.dimension == 2 && !is_straight(model, vertex) &&
         !any_part_at(model, vertex, [&](const BoundaryPart &own, int /*end*/) {
           return !has_shear_condition(model, own) || (is_convex && has_given_twist(model, own));
         });
}

/// An expression in the frame of a cell's edge, at one end of that, with derivatives in the plane.
Expression at_end_of_edge(const Model &model, const Expression &e, std::size_t cell, int edge,
                          int end) {
  if (!model.domain.is_mapped())
    return e;
  const Position along = (*model.domain.cells[cell].chart.edges)[edge].velocity(end).normalized();
  return with_fixed_frame(from_frame(e, edge), as_array(edge < 2 ? -left_normal(along) : along));
}

/// The G of the term d/ds G that is left of an edge's shear force, once its condition is put in.
Expression twisting_moment(const Model &model, const WeakForm &form, int edge,
                           const BoundaryCondition &condition) {
  const auto slope_of = [&](const Expression &e) {
    return slope_by(e, condition.unknown, along_axis(edge / 2, condition.order));
  };
  const Expression &stated = condition.imposed.residual;
  for (const auto &[equation, test, shear] : form.boundary[edge])
    if (equation == condition.unknown && test == Orders{} && !equals(slope_of(stated), 0))
      return tangential_flux(model, shear, edge) -
             slope_of(shear) / slope_of(stated) * tangential_flux(model, stated, edge);
  return 0;
}

} // namespace

Expression poisson_coupling(const Model &model, unsigned int unknown) {
  if (model.components[unknown].half_orders != Orders{2, 2})
    return 0;
  for (const BoundaryPart &part : model.boundary)
    for (const BoundaryCondition &condition : part.conditions) {
      if (condition.unknown != unknown || condition.order != 2 || !is_free_edge(model, part))
        continue;
      const int axis = part.edge / 2;
      const Expression &moment = condition.imposed.residual;
      Expression coupling =
          slope_by(as_on_part(model, part, equation_of(model.problem, unknown).residual), unknown,
                   along_axis(axis, 4)) *
          slope_by(moment, unknown, along_axis(1 - axis, 2)) /
          slope_by(moment, unknown, along_axis(axis, 2));
      // Of a plate with curved edges, it is the one that an edge along an axis would show.
      coupling = with_fixed_frame(coupling, {1, 0});
      // Where the rigidity jumps, the energy is the one that the user wrote.
      if (!coupling->may_jump && coupling->degree == Degree::none &&
          !contains(coupling, Kind::eigenvalue) && keeps_energy_definite(model, unknown, coupling))
        return coupling;
    }
  return 0;
}

bool balances_at(const Model &model, const BoundaryPart &part, std::size_t cell, int end) {
  const std::size_t vertex = vertex_at(model, part, cell, end);
  return is_straight(model, vertex) || is_free_corner(model, vertex);
}

std::array<std::vector<WeakTerm>, 4> twisting_data(const Model &model) {
  std::array<std::vector<WeakTerm>, 4> data;
  if (model.domain.dimension == 1 ||
      std::ranges::none_of(model.boundary, [&](const BoundaryPart &part) {
        return has_shear_condition(model, part);
      }))
    return data;
  const WeakForm written(model, WeakForm::Divergences::all);
  for (int edge = 0; edge < 4; ++edge)
    for (const WeakTerm &term : written.boundary[edge])
      if (term.test == along_axis(1 - edge / 2, 1) &&
          model.components[term.equation].half_orders == Orders{2, 2})
        data.at(edge).push_back(
            {term.equation, {}, rewrite(term.integrand, [&](const Expression &node) {
               const bool is_curvature =
                   node->kind == Kind::unknown &&
                   model.components[node->index].half_orders == Orders{2, 2} &&
                   node->orders[0] + node->orders[1] == 2;
               return is_curvature ? Expression(0) : node;
             })});
  return data;
}

std::vector<CornerForce> free_corner_forces(const Model &model) {
  std::optional<WeakForm> form;
  std::map<std::pair<std::size_t, unsigned int>, CornerForce> forces;
  for (const BoundaryPart &part : model.boundary)
    for (const BoundaryCondition &condition : part.conditions)
      for (const std::size_t cell : part.cells)
        for (const int end : {0, 1}) {
          const std::size_t vertex = vertex_at(model, part, cell, end);
          if (condition.order + 1 != model.components[condition.unknown].orders[part.edge / 2] ||
              !is_free_corner(model, vertex))
            continue;
          if (!form)
            form.emplace(model);
          CornerForce &force = forces[{vertex, condition.unknown}];
          force = {model.domain.cells[cell].corner(corner_on(part.edge, end)),
                   force.value + (1 - 2 * end) *
                                     at_end_of_edge(
                                         model, twisting_moment(model, *form, part.edge, condition),
                                         cell, part.edge, end)};
        }
  std::vector<CornerForce> list;
  list.reserve(forces.size());
  for (const auto &entry : forces)
    list.push_back(entry.second);
  return list;
}

} // namespace ultradeal::internal

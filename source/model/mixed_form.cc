#include "model/mixed_form.h"

#include "expression/differentiation.h"
#include "expression/graph.h"
#include "expression/input_error.h"
#include "problem/initial_values.h"

#include <algorithm>
#include <set>

namespace ultradeal::internal {
namespace {

std::set<Orders> derivatives_in(const Expression &e, unsigned int unknown) {
  std::set<Orders> found;
  for (const Expression &node : nodes_of(e))
    if (node->kind == Kind::unknown && node->index == unknown)
      found.insert(node->orders);
  return found;
}

Expression substituted(const Expression &e, unsigned int unknown, const Expression &definition) {
  return rewrite(e, [&](const Expression &node) {
    if (node->kind != Kind::unknown || node->index != unknown)
      return node;
    Expression result = definition;
    for (const int axis : all_axes)
      for (unsigned int k = 0; k < node->orders[axis]; ++k)
        result = differentiate_flux(result, axis);
    for (const int axis : all_axes)
      if (const std::optional<double> pin = node->pins[axis])
        result = at(result, variable(axis), *pin);
    return result;
  });
}

/// The equation solved for an unknown, if it holds that linearly and not differentiated.
std::optional<Expression> definition_of(unsigned int unknown, const Expression &residual) {
  if (derivatives_in(residual, unknown) != std::set{Orders{}} ||
      contains(residual, Kind::eigenvalue))
    return std::nullopt;
  for (const auto &[leaf, factor] : linearise(residual).terms)
    if (leaf->kind == Kind::unknown && leaf->index == unknown && leaf->is_unpinned() &&
        std::ranges::none_of(nodes_of(factor), [&](const Expression &node) {
          // u v_x is convection, and does not define u.
          return node->kind == Kind::unknown &&
                 (node->index == unknown || node->orders != Orders{});
        }))
      return -substituted(residual, unknown, 0) / factor;
  return std::nullopt;
}

bool is_natural_edge(const ProblemData &problem, int edge) {
  return edge / 2 != problem.time_axis() &&
         std::ranges::any_of(stated_conditions(problem, edge, nowhere).first, is_natural);
}

/// Whether all conditions in some variable stand on one edge.
bool is_evolution(const ProblemData &problem) {
  if (problem.dimension() == 3)
    return false;
  std::array<bool, 4> has_conditions{};
  for (const Requirement &condition : edge_conditions_of(problem))
    has_conditions[*condition.edge] = true;
  for (int edge = 0; edge < 4; ++edge)
    has_conditions[edge] = has_conditions[edge] || is_natural_edge(problem, edge);
  return has_conditions[0] != has_conditions[1] || has_conditions[2] != has_conditions[3];
}

unsigned int count_conditions(const ProblemData &problem, unsigned int unknown, int axis) {
  return std::ranges::count_if(requirements_of(problem), [&](const Requirement &requirement) {
    const Expression &residual = requirement.residual;
    return (requirement.edge
                ? *requirement.edge / 2 == axis
                : (residual->axes & problem.axis_bits()) == (problem.axis_bits() ^ 1U << axis)) &&
           !derivatives_in(residual, unknown).empty();
  });
}

bool has_own_conditions(const ProblemData &problem, unsigned int unknown) {
  for (int axis = 0; axis < problem.dimension(); ++axis) {
    unsigned int order = 0;
    for (std::size_t k = 0; k < problem.equations.size(); ++k)
      for (const Orders &orders : derivatives_in(equation_of(problem, k).residual, unknown))
        order = std::max(order, orders[axis]);
    // One condition suits an unknown that is carried along, but not the flux of a steady state.
    if (order == 1 && !is_evolution(problem))
      return false;
    unsigned int count = count_conditions(problem, unknown, axis);
    for (const int edge : {2 * axis, 2 * axis + 1})
      count += is_natural_edge(problem, edge) ? order / 2 : 0;
    if (!problem.periodic[axis] && (order < 2 ? count != order : count < order))
      return false;
  }
  return true;
}

void substitute(ProblemData &problem, unsigned int unknown, std::size_t defining_equation,
                const Expression &definition) {
  const Equation kept = problem.equations[defining_equation];
  change_equations(problem,
                   [&](const Expression &e) { return substituted(e, unknown, definition); });
  problem.equations[defining_equation] = kept;
}

/// Whether an equation gives an unknown as p = -k (u_x + v_y) does, beside equations that hold
/// p_x with u_xx and p_y with v_yy. Such a pressure is discretised as that of Stokes flow is.

bool defines_pressure(const ProblemData &problem, std::size_t equation, unsigned int p) {
  const Expression own = equation_of(problem, equation).residual;
  const auto has_velocity = [&](Orders first, Orders second) {
    for (std::size_t k = 0; k < problem.equations.size(); ++k)
      if (const Expression momentum = equation_of(problem, k).residual;
          derivatives_in(momentum, p).contains(first))
        for (unsigned int u = 0; u < problem.unknowns.size(); ++u)
          if (derivatives_in(own, u).contains(first) && !derivatives_in(own, u).contains(second) &&
              derivatives_in(momentum, u).contains(second))
            return true;
    return false;
  };
  return derivatives_in(own, p) == std::set{Orders{}} && has_velocity({1, 0}, {2, 0}) &&
         has_velocity({0, 1}, {0, 2});
}

} // namespace

ProblemData with_definitions_substituted(ProblemData problem) {
  // The spurious modes come from the corners, which an interval does not have.
  if (problem.dimension() == 1 || problem.unknowns.size() == 1)
    return problem;
  std::vector<bool> is_used(problem.equations.size());
  const std::vector<unsigned int> time_orders = time_orders_of(problem);
  for (unsigned int unknown = 0; unknown < problem.unknowns.size(); ++unknown)
    if (time_orders[unknown] == 0 && !has_own_conditions(problem, unknown))
      blaming("Problem/Equation", [&] {
        for (std::size_t k = 0; k < is_used.size(); ++k)
          if (const auto definition = definition_of(unknown, equation_of(problem, k).residual);
              definition && !is_used[k] && !defines_pressure(problem, k, unknown)) {
            substitute(problem, unknown, k, *definition);
            is_used[k] = true;
            return;
          }
      });
  return problem;
}

} // namespace ultradeal::internal

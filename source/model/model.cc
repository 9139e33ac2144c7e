#include "model/model.h"

#include "expression/differentiation.h"
#include "expression/graph.h"
#include "expression/input_error.h"
#include "model/axis_weight.h"
#include "model/boundary.h"
#include "model/free_modes.h"
#include "model/loads.h"
#include "model/mapped_boundary.h"
#include "model/mixed_form.h"
#include "model/natural_conditions.h"
#include "problem/initial_values.h"

#include <bit>

namespace ultradeal::internal {
namespace {

/// For each unknown an equation, so that the weights' sum is largest.
std::vector<unsigned int>
best_pairing(unsigned int n,
             const std::function<double(unsigned int equation, unsigned int unknown)> &weight) {
  Matrix<double> weights =
      Matrix<double>::NullaryExpr(n, n, [&](Index i, Index j) { return weight(i, j); });
  // Entry s pairs the set s of equations with the first unknowns, and names the last one's.
  std::vector<std::pair<double, unsigned int>> best(1U << n, {-infinity, 0});
  best[0].first = 0;
  for (unsigned int set = 1; set < best.size(); ++set)
    for (unsigned int i = 0; i < n; ++i)
      if ((set >> i & 1U) != 0)
        best[set] = std::max(best[set],
                             {best[set ^ (1U << i)].first + weights(i, std::popcount(set) - 1), i});
  std::vector<unsigned int> pairing(n);
  for (unsigned int set = best.size() - 1, j = n; j-- > 0; set ^= 1U << pairing[j])
    pairing[j] = best[set].second;
  return pairing;
}

/// The sum of the orders counts first. Of equal sums, 2 + 2 + 0 is preferred to 2 + 1 + 1, and
/// then an unknown that occurs to one that does not.
double weight_of(std::optional<unsigned int> order) {
  return order ? 1e6 * *order + 1e2 * *order * *order + 1 : 0;
}

std::optional<unsigned int> highest_order_in(const Residual &equation, unsigned int unknown) {
  std::optional<unsigned int> order;
  for (const Residual::Slope &slope : equation.slopes)
    if (const Leaf &leaf = equation.leaves[slope.leaf]; leaf.unknown == unknown)
      order = std::max(order.value_or(0), total_order(leaf.orders));
  return order;
}

bool has_rate(const Residual &equation, unsigned int unknown) {
  return std::ranges::any_of(equation.leaves, [&](const Leaf &leaf) {
    return leaf.unknown == unknown && leaf.time_order > 0;
  });
}

/// Puts the equations in the order of the unknowns whose highest derivatives they hold.
void read_equations(Model &model) {
  ProblemData &problem = model.problem;
  const unsigned int n = model.n_unknowns();
  std::vector<Residual> given;
  for (unsigned int k = 0; k < n; ++k) {
    const Requirement equation = equation_of(problem, k);
    if (given
            .emplace_back(std::vector{equation.residual}, Residual::Role::equation, equation.entry,
                          std::nullopt, problem, model.is_complex)
            .slopes.empty())
      throw InputError("the equation does not involve {}.",
                       n == 1 ? problem.unknowns[0] : "any unknown")
          .in(equation.entry);
  }
  for (unsigned int j = 0; j < n; ++j)
    if (std::ranges::none_of(
            given, [&](const Residual &equation) { return equation.orders_in(j).has_value(); }))
      throw InputError("no equation involves {}.", problem.unknowns[j]).in("Problem/Equation");
  const auto weight = [&](unsigned int i, unsigned int j) {
    // An unknown's own equation has u_xx and u_yy, where another has u_xy. In u_t = v_x, the
    // derivative in time marks it.
    const Orders orders = given[i].orders_in(j).value_or(Orders{});
    return weight_of(highest_order_in(given[i], j)) +
           4 * (std::ranges::max(orders) > 1 ? total_order(orders) : 0) +
           (orders[1] > 0 && !problem.time && problem.dimension() < 3 ? 2 : 0) +
           (has_rate(given[i], j) ? 2 : 0);
  };
  const std::vector<Equation> stated = std::exchange(problem.equations, {});
  for (const unsigned int i : best_pairing(n, weight)) {
    model.equations.push_back(given[i]);
    problem.equations.push_back(stated[i]);
  }
}

/// A variable takes as many conditions as the order of the symbol's determinant in it.
void find_orders(Model &model) {
  for (const int axis : all_axes) {
    const auto order = [&](unsigned int i, unsigned int j) {
      const std::optional<Orders> orders = model.equations[i].orders_in(j);
      return orders ? std::optional((*orders)[axis]) : std::nullopt;
    };
    const auto weight = [&](unsigned int i, unsigned int j) {
      return weight_of(order(i, j)) + (i == j ? 2 : 0);
    };
    for (unsigned int j = 0; const unsigned int i : best_pairing(model.n_unknowns(), weight)) {
      model.components[j].orders[axis] = order(i, j).value_or(0);
      ++j;
    }
  }
  for (unsigned int j = 0; j < model.n_unknowns(); ++j)
    for (unsigned int other = 0;
         other < model.n_unknowns() && model.components[j].orders == Orders{}; ++other)
      model.components[j].roughness = std::max(
          model.components[j].roughness, highest_order_in(model.equations[j], other).value_or(0));
}

Stations scattered_stations(const Domain &domain, Size counts) {
  return Chart{}.stations(scattered_grid(counts.with(2, domain.dimension == 3 ? counts[2] : 0)));
}

/// Whether the ends of an interval have all the conditions that it takes.
bool has_all_conditions(const Model &model) {
  std::size_t order = 0;
  for (const Component &component : model.components)
    order += component.orders[0];
  return model.domain.dimension == 1 &&
         (model.problem.periodic[0] || edge_conditions_of(model.problem).size() >= order);
}

/// Takes those that give one number out of the constraints. On an interval, such a constraint first
/// stands in for a condition.
void read_anchors(Model &model) {
  ProblemData &problem = model.problem;
  const std::vector<Requirement> constraints = constraints_of(problem);
  for (std::size_t k = constraints.size(); k-- > 0;) {
    const Expression &residual = constraints[k].residual;
    const auto is_number = [&](const LinearTerm &term) {
      return (term.leaf->axes & (problem.axis_bits() | 2U)) == 0;
    };
    if (problem.dimension() == 3 && residual->axes != 0)
      throw InputError(
          "in a box, a constraint is a value at a point or an integral over the domain, "
          "which fixes a free constant or a rigid motion.")
          .in(constraints[k].entry);
    if (residual->degree == Degree::none ||
        !(contains(residual, Kind::reduction) || has_all_conditions(model) ||
          (problem.dimension() > 1 && std::ranges::any_of(linearise(residual).terms, is_number))))
      continue;
    if (residual->depends_on(0) || (problem.dimension() == 2 && residual->depends_on(1)) ||
        residual->degree != Degree::affine)
      throw InputError(
          "the only constraint at a point or over the domain is a linear one that fixes a free "
          "constant or a rigid motion, as in {0}(0, 0) = 1 or integral({0}) = 0.",
          problem.unknowns.back())
          .in(constraints[k].entry);
    model.anchors.insert(model.anchors.begin(), residual);
    problem.constraints.erase(problem.constraints.begin() + static_cast<Index>(k));
  }
}

} // namespace

Model::Model(const ProblemData &stated, bool is_complex, Cuts cuts)
    : Model(stated, is_complex, Domain(with_definitions_substituted(stated), cuts)) {}

Model::Model(const ProblemData &stated, bool is_complex, Domain given)
    : problem(with_definitions_substituted(stated)), domain(std::move(given)),
      is_complex(is_complex), is_linear(!is_nonlinear_problem(problem)),
      may_jump((domain.cells.size() > 1 || domain.is_mapped()) &&
               std::ranges::any_of(problem.equations,
                                   [](const Equation &e) { return (e.left - e.right)->may_jump; })),
      may_hide_jump(may_jump && std::ranges::any_of(problem.equations,
                                                    [](const Equation &e) {
                                                      return contains(e.left - e.right,
                                                                      Kind::opaque);
                                                    })),
      components(problem.unknowns.size()) {
  problem.atlas = domain.atlas;
  for (const Cell &cell : domain.cells)
    problem.pieces.push_back(cell.chart.box);
  read_equations(*this);
  find_orders(*this);
  for (unsigned int k = 0; const unsigned int order : time_orders_of(problem))
    components[k++].time_order = order;
  if (!domain.is_mapped())
    write_out_natural_conditions(*this);
  read_anchors(*this);
  (domain.is_mapped() ? read_mapped_boundary : read_boundary)(*this);
  if (!domain.is_mapped())
    weigh_by_distance_from_axes(*this);
  for (const Requirement &requirement :
       problem.time ? requirements_of(problem) : std::vector<Requirement>())
    for (const Expression &node : nodes_of(requirement.residual))
      time_orders.insert(node->kind == Kind::unknown ? node->time_order : 0);
  free_modes = find_free_modes(*this);
  has_point_load = find_point_loads(*this);
  if (anchors.size() > free_modes.size())
    throw InputError("there are too many conditions: a value at one point, or an integral over the "
                     "domain, can only fix "
                     "a free constant or a rigid motion, and the solution has {}.",
                     free_modes.empty() ? "none" : fmt::format("only {}", free_modes.size()))
        .in("Problem/Conditions/Constraints");
  if (problem.spectrum &&
      std::ranges::none_of(requirements_of(problem), [](const Requirement &requirement) {
        return contains(requirement.residual, Kind::eigenvalue);
      }))
    throw InputError("the eigenvalue lambda appears nowhere. Write it as in -lap(u) = lambda*u.")
        .in("Problem/Equation");
}

Orders Model::orders() const {
  Orders highest{};
  for (const Component &component : components)
    for (const int axis : all_axes)
      highest[axis] = std::max(highest[axis], component.orders[axis]);
  return highest;
}

bool Model::prescribes_timed_values() const {
  return std::ranges::any_of(boundary, [](const BoundaryPart &part) {
    return std::ranges::any_of(part.conditions, [](const BoundaryCondition &own) {
      return own.value && (*own.value)->has_time;
    });
  });
}

Symbol Model::symbol(unsigned int unknown, const Points &points, double lambda) const {
  const Residual &equation = equations[unknown];
  const Matrix<Complex> values = equation.generic_slopes(points, domain.span, lambda);
  Symbol result;
  for (Index k = 0; k < std::ssize(equation.slopes); ++k)
    if (const Leaf &leaf = equation.leaves[equation.slopes[k].leaf]; leaf.unknown == unknown)
      result.try_emplace(leaf.orders, Eigen::ArrayXcd::Zero(values.rows())).first->second +=
          generic_rate(leaf.time_order) * values.col(k).array();
  return result;
}

Points Model::sample_points(Index count) const {
  const Index each =
      std::max<Index>(2, std::lround(static_cast<double>(count) /
                                     std::pow(domain.cells.size(), 1. / domain.n_axes())));
  std::vector<Points> lists;
  lists.reserve(domain.cells.size());
  for (const Cell &cell : domain.cells)
    lists.emplace_back(cell.chart, scattered_stations(domain, domain.uniform_size(each)));
  return joined(std::move(lists));
}

Points Model::sample_points(std::size_t cell, int edge, Index count) const {
  Stations grid = scattered_stations(domain, {count, count, count});
  grid[edge / 2] = {Station::at(edge % 2)};
  return {domain.cells[cell].chart, std::move(grid)};
}

} // namespace ultradeal::internal

#include "model/boundary.h"

#include "algebra/columns.h"
#include "algebra/constraints.h"
#include "expression/differentiation.h"
#include "expression/graph.h"
#include "expression/input_error.h"
#include "expression/pull_back.h"
#include "expression/switches.h"
#include "model/directions.h"
#include "problem/on_outline.h"

namespace ultradeal::internal {
namespace {

/// Bounds the work of pairing them, far above what the highest orders allow in practice.
constexpr std::size_t most_conditions = 64;

void require_few(std::size_t count) {
  if (count > most_conditions)
    throw InputError("there are more conditions than the limit of {}.", most_conditions)
        .in("Problem/Conditions");
}

void find_parts(Model &model) {
  const ProblemData &problem = model.problem;
  const bool is_cut = model.domain.cells.size() > 1;
  std::array<std::optional<std::size_t>, 6> uniform;
  for (const Incidences &face : model.domain.faces) {
    if (face.size() == 2)
      continue;
    const auto [number, edge] = face[0];
    if (uniform[edge]) {
      model.boundary[*uniform[edge]].cells.push_back(number);
      continue;
    }
    const Cell &cell = model.domain.cells[number];
    BoundaryPart part{edge, {number}, {}};
    std::vector<Requirement> conditions = conditions_at(problem, edge, cell.middle_of(edge));
    require_few(conditions.size());
    bool varies = !problem.partial_conditions.empty();
    for (Requirement &condition : conditions) {
      // A formula may switch from one kind of condition to another.
      if (is_cut && condition.residual->may_jump) {
        condition.residual = without_idle_steps_on(model, number, edge, condition.residual);
        varies = true;
      }
      part.conditions.push_back(read_condition(model, condition));
    }
    if (!varies)
      uniform[edge] = model.boundary.size();
    model.n_conditions[edge] = std::max<unsigned int>(model.n_conditions[edge], conditions.size());
    model.boundary.push_back(std::move(part));
  }
  for (const BoundaryPart &part : model.boundary)
    if (const unsigned int count = model.n_conditions[part.edge]; part.conditions.size() != count)
      throw InputError("the piece of {} at {} has {} conditions, and another has {}: one of them "
                       "has too few conditions, or too many.",
                       edge_names.at(part.edge),
                       problem.describe(model.domain.cells[part.cells[0]].middle_of(part.edge)),
                       part.conditions.size(), count)
          .in("Problem/Conditions");
  for (const auto &entry : problem.conditions)
    if (const int edge = static_cast<int>(entry.first);
        entry.first != Edge::all &&
        std::ranges::count(model.boundary, edge, &BoundaryPart::edge) == 0)
      throw InputError("the solution is periodic in {}, so this edge takes no condition.",
                       problem.variables[edge / 2])
          .in(std::string("Problem/Conditions/") + edge_names.at(edge));
}

void check_independence(const Model &model, const BoundaryPart &part) {
  if (part.conditions.size() < 2)
    return;
  const Points points = model.sample_points(part.cells[0], part.edge);
  const Index n = points[0].size();
  std::map<std::tuple<unsigned int, Orders, unsigned int>, Index> columns;
  Matrix<Complex> rows(part.conditions.size(), 0);
  std::vector<std::string> entries;
  for (Index row = 0; const BoundaryCondition &condition : part.conditions) {
    const Residual &residual = *condition.stated;
    const Matrix<Complex> slopes = residual.generic_slopes(points, model.domain.box);
    if (!residual.is_linear || residual.has_mass || !slopes.allFinite() ||
        !std::ranges::all_of(residual.leaves, &Leaf::is_local))
      return;
    for (Index k = 0; k < std::ssize(residual.slopes); ++k) {
      const Leaf &leaf = residual.leaves[residual.slopes[k].leaf];
      const Index column =
          columns.emplace(std::tuple(leaf.unknown, leaf.orders, leaf.time_order), rows.cols())
              .first->second;
      rows = resized(rows, rows.rows(), std::max(rows.cols(), column + n));
      rows.row(row).segment(column, n) = slopes.col(k).transpose();
    }
    entries.push_back(residual.entry);
    ++row;
  }
  for (auto column : rows.colwise()) // The leaves have different units.
    column.stableNormalize();
  require_independent(rows, entries,
                      model.domain.is_mapped()
                          ? "the list for " + boundary_name(model.problem, part.id)
                          : model.problem.variables[part.edge / 2]);
}

/// A pressure has too few coefficients to take a condition alone. Its own equation is zero, and
/// added to the pressure gives the flux of the velocity across the edge.
Expression with_velocity_flux(const Model &model, const BoundaryPart &part,
                              const Expression &condition) {
  const std::vector<LinearTerm> terms = linearise(condition).terms;
  if (terms.size() != 1 || !is_undifferentiated(terms[0].leaf))
    return condition;
  const unsigned int p = terms[0].leaf->index;
  const auto equation = [&](unsigned int k) {
    return as_on_part(model, part, equation_of(model.problem, k).residual);
  };
  const auto slope = [&](unsigned int k, unsigned int unknown, unsigned int order) {
    return slope_by(equation(k), unknown, along_axis(part.edge / 2, order));
  };
  Expression compliance = 0;
  for (unsigned int u = 0; u < model.n_unknowns() && model.components[p].orders == Orders{}; ++u)
    if (!equals(slope(u, u, 2), 0))
      compliance = compliance + slope(u, p, 1) * slope(p, u, 1) / slope(u, u, 2);
  return equals(compliance, 0) ? condition
                               : condition + terms[0].coefficient / compliance * equation(p);
}

/// The higher derivatives of a prescribed unknown along the edge are data. Read from the solution,
/// they would make lap(u) = 0 on two edges one and the same condition at their corner.
Expression with_known_curvature(const Model &model, const BoundaryPart &part,
                                const Expression &condition) {
  const int along = 1 - part.edge / 2;
  return rewrite(condition, [&](const Expression &node) {
    if (node->kind == Kind::unknown && node->is_unpinned() && node->time_order == 0 &&
        node->orders[1 - along] == 0 && node->orders[along] >= 2)
      for (const BoundaryCondition &other : part.conditions)
        if (other.value && other.unknown == node->index) {
          if (!model.domain.is_mapped())
            return without_fluxes(diff(*other.value, variable(along), node->orders[along]));
          // Along a curve, the second derivative of the data holds the normal one too.
          const Expression gap = differentiate_along(
              differentiate_along(unknown(node->index) - *other.value, part.edge), part.edge);
          const Expression known =
              rewrite_matches(-gap, {node}, [](const Expression &) { return Expression(0); });
          if (node->orders[along] == 2)
            return part.direction ? with_fixed_frame(known, *part.direction) : known;
        }
    return node;
  });
}

} // namespace

Expression without_idle_steps_on(const Model &model, std::size_t number, int edge,
                                 const Expression &e) {
  const Cell &cell = model.domain.cells[number];
  Pins across;
  across[edge / 2] = cell.middle_of(edge)[edge / 2];
  return without_idle_steps(e, cell.inside(insets_of(model.problem)), across);
}

BoundaryCondition read_condition(const Model &model, const Requirement &stated) {
  const auto residual =
      std::make_shared<const Residual>(std::vector{stated.residual}, Residual::Role::condition,
                                       stated.entry, stated.edge, model.problem, model.is_complex);
  if (residual->slopes.empty())
    throw InputError("the condition does not involve {}.",
                     model.n_unknowns() == 1 ? model.problem.unknowns[0] : "any unknown")
        .in(stated.entry);
  return {stated, residual};
}

Expression as_on_part(const Model &model, const BoundaryPart &part, const Expression &e) {
  if (!model.domain.is_mapped())
    return e;
  return part.direction ? with_fixed_frame(in_frame(e, part.edge), *part.direction)
                        : in_frame(e, part.edge);
}

Expression slope_by(const Expression &e, unsigned int unknown, Orders orders) {
  for (const auto &[leaf, slope] : linearise(e).terms)
    if (leaf->kind == Kind::unknown && leaf->is_unpinned() && leaf->index == unknown &&
        leaf->orders == orders && leaf->time_order == 0)
      return slope;
  return 0;
}

// Gives each condition one of the derivatives that are open on its part: the one that it holds
// if possible, else one of an unknown that it holds, else any. Constraints take the rest.
void assign_conditions(const Model &model, BoundaryPart &part,
                       std::span<const BoundaryCondition> constraints) {
  check_independence(model, part);
  const int axis = part.edge / 2;
  std::vector<std::pair<unsigned int, unsigned int>> open;
  for (unsigned int j = 0; j < model.n_unknowns(); ++j)
    for (unsigned int order = model.components[j].orders[axis]; order-- > 0;)
      if (model.components[j].transmissions[axis][order].takes_condition[part.edge % 2])
        open.emplace_back(j, order);
  std::vector<BoundaryCondition> waiting = std::exchange(part.conditions, {});
  waiting.insert(waiting.end(), constraints.begin(), constraints.end());
  const auto assign = [&](const auto &suits) {
    std::erase_if(waiting, [&](BoundaryCondition &condition) {
      const auto found = std::ranges::find_if(open, [&](const auto &derivative) {
        return suits(condition, derivative.first, derivative.second);
      });
      if (found == open.end())
        return false;
      std::tie(condition.unknown, condition.order) = *found;
      open.erase(found);
      part.conditions.push_back(condition);
      return true;
    });
  };
  // A prescribed value takes the place of the highest derivative, which is its reaction.
  assign([&](BoundaryCondition &condition, unsigned int j, unsigned int order) {
    const auto given = condition.imposed.edge && !condition.stated->has_mass
                           ? prescribed_by(condition.imposed)
                           : std::nullopt;
    if (given && given->unknown == j && order + 1 == 2 * model.components[j].half_orders[axis])
      condition.value = given->value;
    return condition.value.has_value();
  });
  for (BoundaryCondition &condition : waiting)
    if (Expression &own = condition.imposed.residual;
        condition.imposed.edge && model.domain.dimension > 1)
      own = with_velocity_flux(
          model, part, model.domain.dimension == 2 ? with_known_curvature(model, part, own) : own);
  assign([&](const BoundaryCondition &condition, unsigned int j, unsigned int order) {
    const std::optional<Orders> orders = condition.stated->orders_in(j);
    return orders && (*orders)[axis] == order;
  });
  assign([&](const BoundaryCondition &condition, unsigned int j, unsigned int /*order*/) {
    return condition.stated->orders_in(j).has_value();
  });
  assign([](const BoundaryCondition &, unsigned int, unsigned int) { return true; });
  if (!waiting.empty())
    throw InputError("too many conditions on {}: some of them belong on the opposite edge.",
                     edge_names.at(part.edge))
        .in("Problem/Conditions");
}

void read_boundary(Model &model) {
  find_parts(model);
  require_few(model.problem.constraints.size());
  ByAxis<std::vector<BoundaryCondition>> constraints;
  for (const Requirement &constraint : constraints_of(model.problem)) {
    BoundaryCondition condition = read_condition(model, constraint);
    constraints.at(*condition.stated->axis).push_back(std::move(condition));
  }
  for (int axis = 0; axis < model.domain.dimension; ++axis) {
    const std::array<unsigned int, 2> room = find_directions(model, axis, constraints[axis].size());
    const std::size_t n_low = std::min<std::size_t>(
        constraints[axis].size(), room[0] - std::min(room[0], model.n_conditions[2 * axis]));
    const std::span<const BoundaryCondition> all = constraints[axis];
    for (BoundaryPart &part : model.boundary)
      if (part.edge / 2 == axis)
        assign_conditions(model, part, part.edge % 2 == 0 ? all.first(n_low) : all.subspan(n_low));
  }
}

void require_independent(const Matrix<Complex> &rows, const std::vector<std::string> &entries,
                         const std::string &variable) {
  const std::vector<Index> pivots = find_pivots(rows).rows;
  for (Index k = 0; k < rows.rows(); ++k)
    if (std::ranges::find(pivots, k) == pivots.end())
      throw InputError("the {} conditions in {} are dependent: only {} of them {} independent, and "
                       "this one repeats or contradicts the others.",
                       rows.rows(), variable, pivots.size(), pivots.size() == 1 ? "is" : "are")
          .in(entries[k]);
}

} // namespace ultradeal::internal

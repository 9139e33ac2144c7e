#include "model/mapped_boundary.h"
#include "expression/elementary_functions.h"
#include "expression/graph.h"
#include "expression/pull_back.h"
#include "model/boundary.h"
#include "model/directions.h"
#include "model/generic_slopes.h"
#include "model/natural_conditions.h"
#include "problem/on_outline.h"

namespace ultradeal::internal {

namespace {

/// A coefficient that is this small beside those that a turn mixes it with is rounding error.
constexpr double turned_zero = 1e-13;

/// The first unknown whose orders do not suit mapped cells.
std::optional<unsigned int> find_directed_unknown(const Model &model) {
  for (unsigned int k = 0; k < model.n_unknowns(); ++k) {
    const Orders orders = model.components[k].orders;
    if (orders[0] != orders[1] || orders[0] > highest_chart_order ||
        2 * paired_order(model, k, 0) != orders[0] || 2 * paired_order(model, k, 1) != orders[1])
      return k;
  }
  return std::nullopt;
}

unsigned int count_half_orders(const Model &model) {
  unsigned int count = 0;
  for (const Component &component : model.components)
    count += component.orders[0] / 2;
  return count;
}

bool has_local_conditions(const BoundaryPart &part) {
  return std::ranges::all_of(part.conditions, [](const BoundaryCondition &own) {
    return std::ranges::all_of(own.stated->leaves, &Leaf::is_local);
  });
}

void require_elliptic_form(const Model &model) {
  const ProblemData &problem = model.problem;
  const char *const advice = "Other types of equation need a rectangle, or a union of them.";
  if (const std::optional<unsigned int> k = find_directed_unknown(model))
    throw InputError("on a mesh or a curved domain, an unknown must be of the order 2 or 4 in both "
                     "variables, or be a pressure. "
                     "{} is of the order {} in {} and {} in {}. {}",
                     problem.unknowns[*k], model.components[*k].orders[0], problem.variables[0],
                     model.components[*k].orders[1], problem.variables[1], advice)
        .in("Problem/Equation");
  if (problem.time_axis())
    throw InputError(
        "on a mesh or a curved domain, both variables are those of space, and neither can be t. {}",
        advice)
        .in("Problem/Variables");
  if (!problem.constraints.empty())
    throw InputError("a constraint along a line needs a rectangle, or a union of them.")
        .in("Problem/Conditions/Constraints");
}

/// The conditions that are stated for some edges, in their frame.
struct StatedList {
  StatedList(const Model &model, int edge, unsigned int id, Coordinates point) {
    std::vector<Equation> equations;
    std::tie(equations, entry) = stated_conditions_by_id(model.problem, id, point);
    has_natural = std::erase_if(equations, is_natural) > 0;
    for (const Equation &equation : equations)
      blaming(entry, [&] {
        refuse_differentiated_normal(equation.left - equation.right, model.problem);
        residuals.push_back(
            complete(in_frame(equation.left - equation.right, edge), model.problem));
      });
    for (const Expression &node :
         residuals.empty() ? residuals : nodes_of(share(list_of(residuals))))
      if (const bool is_step = node->function != nullptr && node->function->is_step;
          is_step && node->degree == Degree::none && !contains(node, Kind::eigenvalue) &&
          !node->has_time && !contains(node, Kind::opaque))
        steps.push_back(node);
    if (!steps.empty())
      step_values.emplace(with_steps_inside(list_of(steps)));
  }

  /// The value of each step that has only one at these points.
  std::vector<std::optional<double>> states_at(const Points &points) const {
    std::vector<std::optional<double>> states(steps.size());
    const Matrix<double> values =
        step_values ? step_values->columns_at<double>(points, {}, 0) : Matrix<double>();
    for (Index k = 0; k < values.cols(); ++k)
      if ((values.col(k).array() == values(0, k)).all())
        states[k] = values(0, k);
    return states;
  }

  /// With constants for those steps, so that a formula may switch from one kind of condition to
  /// another.
  std::vector<Expression> residuals_for(const std::vector<std::optional<double>> &states) const {
    if (residuals.empty())
      return {};
    const Expression all =
        share(list_of({list_of(residuals), list_of(steps.empty() ? residuals : steps)}));
    std::map<const Node *, Expression> constants;
    for (std::size_t k = 0; k < steps.size(); ++k)
      if (states[k])
        constants.emplace(address(all->arguments[1]->arguments[k]), *states[k]);
    return fold_graph<Expression>(
               all->arguments[0],
               [&](const Expression &node, std::vector<Expression> below) {
                 const auto found = constants.find(address(node));
                 return found != constants.end()
                            ? found->second
                            : (below.empty() ? node : make(*address(node), std::move(below)));
               })
        ->arguments;
  }

  std::string entry;
  bool has_natural;
  std::vector<Expression> residuals, steps;
  std::optional<Evaluator> step_values;
};

std::optional<Coordinates> aligned_direction(const Model &model, const Arc &arc, int edge) {
  const Position chord = edge < 2 ? Position(-left_normal(arc.chord())) : arc.chord();
  if (!arc.is_straight() || chord.cwiseAbs().minCoeff() > 2 * rounding_in(model.domain.box))
    return std::nullopt;
  return as_array(chord.normalized().array().round());
}

/// Without the derivatives whose coefficients are zero all along a part, but for rounding.
Expression without_idle_leaves(const Model &model, const BoundaryPart &part, const Expression &e) {
  const std::vector<LinearTerm> terms = linearise(e).terms;
  if (terms.empty() || part.direction)
    return e;
  std::vector<Points> lists;
  lists.reserve(part.cells.size());
  for (const std::size_t cell : part.cells)
    lists.push_back(model.sample_points(cell, part.edge, 3));
  const Matrix<Complex> slopes = generic_slopes(terms, joined(std::move(lists)));
  const Matrix<double> sizes = sizes_under_rotation(terms, slopes);
  std::vector<Expression> idle;
  for (Index k = 0; k < slopes.cols(); ++k)
    if ((slopes.col(k).cwiseAbs().array() <= turned_zero * sizes.col(k).array()).all())
      idle.push_back(terms[k].leaf);
  return rewrite_matches(e, idle, [](const Expression &) { return Expression(0); });
}

/// The conditions that regularity stands in for, if the part lies on an axis.
unsigned int count_spared(const Model &model, const BoundaryPart &part) {
  const std::optional<Coordinates> normal = outward_normal(model, part);
  if (!normal)
    return 0;
  unsigned int count = 0;
  for (unsigned int k = 0; k < model.n_unknowns(); ++k)
    if (std::ranges::all_of(part.cells, [&](std::size_t cell) {
          return is_degenerate_edge(model, k, cell, part.edge, *normal);
        }))
      count += model.components[k].half_orders[0];
  return count;
}

void read_conditions(const Model &model, BoundaryPart &part, const StatedList &list,
                     const std::vector<Expression> &residuals,
                     const std::optional<WeakForm> &form) {
  std::vector<Requirement> stated;
  const auto add = [&](const Expression &e) {
    stated.push_back({without_idle_leaves(
                          model, part, part.direction ? with_fixed_frame(e, *part.direction) : e),
                      list.entry, part.edge});
  };
  std::ranges::for_each(residuals, add);
  if (list.has_natural)
    std::ranges::for_each(open_fluxes(model, *form, part.edge, stated, list.entry, part.direction),
                          add);
  if (const unsigned int needed = count_half_orders(model);
      stated.size() > needed ||
      (stated.size() < needed && stated.size() + count_spared(model, part) < needed))
    throw InputError("too {} conditions: {} takes {}, but has {}.{}",
                     stated.size() < needed ? "few" : "many", boundary_name(model.problem, part.id),
                     needed, stated.empty() ? "none" : std::to_string(stated.size()),
                     stated.size() < needed
                         ? " Where nothing flows through it, or it is free, write natural."
                         : "");
  for (const Requirement &condition : stated)
    part.conditions.push_back(read_condition(model, condition));
  if (!has_local_conditions(part))
    throw InputError("a condition that reads another line needs a rectangle, or a union of them.");
  assign_conditions(model, part);
}

void require_used_conditions(const Model &model) {
  const ProblemData &problem = model.problem;
  for (const int axis : {0, 1})
    if (problem.periodic[axis] &&
        std::ranges::none_of(model.domain.faces, [&](const Incidences &face) {
          const auto middle = [&](int k) {
            return model.domain.cells[face[k].first].middle_of(face[k].second)[axis];
          };
          return face.size() == 2 &&
                 std::abs(middle(0) - middle(1)) > model.domain.box[axis].half_width();
        }))
      throw InputError(
          "the domain has no straight sides that match, where {} is least and greatest.",
          problem.variables[axis])
          .in("Problem/Conditions/Periodic");
  std::set<unsigned int> stated;
  for (const auto &entry : problem.conditions_by_id)
    stated.insert(entry.first);
  for (const unsigned int id : problem.outline ? stated : std::set<unsigned int>())
    if (std::ranges::count(model.boundary, id, &BoundaryPart::id) == 0)
      throw InputError("the solution is periodic across {}, so that takes no condition.",
                       boundary_name(problem, id))
          .in("Problem/Conditions/By id");
}

} // namespace

bool suits_mapped_cells(const Model &model) {
  return !find_directed_unknown(model) && count_half_orders(model) > 0 &&
         !model.problem.time_axis() && model.problem.constraints.empty() &&
         std::ranges::all_of(model.components,
                             [](const Component &own) {
                               return own.half_orders[0] + own.half_orders[1] == own.orders[0];
                             }) &&
         std::ranges::all_of(model.boundary, [&](const BoundaryPart &part) {
           return part.conditions.size() <= count_half_orders(model) && has_local_conditions(part);
         });
}

void read_mapped_boundary(Model &model) {
  require_elliptic_form(model);
  const std::optional<WeakForm> form = has_natural_conditions(model.problem)
                                           ? std::optional(form_for_natural_conditions(model))
                                           : std::nullopt;
  model.n_conditions.fill(count_half_orders(model));
  for (Component &component : model.components)
    for (const int axis : {0, 1}) {
      component.half_orders[axis] = component.orders[axis] / 2;
      for (unsigned int k = 0; k < component.orders[axis]; ++k)
        component.transmissions[axis].emplace_back().takes_condition.fill(
            k >= component.half_orders[axis]);
    }

  // A condition for a part of an edge makes each cell's list its own.
  std::map<std::tuple<int, unsigned int, std::size_t>, StatedList> lists;
  using Key = std::tuple<const StatedList *, std::vector<std::optional<double>>,
                         std::optional<Coordinates>>;
  std::vector<Key> keys;
  for (std::size_t number = 0; number < model.domain.cells.size(); ++number)
    for (int edge = 0; edge < 4; ++edge) {
      const Cell &cell = model.domain.cells[number];
      if (!cell.is_boundary[edge])
        continue;
      const unsigned int id = cell.chart.labels[edge]->id;
      const StatedList &list =
          lists
              .try_emplace({edge, id, model.problem.partial_conditions.empty() ? 0 : number}, model,
                           edge, id, cell.middle_of(edge))
              .first->second;
      const Key key{&list, list.states_at(model.sample_points(number, edge)),
                    aligned_direction(model, (*cell.chart.edges)[edge], edge)};
      const auto place = static_cast<std::size_t>(std::ranges::find(keys, key) - keys.begin());
      if (place == keys.size()) {
        keys.push_back(key);
        model.boundary.push_back({edge, {}, {}, id, std::get<2>(key)});
      }
      model.boundary[place].cells.push_back(number);
    }
  require_used_conditions(model);
  for (std::size_t k = 0; k < keys.size(); ++k) {
    const StatedList &list = *std::get<0>(keys[k]);
    blaming(list.entry, [&] {
      read_conditions(model, model.boundary[k], list, list.residuals_for(std::get<1>(keys[k])),
                      form);
    });
  }
}

} // namespace ultradeal::internal

#include "problem/problem_data.h"

#include "expression/differentiation.h"
#include "expression/graph.h"
#include "expression/input_error.h"
#include "expression/opaque_function.h"
#include "expression/switches.h"
#include "problem/on_outline.h"

#include <algorithm>

#include <set>

namespace ultradeal::internal {

namespace {

/// Between these widths, any power up to the sixth of a width is a floating-point number.
constexpr double least_width = 1e-50;
constexpr double most_width = 1e50;

/// A narrower range, relative to its distance from 0, has too few numbers in it for a grid.
constexpr double least_relative_width = 1e-11;

std::string entry_of(int edge) {
  return std::string("Problem/Conditions/") + edge_names.at(edge);
}

void check_range(const Range &range, const std::string &name) {
  const double width = range.high - range.low;
  if (!(width > 0))
    throw InputError("{} runs from {} to {}, but its lower end must be below its upper end. "
                     "The rectangle [a, b] x [c, d] is written a, b, c, d.",
                     name, range.low, range.high);
  if (width < least_width || width > most_width)
    throw InputError("the width in {} must lie between {} and {}. Rescale the variable.", name,
                     least_width, most_width);
  if (width < least_relative_width * std::abs(range.middle()))
    throw InputError("the range of {} is too narrow for its distance from 0. Shift the variable.",
                     name);
}

void check_time(const ProblemData &problem) {
  if (!problem.time) {
    if (!problem.initial_conditions.empty())
      throw InputError("an initial condition needs a time: set Problem/Time to the start and the "
                       "end of the run.")
          .in("Problem/Conditions/Initial");
    return;
  }
  blaming("Problem/Time", [&] { check_run(*problem.time); });
  if (std::ranges::count(problem.variables, "t") > 0)
    throw InputError("t is one of the variables already, so its range is that of the Domain.")
        .in("Problem/Time");
  if (problem.spectrum)
    throw InputError("a problem with a time has no eigenvalues.").in("Problem/Eigenvalues");
}

void check_box(const ProblemData &problem) {
  if (problem.dimension() < 3)
    return;
  if (std::ranges::count(problem.variables, "t") > 0)
    throw InputError("of three variables, none may be t. List those of space, and give the run as "
                     "Problem/Time, with its Initial conditions.")
        .in("Problem/Variables");
  if (problem.rectangles.size() > 1)
    throw InputError("in three variables, the domain is one box.").in("Problem/Domain");
}

/// The most particular list that there is for a piece of the boundary. A periodic edge takes only
/// those for a part of it.
std::pair<std::vector<Equation>, std::string> conditions_of(const ProblemData &problem, int edge,
                                                            unsigned int id, Coordinates point,
                                                            bool is_periodic) {
  std::vector<Equation> equations;
  for (const PartialCondition &partial : problem.partial_conditions)
    if (partial.holds_at(edge, point))
      equations.push_back(partial.equation);
  if (!equations.empty() || is_periodic)
    return {equations, entry_of(edge)};
  if (const auto own = problem.conditions.find(static_cast<Edge>(edge));
      own != problem.conditions.end() && own->first != Edge::all)
    return {own->second, entry_of(edge)};
  if (const auto own = problem.conditions_by_id.find(id); own != problem.conditions_by_id.end())
    return {own->second, "Problem/Conditions/By id"};
  if (const auto own = problem.conditions.find(Edge::all); own != problem.conditions.end())
    return {own->second, entry_of(static_cast<int>(Edge::all))};
  return {{}, problem.is_mesh ? "Problem/Conditions/By id" : entry_of(edge)};
}

/// All the conditions that are stated for a whole edge or an id.
std::vector<Equation> listed_conditions(const ProblemData &problem) {
  std::vector<Equation> all;
  for (const auto &entry : problem.conditions)
    all.insert(all.end(), entry.second.begin(), entry.second.end());
  for (const auto &entry : problem.conditions_by_id)
    all.insert(all.end(), entry.second.begin(), entry.second.end());
  return all;
}

/// Where space has one variable, an integral over it holds on each line, as a constraint must.
Expression with_integrals_over_lines(const Expression &e, const ProblemData &problem) {
  return rewrite(e, [&](const Expression &node) {
    if (node->kind != Kind::reduction)
      return node;
    if (reduction_of(node) == Reduction::value)
      return compose(node->arguments[0],
                     {*node->pins[0], problem.dimension() > 1 ? *node->pins[1] : variable(1),
                      node->pins[2].value_or(0)});
    return reduction_of(node) == Reduction::integral &&
                   (problem.dimension() == 1 || problem.time_axis())
               ? integral(node->arguments[0], variable(problem.time_axis() == 0 ? 1 : 0))
               : node;
  });
}

} // namespace

std::string ProblemData::describe(Coordinates point, unsigned int axes) const {
  std::string text;
  for (int axis = 0; axis < dimension() && !is_lumped; ++axis)
    if ((axes & (1U << axis)) != 0)
      text += fmt::format("{}{} = {:.10g}", text.empty() ? "" : ", ", variables[axis], point[axis]);
  return text;
}

std::optional<int> ProblemData::time_axis() const {
  const auto found = std::ranges::find(variables, "t");
  return dimension() == 2 && found != variables.end()
             ? std::optional<int>(found - variables.begin())
             : std::nullopt;
}

std::vector<int> ProblemData::space_axes() const {
  std::vector<int> axes;
  for (int axis = 0; axis < dimension(); ++axis)
    if (variables[axis] != "t")
      axes.push_back(axis);
  return axes;
}

void check_run(const Range &run) {
  if (!(run.low < run.high))
    throw InputError("the time runs from {} to {}, but its start must be before its end. To solve "
                     "backward, change the sign of t in the equation.",
                     run.low, run.high);
  check_range(run, "t");
}

void check(const ProblemData &problem) {
  if (problem.quantities.size() > most_quantities)
    throw InputError("there are more quantities than the limit of {}.", most_quantities)
        .in("Output/Quantities");
  for (std::set<std::string> names; const auto &entry : problem.quantities)
    if (!names.insert(entry.first).second)
      throw InputError("the name '{}' is already in use.", entry.first).in("Output/Quantities");
  if (problem.rectangles.size() > most_rectangles)
    throw InputError("there are more rectangles than the limit of {}.", most_rectangles)
        .in("Problem/Domain");
  for (const Box &box : problem.rectangles)
    for (int axis = 0; axis < problem.dimension(); ++axis)
      blaming("Problem/Domain", [&] { check_range(box[axis], problem.variables[axis]); });
  if (problem.unknowns.empty() || problem.unknowns.size() > most_unknowns)
    throw InputError("there must be from 1 to {} unknowns, not {}.", most_unknowns,
                     problem.unknowns.size())
        .in("Problem/Unknowns");
  if (problem.spectrum &&
      (problem.spectrum->count < 1 || problem.spectrum->count > most_eigenvalues))
    throw InputError("it must be from 1 to {}.", most_eigenvalues).in("Problem/Eigenvalues");
  if (problem.spectrum && !std::isfinite(std::abs(problem.spectrum->shift)))
    throw InputError("it must be a finite number.").in("Problem/Shift");
  if (problem.equations.size() != problem.unknowns.size())
    throw InputError("there must be one equation for each unknown: {} needed, {} given.",
                     problem.unknowns.size(), problem.equations.size())
        .in("Problem/Equation");
  for (const auto &[edge, conditions] : problem.conditions) {
    const int axis = static_cast<int>(edge) / 2;
    if (edge != Edge::all && axis >= problem.dimension())
      throw InputError("{}", problem.dimension() == 1
                                 ? "an interval has only a Left and a Right end."
                                 : "only a box, with three variables, has a Back and a Front.")
          .in(entry_of(static_cast<int>(edge)));
    if (edge != Edge::all && problem.periodic[axis] && problem.rectangles.size() == 1)
      throw InputError("the solution is periodic in {}, so this edge takes no condition.",
                       problem.variables[axis])
          .in(entry_of(static_cast<int>(edge)));
  }
  check_boundary_names(problem);
  check_time(problem);
  check_box(problem);
  if (std::find(problem.periodic.begin() + problem.dimension(), problem.periodic.end(), true) !=
      problem.periodic.end())
    throw InputError("the problem has {} only.",
                     problem.dimension() == 1 ? "one variable" : "two variables")
        .in("Problem/Conditions/Periodic");
}

namespace {

/// A step that an equation has too marks a material. If it lies on the very line of the edge, the
/// condition means the material that is inside.
Expression with_materials_from_inside(const Expression &condition, const ProblemData &problem,
                                      int edge) {
  if (!condition->may_jump)
    return condition;
  const int axis = edge / 2;
  std::array inside = all_variables();
  inside.at(axis) = variable(axis) + (edge % 2 == 0 ? 1 : -1) * insets_of(problem).at(axis);
  std::vector<Expression> materials;
  for (const Equation &equation : problem.equations)
    std::ranges::copy_if(
        nodes_of(equation.left - equation.right), std::back_inserter(materials),
        [&](const Expression &node) { return is_plain_step(node) && node->axes == 1U << axis; });
  return rewrite_matches(condition, materials,
                         [&](const Expression &step) { return compose(step, inside); });
}

} // namespace

Coordinates insets_of(const ProblemData &problem) {
  Coordinates insets{};
  for (const int axis : all_axes)
    insets[axis] =
        8 * epsilon * std::max(std::abs(problem.box[axis].low), std::abs(problem.box[axis].high));
  return insets;
}

Expression with_space_filled(const Expression &e, const ProblemData &problem) {
  Coordinates is_spatial{};
  for (const int axis : problem.space_axes())
    is_spatial.at(axis) = 1;
  return fill_placeholders(e, Kind::is_spatial, is_spatial);
}

Expression complete_with_fluxes(const Expression &e, const ProblemData &problem) {
  Expression result = with_space_filled(e, problem);
  if (result->may_jump)
    result = rewrite(result, [&](const Expression &node) {
      if (node->kind == Kind::flux && node->index == time_index)
        return node->arguments[1];
      return node->kind == Kind::material && problem.material ? *problem.material : node;
    });
  for (const Expression &node : nodes_of(result)) {
    if (node->kind == Kind::material && !(problem.is_mesh && (problem.outline || problem.atlas)))
      throw InputError("material is the id of a mesh's cell, and {}.",
                       problem.is_mesh && problem.dimension() == 3
                           ? fmt::format("in a box the materials must meet on planes along the "
                                         "axes, which cut it into at most {} blocks",
                                         most_rectangles)
                           : "this domain has no such cells");
    if (node->kind == Kind::opaque && node->opaque->dimension() > std::max(2, problem.dimension()))
      throw InputError("it uses a function of three variables, but the problem has fewer.");
    if (node->kind == Kind::integral && problem.outline)
      throw InputError("on this domain, an integral over one variable must be a quantity of the "
                       "solution along a line.");
    if (node->kind == Kind::reduction)
      throw InputError("an integral over the domain, an extreme or a value at a point can stand "
                       "only in Quantities and Constraints.");
    if (node->kind == Kind::normal)
      throw InputError(
          "the normal, and a normal derivative, have a meaning only in the condition on an edge.");
    if (node->kind == Kind::unknown && node->index >= problem.unknowns.size())
      throw InputError("it uses an unknown of another problem.");
    if (node->kind == Kind::eigenvalue && !problem.spectrum)
      throw InputError("it uses the eigenvalue of another problem.");
    if ((node->kind == Kind::time || node->time_order > 0) && !problem.time)
      throw InputError("it uses the time of another problem.");
    for (int axis = problem.dimension(); axis < most_axes; ++axis)
      if (node->kind == Kind::variable || node->kind == Kind::integral
              ? static_cast<int>(node->index) == axis
              : node->orders[axis] > 0)
        throw InputError("it uses a {} variable, but the problem has {} only.",
                         axis == 1 ? "second" : "third", problem.dimension() == 1 ? "one" : "two");
  }
  return result;
}

Expression complete(const Expression &e, const ProblemData &problem) {
  return complete_with_fluxes(without_fluxes(e), problem);
}

Requirement equation_of(const ProblemData &problem, std::size_t number) {
  const std::string entry = "Problem/Equation";
  const Equation &equation = problem.equations[number];
  return {
      blaming(entry, [&] { return complete(equation.left - equation.right, problem); }), entry, {}};
}

Expression equation_with_fluxes(const ProblemData &problem, std::size_t number) {
  const Equation &equation = problem.equations[number];
  return complete_with_fluxes(equation.left - equation.right, problem);
}

std::pair<std::vector<Equation>, std::string> stated_conditions(const ProblemData &problem,
                                                                int edge, Coordinates point) {
  if (problem.outline && problem.is_mesh)
    return stated_conditions_by_id(
        problem, problem.conditions_by_id.empty() ? 0 : problem.conditions_by_id.begin()->first,
        point);
  return conditions_of(problem, edge, problem.edge_ids.at(edge), point,
                       problem.periodic[edge / 2] && problem.rectangles.size() == 1);
}

std::pair<std::vector<Equation>, std::string>
stated_conditions_by_id(const ProblemData &problem, unsigned int id, Coordinates point) {
  return conditions_of(problem,
                       problem.outline && problem.is_mesh ? static_cast<int>(Edge::all)
                                                          : static_cast<int>(id),
                       problem.outline ? id : problem.edge_ids.at(id), point, false);
}

std::vector<Requirement> conditions_with_fluxes(const ProblemData &problem, int edge,
                                                Coordinates point) {
  std::vector<Equation> equations;
  std::string entry;
  std::tie(equations, entry) = stated_conditions(problem, edge, point);
  std::erase_if(equations, is_natural);
  Coordinates normal{};
  normal[edge / 2] = edge % 2 == 0 ? -1 : 1;
  std::vector<Requirement> requirements;
  for (const Equation &condition : equations) {
    const Expression residual = with_materials_from_inside(
        fill_placeholders(condition.left - condition.right, Kind::normal, normal), problem, edge);
    requirements.push_back(
        {blaming(entry, [&] { return complete_with_fluxes(residual, problem); }), entry, edge});
  }
  return requirements;
}

std::vector<Requirement> conditions_at(const ProblemData &problem, int edge, Coordinates point) {
  std::vector<Requirement> requirements = conditions_with_fluxes(problem, edge, point);
  for (Requirement &requirement : requirements)
    requirement.residual = without_fluxes(requirement.residual);
  return requirements;
}

std::optional<PrescribedValue> prescribed_by(const Requirement &condition) {
  if (condition.residual->degree != Degree::affine)
    return std::nullopt;
  const LinearForm form = linearise(condition.residual);
  if (form.terms.size() != 1 || !is_undifferentiated(form.terms[0].leaf) ||
      !form.terms[0].leaf->is_unpinned())
    return std::nullopt;
  return PrescribedValue{form.terms[0].leaf->index, -form.remainder / form.terms[0].coefficient};
}

std::vector<Requirement> edge_conditions_of(const ProblemData &problem) {
  std::vector<Requirement> requirements;
  for (int edge = 0; edge < 2 * problem.dimension(); ++edge)
    std::ranges::move(conditions_at(problem, edge, nowhere), std::back_inserter(requirements));
  return requirements;
}

std::vector<Requirement> constraints_of(const ProblemData &problem) {
  std::vector<Requirement> requirements;
  const std::string entry = "Problem/Conditions/Constraints";
  for (const Equation &constraint : problem.constraints) {
    const Expression residual =
        with_integrals_over_lines(without_fluxes(constraint.left - constraint.right), problem);
    requirements.push_back({contains(residual, Kind::reduction)
                                ? residual
                                : blaming(entry, [&] { return complete(residual, problem); }),
                            entry,
                            {}});
  }
  return requirements;
}

void change_equations(ProblemData &problem,
                      const std::function<Expression(const Expression &)> &change) {
  const auto both_sides = [&](Equation &equation) {
    equation = {change(equation.left), change(equation.right)};
  };
  std::ranges::for_each(problem.equations, both_sides);
  std::ranges::for_each(problem.constraints, both_sides);
  for (auto &entry : problem.conditions)
    std::ranges::for_each(entry.second, both_sides);
  for (auto &entry : problem.conditions_by_id)
    std::ranges::for_each(entry.second, both_sides);
  for (PartialCondition &partial : problem.partial_conditions)
    both_sides(partial.equation);
}

std::vector<Expression> volume_formulas(const ProblemData &problem) {
  std::vector<Expression> formulas;
  for (std::size_t k = 0; k < problem.equations.size(); ++k)
    formulas.push_back(
        blaming("Problem/Equation", [&] { return equation_with_fluxes(problem, k); }));
  for (const Equation &condition : problem.initial_conditions)
    formulas.push_back(blaming("Problem/Conditions/Initial", [&] {
      return at_time(complete(condition.left - condition.right, problem), problem.time.value().low);
    }));
  return formulas;
}

std::vector<Requirement> requirements_of(const ProblemData &problem) {
  std::vector<Requirement> all = edge_conditions_of(problem);
  for (std::size_t k = 0; k < problem.equations.size(); ++k)
    all.push_back(equation_of(problem, k));
  for (const PartialCondition &partial : problem.partial_conditions)
    all.push_back({partial.equation.left - partial.equation.right, "Problem/Conditions", {}});
  for (const Equation &condition :
       problem.outline ? listed_conditions(problem) : std::vector<Equation>())
    all.push_back({condition.left - condition.right, "Problem/Conditions", {}});
  std::ranges::move(constraints_of(problem), std::back_inserter(all));
  return all;
}

bool is_complex_problem(const ProblemData &problem) {
  return (problem.spectrum && problem.spectrum->shift.imag() != 0) ||
         std::ranges::any_of(requirements_of(problem),
                             [](const Requirement &r) { return r.residual->is_complex; }) ||
         std::ranges::any_of(
             problem.initial_conditions,
             [](const Equation &own) { return (own.left - own.right)->is_complex; }) ||
         std::ranges::any_of(problem.initial_guesses,
                             [](const auto &guess) { return guess.second->is_complex; });
}

bool has_natural_conditions(const ProblemData &problem) {
  return std::ranges::any_of(problem.partial_conditions, is_natural, &PartialCondition::equation) ||
         std::ranges::any_of(listed_conditions(problem), is_natural);
}

bool is_nonlinear_problem(const ProblemData &problem) {
  return std::ranges::any_of(requirements_of(problem), [](const Requirement &r) {
    return r.residual->degree == Degree::nonlinear;
  });
}

} // namespace ultradeal::internal

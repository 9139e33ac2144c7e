#include "spectral/problem/problem_data.h"

#include "expression/graph.h"
#include "expression/input_error.h"

#include <algorithm>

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

} // namespace

std::string ProblemData::describe(std::array<double, 2> point, unsigned int axes) const {
  std::string text;
  for (int axis = 0; axis < dimension(); ++axis)
    if ((axes & (1U << axis)) != 0)
      text += fmt::format("{}{} = {:.10g}", text.empty() ? "" : ", ", variables[axis], point[axis]);
  return text;
}

void check(const ProblemData &problem) {
  for (int axis = 0; axis < problem.dimension(); ++axis)
    blaming("Problem/Domain", [&] { check_range(problem.box[axis], problem.variables[axis]); });
  if (problem.unknowns.size() != 1)
    throw InputError("there must be one unknown, not {}.", problem.unknowns.size())
        .in("Problem/Unknowns");
  if (problem.equations.size() != problem.unknowns.size())
    throw InputError("there must be one equation for each unknown: {} needed, {} given.",
                     problem.unknowns.size(), problem.equations.size())
        .in("Problem/Equation");
  for (const auto &[edge, conditions] : problem.conditions) {
    const int axis = static_cast<int>(edge) / 2;
    if (edge != Edge::all && axis >= problem.dimension())
      throw InputError("an interval has only a Left and a Right end.")
          .in(entry_of(static_cast<int>(edge)));
    if (edge != Edge::all && problem.periodic[axis])
      throw InputError("the solution is periodic in {}, so this edge takes no condition.",
                       problem.variables[axis])
          .in(entry_of(static_cast<int>(edge)));
  }
  if (problem.dimension() == 1 && problem.periodic[1])
    throw InputError("the problem has one variable only.").in("Problem/Conditions/Periodic");
}

Expression complete(const Expression &e, const ProblemData &problem) {
  std::array<double, 2> is_spatial{};
  for (int axis = 0; axis < problem.dimension(); ++axis)
    is_spatial[axis] = problem.variables[axis] == "t" ? 0 : 1;
  Expression result = fill_placeholders(e, Kind::is_spatial, is_spatial);
  for (const Expression &node : nodes_of(result)) {
    if (node->kind == Kind::normal)
      throw InputError("a normal derivative has a meaning only in the condition on an edge.");
    if (node->kind == Kind::unknown && node->index >= problem.unknowns.size())
      throw InputError("it uses an unknown of another problem.");
    const bool names_second = node->kind == Kind::variable || node->kind == Kind::integral
                                  ? node->index == 1
                                  : node->orders[1] > 0;
    if (names_second && problem.dimension() == 1)
      throw InputError("it uses a second variable, but the problem has one only.");
  }
  return result;
}

Requirement equation_of(const ProblemData &problem) {
  const std::string entry = "Problem/Equation";
  const Equation &equation = problem.equations[0];
  return {
      blaming(entry, [&] { return complete(equation.left - equation.right, problem); }), entry, {}};
}

std::vector<Requirement> edge_conditions_of(const ProblemData &problem) {
  std::vector<Requirement> requirements;
  for (int edge = 0; edge < 2 * problem.dimension(); ++edge) {
    auto stated = problem.conditions.find(static_cast<Edge>(edge));
    if (stated == problem.conditions.end())
      stated = problem.conditions.find(Edge::all);
    if (stated == problem.conditions.end() || problem.periodic[edge / 2])
      continue;
    const std::string entry = entry_of(static_cast<int>(stated->first));
    std::array<double, 2> normal{};
    normal[edge / 2] = edge % 2 == 0 ? -1 : 1;
    for (const Equation &condition : stated->second)
      requirements.push_back(
          {blaming(entry,
                   [&] {
                     return complete(
                         fill_placeholders(condition.left - condition.right, Kind::normal, normal),
                         problem);
                   }),
           entry, edge});
  }
  return requirements;
}

bool is_complex_problem(const ProblemData &problem) {
  return equation_of(problem).residual->is_complex ||
         std::ranges::any_of(edge_conditions_of(problem),
                             [](const Requirement &r) { return r.residual->is_complex; }) ||
         std::ranges::any_of(problem.constraints,
                             [](const Equation &e) { return (e.left - e.right)->is_complex; });
}

} // namespace ultradeal::internal

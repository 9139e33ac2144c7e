#include "dealii/parameters/readers.h"

#include "expression/parser/parser.h"
#include "spectral/problem/problem_data.h"

#include <algorithm>

namespace ultradeal::internal {

namespace {

/// Calls parse(value), and lays its errors to the entry.
template <typename Parse>
auto read(const Values &values, const std::string &entry, const Parse &parse) {
  return blaming(entry, [&] { return parse(values(entry)); });
}

/// A block in ParsedFunction's form. Our own parser reads its expression, a subset of ours, so
/// that it has exact derivatives and its mistakes have a place.
Expression read_function(const Values &values, const std::string &name,
                         const std::vector<std::string> &variables) {
  const std::string section = "Problem/" + name + "/";
  Scope scope;
  read(values, section + "Function constants",
       [&](const std::string &text) { parse_definitions(text, scope, {}, ","); });
  bool has_two_seconds = false;
  read(values, section + "Variable names", [&](const std::string &text) {
    // Names count by position. The one after the coordinates is time: the problem's variable of
    // that name if there is one, and otherwise 0.
    const std::vector<std::string> names = parse_names(text);
    if (names.empty() || names.size() > 3)
      throw InputError("expected one to three names, not {}.", names.size());
    for (unsigned int k = 0; k < names.size(); ++k) {
      const auto same =
          static_cast<unsigned int>(std::ranges::find(variables, names[k]) - variables.begin());
      if (k < variables.size() && same < variables.size() && same != k)
        throw InputError("'{}' stands in another place in Problem/Variables.", names[k]);
      has_two_seconds = has_two_seconds || (k >= variables.size() && same < variables.size());
    }
    for (unsigned int k = 0; k < names.size(); ++k) {
      const auto same =
          static_cast<unsigned int>(std::ranges::find(variables, names[k]) - variables.begin());
      if (same < variables.size())
        scope.declare(names[k], variable(same));
      else if (k < variables.size() && !has_two_seconds)
        scope.declare(names[k], variable(k));
      else if (k >= variables.size() && k + 1 == names.size())
        scope.declare(names[k], Expression(0));
    }
  });
  return read(values, section + "Function expression", [&](const std::string &text) {
    const std::vector<Expression> components = parse_expressions(text, scope);
    if (components.size() != 1)
      throw InputError("the function '{}' needs a subsection with one expression, but has {}.",
                       name, components.size());
    return components[0];
  });
}

Problem read_domain(const std::string &text, Scope &scope,
                    const std::vector<std::string> &variables) {
  const std::vector<NumberRow> rows = parse_numbers(text, scope);
  if (rows.size() != 1)
    throw InputError("expected one rectangle, not {}.", rows.size());
  const std::vector<double> &ends = rows[0].numbers;
  const bool is_default = ends == std::vector<double>{-1, 1, -1, 1};
  if (variables.size() == 1 && (ends.size() == 2 || is_default))
    return Problem(Interval{ends[0], ends[1]}, variables[0]);
  if (ends.size() != 2 * variables.size())
    throw InputError(
        "expected {} numbers, two for each variable, but found {}.{}", 2 * variables.size(),
        ends.size(),
        ends.size() > 2 * variables.size() ? " A decimal number needs a point, not a comma." : "")
        .at(rows[0].span);
  return Problem(Rectangle{ends[0], ends[1], ends[2], ends[3]}, {variables[0], variables[1]});
}

void read_conditions(const Values &values, Problem &problem, Scope &scope) {
  const std::string section = "Problem/Conditions/";
  const auto equations = [&](const std::string &text) { return parse_equations(text, scope); };
  for (int edge = 0; edge < std::ssize(edge_names); ++edge)
    for (const Equation &condition : read(values, section + edge_names.at(edge), equations))
      problem.add_condition(static_cast<Edge>(edge), condition);
  for (const Equation &constraint : read(values, section + "Constraints", equations))
    problem.add_constraint(constraint);
  read(values, section + "Periodic", [&](const std::string &text) {
    for (const std::string &name : parse_names(text)) {
      if (std::ranges::count(problem.data().variables, name) == 0)
        throw InputError("'{}' is not one of the variables.{}", name,
                         suggestion(name, problem.data().variables));
      problem.set_periodic(scalar(scope.look_up(name)));
    }
  });
}

} // namespace

ParsedProblem read_problem(const Values &values, const std::map<std::string, double> &overrides) {
  const std::vector<std::string> variables = read(values, "Problem/Variables", parse_names);
  if (variables.empty() || variables.size() > 2)
    throw InputError("expected one or two variables, not {}.", variables.size())
        .in("Problem/Variables");
  Scope scope(variables);
  const std::vector<std::string> unknowns = read(values, "Problem/Unknowns", parse_names);
  if (unknowns.size() != 1)
    throw InputError("there must be one unknown, not {}.", unknowns.size()).in("Problem/Unknowns");
  blaming("Problem/Unknowns", [&] { scope.declare(unknowns[0], unknown(0)); });
  for (const std::string &name : read(values, "Problem/Functions", parse_names))
    blaming("Problem/Functions",
            [&] { scope.declare(name, read_function(values, name, variables)); });
  const std::vector<std::string> definitions =
      read(values, "Problem/Definitions",
           [&](const std::string &text) { return parse_definitions(text, scope, overrides); });

  Problem problem = read(values, "Problem/Domain", [&](const std::string &text) {
    return read_domain(text, scope, variables);
  });
  const Expression u = problem.add_unknown(unknowns[0]);
  read(values, "Problem/Equation", [&](const std::string &text) {
    const std::vector<Equation> equations = parse_equations(text, scope);
    if (equations.size() != unknowns.size())
      throw InputError("there must be one equation, such as lap(u) = 1, but there are {}.",
                       equations.size());
    problem.add_equation(equations[0]);
  });
  read_conditions(values, problem, scope);
  read(values, "Problem/Exact solution", [&](const std::string &text) {
    const std::vector<Expression> exact = parse_expressions(text, scope);
    if (exact.size() > unknowns.size())
      throw InputError("expected one expression, not {}.", exact.size());
    if (!exact.empty())
      problem.set_exact_solution(u, exact[0]);
  });
  check(problem.data());
  return {problem, std::move(scope), definitions};
}

} // namespace ultradeal::internal

#include "dealii/parameters/readers.h"

#include "dealii/parameters/domain_reader.h"
#include "expression/parser/parser.h"
#include "problem/problem_data.h"

#include <deal.II/base/config.h>

#include <algorithm>
#include <numbers>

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
                         const StatedVariables &stated) {
  const std::vector<std::string> &variables = stated.names;
  const std::string section = "Problem/" + name + "/";
  Scope scope({}, Dialect::parsed_function);
  // Before 9.8, deal.II sets these after the user's constants.
  std::map<std::string, double> fixed;
#if !DEAL_II_VERSION_GTE(9, 8, 0)
  fixed = {{"pi", std::numbers::pi}, {"Pi", std::numbers::pi}};
#endif
  read(values, section + "Function constants",
       [&](const std::string &text) { parse_definitions(text, scope, fixed, ","); });
  bool has_two_seconds = false;
  read(values, section + "Variable names", [&](const std::string &text) {
    // Names count by position. The one after the coordinates is time: the problem's variable of
    // that name if there is one, and otherwise its time or 0.
    const std::vector<std::string> names = parse_names(text);
    if (names.empty() || names.size() > 4)
      throw InputError("expected one to four names, not {}.", names.size());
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
      else if (stated.has_time &&
               (names[k] == "t" || (k >= variables.size() && k + 1 == names.size())))
        scope.declare(names[k], time_variable());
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

unsigned int read_eigenvalue_count(const std::string &text) {
  Scope scope;
  const std::vector<NumberRow> rows = parse_numbers(text, scope);
  const double count = rows.size() == 1 && rows[0].numbers.size() == 1 ? rows[0].numbers[0]
                                                                       : (rows.empty() ? 0 : -1);
  if (count != std::round(count) || count < 0 || count > most_eigenvalues)
    throw InputError("expected a whole number from 0 to {}.", most_eigenvalues);
  return static_cast<unsigned int>(count);
}

Complex read_shift(const std::string &text, Scope &scope) {
  const std::vector<Expression> shift = parse_expressions(text, scope);
  if (shift.size() > 1 || (shift.size() == 1 && !is_constant(shift[0])))
    throw InputError("expected one number.");
  return shift.empty() ? 0 : shift[0]->value;
}

/// One expression for each unknown, or none. A single 0 serves them all.
std::vector<Expression> read_each(const std::string &text, Scope &scope, std::size_t n_unknowns) {
  std::vector<Expression> list = parse_expressions(text, scope);
  if (list.size() == 1 && equals(list[0], 0))
    list.resize(n_unknowns);
  if (!list.empty() && list.size() != n_unknowns)
    throw InputError(
        "expected one expression for each unknown, separated by ';': {} needed, {} given.",
        n_unknowns, list.size());
  return list;
}

/// A definition such as U = [u, v] names a vector of unknowns.
void name_vectors(Problem &problem, Scope &scope, const std::vector<std::string> &definitions) {
  const auto is_unknown = [](const Expression &e) {
    return is_undifferentiated(e) && e->pins == Pins{};
  };
  for (const std::string &name : definitions) {
    const Value value = scope.look_up(name);
    const auto *tensor = std::get_if<Tensor>(&value);
    if (tensor == nullptr || tensor->shape != Tensor::Shape{problem.data().space_axes().size()} ||
        !std::ranges::all_of(tensor->entries, is_unknown) ||
        problem.data().vectors.size() == most_unknowns)
      continue;
    VectorUnknown vector{name, {}};
    for (const Expression &entry : tensor->entries)
      vector.components.push_back(entry->index);
    problem.name_vector(vector);
  }
}

void read_conditions(const Values &values, Problem &problem, Scope &scope) {
  const std::string section = "Problem/Conditions/";
  const auto conditions = [&](const std::string &text) {
    return parse_equations(text, scope, true);
  };
  const auto equations = [&](const std::string &text) { return parse_equations(text, scope); };
  for (int edge = 0; edge < std::ssize(edge_names); ++edge)
    for (const Equation &condition : read(values, section + edge_names.at(edge), conditions))
      problem.add_condition(static_cast<Edge>(edge), condition);
  for (const auto &[id, list] : read(values, section + "By id", [&](const std::string &text) {
         return parse_equations_by_id(text, scope, true);
       }))
    for (const Equation &condition : list)
      problem.add_condition(id, condition);
  for (const Equation &condition : read(values, section + "Initial", equations))
    problem.add_initial_condition(condition);
  for (const Equation &constraint : read(values, section + "Constraints", equations))
    problem.add_constraint(constraint);
  read(values, section + "Periodic", [&](const std::string &text) {
    for (const std::string &name : parse_names(text)) {
      if (problem.data().time && name == "t")
        throw InputError("a Time starts from its Initial values. For a solution that is periodic "
                         "in time, make t one of two Variables.");
      if (std::ranges::count(problem.data().variables, name) == 0)
        throw InputError("'{}' is not one of the variables.{}", name,
                         suggestion(name, problem.data().variables));
      problem.set_periodic(scalar(scope.look_up(name)));
    }
  });
}

} // namespace

ParsedProblem read_problem(const Values &values, const std::map<std::string, double> &overrides) {
  const StatedVariables variables(values);
  Scope scope(variables.names);
  if (variables.has_time)
    scope.declare_time();
  const std::vector<std::string> unknowns = read(values, "Problem/Unknowns", parse_names);
  if (unknowns.empty() || unknowns.size() > most_unknowns)
    throw InputError("there must be from 1 to {} unknowns, not {}.", most_unknowns, unknowns.size())
        .in("Problem/Unknowns");
  for (unsigned int k = 0; k < unknowns.size(); ++k)
    blaming("Problem/Unknowns", [&] { scope.declare(unknowns[k], unknown(k)); });
  const unsigned int n_eigenvalues = read(values, "Problem/Eigenvalues", read_eigenvalue_count);
  if (n_eigenvalues > 0)
    blaming("Problem/Eigenvalues", [&] { scope.declare("lambda", eigenvalue()); });
  for (const std::string &name : read(values, "Problem/Functions", parse_names))
    blaming("Problem/Functions",
            [&] { scope.declare(name, read_function(values, name, variables)); });
  const std::vector<std::string> definitions =
      read(values, "Problem/Definitions",
           [&](const std::string &text) { return parse_definitions(text, scope, overrides); });

  Problem problem = read_domain(values, scope, variables);
  for (const std::string &name : unknowns)
    problem.add_unknown(name);
  name_vectors(problem, scope, definitions);
  if (const Complex shift = read(values, "Problem/Shift",
                                 [&](const std::string &text) { return read_shift(text, scope); });
      n_eigenvalues > 0)
    problem.add_eigenvalue(n_eigenvalues, shift);
  read(values, "Problem/Equation", [&](const std::string &text) {
    const std::vector<Equation> equations = parse_equations(text, scope);
    if (equations.size() != unknowns.size())
      throw InputError("there must be one equation, such as lap(u) = 1, for each of the Unknowns: "
                       "{} needed, {} given. One between vectors counts for each component.",
                       unknowns.size(), equations.size());
    for (const Equation &equation : equations)
      problem.add_equation(equation);
  });
  read_conditions(values, problem, scope);
  const auto each = [&](const std::string &text) {
    return read_each(text, scope, unknowns.size());
  };
  for (unsigned int k = 0; const Expression &guess : read(values, "Problem/Initial guess", each))
    problem.set_initial_guess(unknown(k++), guess);
  for (unsigned int k = 0; const Expression &exact : read(values, "Problem/Exact solution", each))
    problem.set_exact_solution(unknown(k++), exact);
  check(problem.data());
  return {problem, std::move(scope), definitions};
}

} // namespace ultradeal::internal

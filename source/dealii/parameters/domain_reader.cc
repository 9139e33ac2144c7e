#include "dealii/parameters/domain_reader.h"
#include "dealii/meshes/generators.h"
#include "dealii/meshes/mesh_file.h"
#include "dealii/parameters/text_file.h"
#include "expression/graph.h"
#include "expression/parser/parser.h"
#include "problem/on_outline.h"
#include "problem/problem_data.h"

#include <fmt/ranges.h>

namespace ultradeal::internal {

namespace {

Problem read_rectangles(const std::string &text, Scope &scope, const StatedVariables &stated) {
  const std::vector<std::string> &variables = stated.names;
  std::vector<NumberRow> rows = parse_numbers(text, scope);
  for (NumberRow &row : rows)
    row.numbers.resize(row.numbers.size() - (stated.is_time_in_domain ? 2 : 0));
  if (rows.empty() || (variables.size() != 2 && rows.size() > 1))
    throw InputError(
        "expected {}, not {}.",
        std::array{"one interval", "at least one rectangle", "one box"}.at(variables.size() - 1),
        rows.size());
  std::vector<Rectangle> rectangles;
  for (const auto &[ends, span] : rows) {
    if (variables.size() == 1 &&
        (ends.size() == 2 ||
         ends == std::vector<double>{-1, 1, -1, 1})) // The latter is the default.
      return Problem(Interval{ends[0], ends[1]}, variables[0]);
    if (ends.size() != 2 * variables.size())
      throw InputError(
          "expected {} numbers, two for each variable, but found {}.{}", 2 * variables.size(),
          ends.size(),
          ends.size() > 2 * variables.size()
              ? " A decimal number needs a point, not a comma, and rectangles are separated by ';'."
              : "")
          .at(span);
    if (variables.size() == 3)
      return Problem(Cuboid(ends[0], ends[1], ends[2], ends[3], ends[4], ends[5]),
                     {variables[0], variables[1], variables[2]});
    rectangles.push_back({ends[0], ends[1], ends[2], ends[3]});
  }
  return Problem::on_union(rectangles, {variables[0], variables[1]});
}

Problem read_limits(const std::string &text, Scope &scope, const StatedVariables &stated) {
  const std::vector<std::string> &variables = stated.names;
  const std::vector<ExpressionRow> rows = parse_rows(text, scope);
  for (const ExpressionRow &row : rows)
    if (list_of(row.items)->has_time)
      throw InputError("the domain cannot change with time. Map it to a fixed one.");
  if (variables.size() == 3 && rows.size() == 1 && list_of(rows[0].items)->axes != 0)
    throw InputError("in three variables the domain is a box, whose limits are numbers.");
  if (variables.size() != 2 || rows.size() != 1 ||
      rows[0].items.size() != (stated.is_time_in_domain ? 6 : 4) ||
      list_of(rows[0].items)->axes == 0)
    return read_rectangles(text, scope, stated);
  const std::vector<Expression> &limits = rows[0].items;
  return Problem::between(
      [&](const Expression &, const Expression &) {
        return std::array{limits[0], limits[1], limits[2], limits[3]};
      },
      {variables[0], variables[1]});
}

CoarseMesh read_mesh(const Values &values, const Scope &scope) {
  std::string name = values("Problem/Mesh");
  if (name.size() > 1 && name.starts_with('"') && name.ends_with('"'))
    name = name.substr(1, name.size() - 2);
  const std::string arguments = values("Problem/Mesh arguments");
  const std::vector<std::string> generators = generator_names();
  if (std::ranges::count(generators, name) > 0)
    return blaming("Problem/Mesh arguments", [&] { return generate_mesh(name, arguments, scope); });
  if (name.find('.') == std::string::npos)
    throw InputError(
        "'{:.60}' is no generator, and no file with an extension.{} The generators are {}.", name,
        suggestion(name, generators), fmt::join(generators, ", "));
  if (!arguments.empty())
    throw InputError("a mesh from a file takes no arguments.").in("Problem/Mesh arguments");
  return read_mesh_file(values.directory / name);
}

std::map<unsigned int, Expression> read_curves(const std::string &text, Scope &scope) {
  std::map<unsigned int, Expression> curves;
  for (const auto &[id, equations] : parse_equations_by_id(text, scope, false)) {
    const Expression level = equations[0].left - equations[0].right;
    if (equations.size() != 1 || level->is_complex || level->axes == 0 ||
        !is_plain_formula(level) || level->has_time || contains(level, Kind::normal))
      throw InputError("the curve with the id {} must be one real equation in the variables, as in "
                       "4: x^2 + y^2 = 1.",
                       id);
    curves.emplace(id, level);
  }
  return curves;
}

Range read_run(const std::string &text, Scope &scope) {
  const std::vector<NumberRow> rows = parse_numbers(text, scope);
  if (rows.size() != 1 || rows[0].numbers.size() != 2)
    throw InputError("expected two numbers, the start and the end, as in 0, 3.");
  return {rows[0].numbers[0], rows[0].numbers[1]};
}

Range run_in_domain(const std::string &text, Scope &scope, std::size_t n_variables) {
  std::optional<Range> run;
  for (const auto &[items, spans] : parse_rows(text, scope)) {
    if (items.size() != 2 * n_variables + 2)
      throw InputError("expected {} numbers, two for each variable with t last, but found {}. Or "
                       "give the run in Problem/Time.",
                       2 * n_variables + 2, items.size());
    const std::array ends{items[items.size() - 2], items.back()};
    const Range own{ends[0]->value.real(), ends[1]->value.real()};
    if (!is_constant(ends[0]) || !is_constant(ends[1]) || (ends[0] - ends[1])->is_complex ||
        run.value_or(own) != own)
      throw InputError("the run needs one start and one end, each a real number.").at(spans.back());
    run = own;
  }
  if (!run)
    throw InputError("expected the ends of each variable, with t last.");
  return *run;
}

bool has_default_domain(const Values &values) {
  const std::string limits = values("Problem/Domain");
  return limits.empty() ||
         limits == std::ranges::find(entries(), "Problem/Domain", &Entry::path)->default_value;
}

Problem read_space(const Values &values, Scope &scope, const StatedVariables &stated) {
  const std::vector<std::string> &variables = stated.names;
  const std::string limits = variables.size() == 3 && has_default_domain(values)
                                 ? "-1, 1, -1, 1, -1, 1"
                                 : values("Problem/Domain");
  if (values("Problem/Mesh").empty()) {
    for (const char *entry : {"Problem/Mesh arguments", "Problem/Curves"})
      if (!values(entry).empty())
        throw InputError("it needs a Mesh.").in(entry);
    return blaming("Problem/Domain", [&] { return read_limits(limits, scope, stated); });
  }
  if (!has_default_domain(values))
    throw InputError("a Mesh takes the place of the Domain. Give one of them.")
        .in("Problem/Domain");
  return blaming("Problem/Mesh", [&] {
    if (variables.size() != 2)
      throw InputError(
          "a mesh has two variables. For an interval or a box, give its ends in Domain.");
    CoarseMesh mesh = read_mesh(values, scope);
    blaming("Problem/Curves",
            [&] { bend_lines(mesh, read_curves(values("Problem/Curves"), scope)); });
    return problem_on_mesh(outline_of(std::move(mesh)), {variables[0], variables[1]});
  });
}

} // namespace

StatedVariables::StatedVariables(const Values &values)
    : names(blaming("Problem/Variables", [&] { return parse_names(values("Problem/Variables")); })),
      has_time(!values("Problem/Time").empty()) {
  if (names.empty() && has_time)
    names = {"t"};
  const bool ends_with_time =
      names.size() > 1 && names.back() == "t" &&
      (has_time || names.size() >= 3 || !values("Problem/Conditions/Initial").empty());
  if (ends_with_time)
    names.pop_back();
  is_time_in_domain = ends_with_time && !has_time;
  has_time = (has_time || ends_with_time) && names != std::vector<std::string>{"t"};
  if (names.empty() || names.size() > 3)
    throw InputError("expected one, two or three variables{}, not {}.", has_time ? " beside t" : "",
                     names.size())
        .in("Problem/Variables");
  if (has_time && std::ranges::count(names, "t") > 0)
    throw InputError("with a Time, t must come last, or be left out.").in("Problem/Variables");
}

Problem read_domain(const Values &values, Scope &scope, const StatedVariables &variables) {
  std::optional<Range> run;
  if (const std::string text = values("Problem/Time"); !text.empty())
    run = blaming("Problem/Time", [&] { return read_run(text, scope); });
  else if (variables.is_time_in_domain && !values("Problem/Mesh").empty())
    throw InputError("with a Mesh, give the start and the end of the run here.").in("Problem/Time");
  else if (variables.is_time_in_domain)
    run = blaming("Problem/Domain", [&] {
      return run_in_domain(values("Problem/Domain"), scope, variables.names.size());
    });
  if (run)
    blaming(variables.is_time_in_domain ? "Problem/Domain" : "Problem/Time",
            [&] { check_run(*run); });

  if (run && !variables.has_time) {
    if (!has_default_domain(values) || !values("Problem/Mesh").empty())
      throw InputError(
          "t is the only variable, so the Time is all of the domain. Give one of them.")
          .in("Problem/Domain");
    return Problem(Interval{run->low, run->high}, "t");
  }
  Problem problem = read_space(values, scope, variables);
  if (run)
    problem.add_time(run->low, run->high);
  return problem;
}

} // namespace ultradeal::internal

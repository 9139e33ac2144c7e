#include "dealii/parameters/domain_reader.h"
#include "dealii/meshes/generators.h"
#include "dealii/meshes/mesh_file.h"
#include "dealii/parameters/text_file.h"
#include "expression/graph.h"
#include "expression/parser/parser.h"
#include "problem/on_outline.h"

#include <fmt/ranges.h>

namespace ultradeal::internal {

namespace {

Problem read_rectangles(const std::string &text, Scope &scope,
                        const std::vector<std::string> &variables) {
  const std::vector<NumberRow> rows = parse_numbers(text, scope);
  if (rows.empty() || (variables.size() == 1 && rows.size() > 1))
    throw InputError("expected {}, not {}.",
                     variables.size() == 1 ? "one interval" : "at least one rectangle",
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
    rectangles.push_back({ends[0], ends[1], ends[2], ends[3]});
  }
  return Problem::on_union(rectangles, {variables[0], variables[1]});
}

Problem read_limits(const std::string &text, Scope &scope,
                    const std::vector<std::string> &variables) {
  const std::vector<ExpressionRow> rows = parse_rows(text, scope);
  if (variables.size() != 2 || rows.size() != 1 || rows[0].items.size() != 4 ||
      list_of(rows[0].items)->axes == 0)
    return read_rectangles(text, scope, variables);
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
        !is_plain_formula(level) || contains(level, Kind::normal))
      throw InputError("the curve with the id {} must be one real equation in the variables, as in "
                       "4: x^2 + y^2 = 1.",
                       id);
    curves.emplace(id, level);
  }
  return curves;
}

} // namespace

Problem read_domain(const Values &values, Scope &scope, const std::vector<std::string> &variables) {
  const std::string limits = values("Problem/Domain");
  if (values("Problem/Mesh").empty()) {
    for (const char *entry : {"Problem/Mesh arguments", "Problem/Curves"})
      if (!values(entry).empty())
        throw InputError("it needs a Mesh.").in(entry);
    return blaming("Problem/Domain", [&] { return read_limits(limits, scope, variables); });
  }
  if (!limits.empty() &&
      limits != std::ranges::find(entries(), "Problem/Domain", &Entry::path)->default_value)
    throw InputError("a Mesh takes the place of the Domain. Give one of them.")
        .in("Problem/Domain");
  return blaming("Problem/Mesh", [&] {
    if (variables.size() != 2)
      throw InputError("a mesh has two variables. For an interval, give its ends in Domain.");
    CoarseMesh mesh = read_mesh(values, scope);
    blaming("Problem/Curves",
            [&] { bend_lines(mesh, read_curves(values("Problem/Curves"), scope)); });
    return problem_on_mesh(outline_of(std::move(mesh)), {variables[0], variables[1]});
  });
}

} // namespace ultradeal::internal

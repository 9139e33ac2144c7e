#include "dealii/meshes/generators.h"
#include "dealii/meshes/triangulation.h"
#include "expression/parser/parser.h"

#include <boost/algorithm/string/classification.hpp>
#include <boost/algorithm/string/split.hpp>
#include <deal.II/grid/grid_generator.h>
#include <fmt/ranges.h>

namespace ultradeal::internal {

namespace {

/// The cells in one direction. Their number does not change the solution.
constexpr double most_repetitions = 500;
constexpr double largest_argument = 1e50;

enum class Type { number, length, padding, count, id, flag, point, counts, corners };

struct Parameter {
  const char *name;
  Type type;
};

/// By argument, its numbers.
using Arguments = std::vector<std::vector<double>>;

struct Generator {
  std::vector<Parameter> parameters;
  const char *example;
  /// What the arguments must meet beyond their types, and a test of that.
  const char *rule = "";
  bool (*holds)(const Arguments &) = [](const Arguments &) { return true; };
};

bool is_box(const std::vector<double> &a, const std::vector<double> &b) {
  return a[0] != b[0] && a[1] != b[1];
}

bool turns_left(const std::vector<double> &corners, std::vector<int> order) {
  const auto corner = [&](std::size_t k) {
    return Position::Map(&corners.at(2 * static_cast<std::size_t>(order[k % order.size()])));
  };
  for (std::size_t k = 0; k < order.size() && corners.size() == 2 * order.size(); ++k)
    if (!(cross(corner(k + 1) - corner(k), corner(k + 2) - corner(k + 1)) > 0))
      return false;
  return corners.size() == 2 * order.size();
}

using GeneratorTable = std::map<std::string, Generator>;

constexpr Parameter cell_count{"cells", Type::count};
constexpr Parameter colorize{"colorize", Type::flag};

bool is_ascending(const Arguments &a) {
  return a[0][0] < a[1][0];
}

GeneratorTable polygon_generators() {
  using enum Type;
  const Parameter radius{"radius", length};
  const Parameter half{"half length", length};
  const std::vector<Parameter> cube{{"left", number}, {"right", number}, colorize};
  const char *const ascending = "left must be below right";
  return {
      {"hyper_cube", {cube, "0 : 1 : true", ascending, is_ascending}},
      {"hyper_L", {cube, "-1 : 1 : false", ascending, is_ascending}},
      {"hyper_cube_slit", {cube, "-1 : 1 : false", ascending, is_ascending}},
      {"enclosed_hyper_cube",
       {{cube[0], cube[1], {"thickness", length}, colorize},
        "0 : 1 : 0.5 : true",
        ascending,
        is_ascending}},
      {"subdivided_hyper_cube",
       {{cell_count, cube[0], cube[1], colorize},
        "4 : 0 : 1 : true",
        "it takes at least one cell, and left must be below right",
        [](const Arguments &a) { return a[0][0] > 0 && a[1][0] < a[2][0]; }}},
      {"hyper_rectangle",
       {{{"corner", point}, {"opposite corner", point}, colorize},
        "0, 0 : 2, 1 : true",
        "the corners must differ in both coordinates",
        [](const Arguments &a) { return is_box(a[0], a[1]); }}},
      {"subdivided_hyper_rectangle",
       {{{"cells", counts}, {"corner", point}, {"opposite corner", point}, colorize},
        "4, 2 : 0, 0 : 2, 1 : true",
        "it takes two counts above 0, and corners that differ in both coordinates",
        [](const Arguments &a) {
          return a[0].size() == 2 && a[0][0] * a[0][1] > 0 && is_box(a[1], a[2]);
        }}},
      {"general_cell",
       {{{"corners", corners}, colorize},
        "0, 0; 2, 0; 0, 1; 1, 1 : true",
        "it takes the corners of a convex cell that is not inverted: bottom left, bottom right, "
        "top left, top right",
        [](const Arguments &a) {
          return turns_left(a[0], {0, 1, 3, 2});
        }}},
      {"simplex",
       {{{"corners", corners}},
        "0, 0; 1, 0; 0, 1",
        "it takes three corners, anticlockwise",
        [](const Arguments &a) {
          return turns_left(a[0], {0, 1, 2});
        }}},
      {"cheese",
       {{{"holes", counts}},
        "2, 1",
        "it takes two counts above 0",
        [](const Arguments &a) { return a[0].size() == 2 && a[0][0] * a[0][1] > 0; }}},
      {"hyper_cross",
       {{{"arms", counts}, colorize},
        "1, 1, 2, 1 : false",
        "it takes four counts",
        [](const Arguments &a) { return a[0].size() == 4; }}},
      {"cylinder", {{radius, half}, "1 : 2"}},
      {"truncated_cone", {{radius, radius, half}, "1 : 0.5 : 2"}}};
}

GeneratorTable curved_generators() {
  using enum Type;
  const Parameter centre{"centre", point};
  const Parameter radius{"radius", length};
  const Parameter inner{"inner radius", length};
  const Parameter outer{"outer radius", length};
  const std::vector<Parameter> shell{centre, inner, outer, cell_count, colorize};
  const auto is_shell = [](const Arguments &a) { return a[1][0] < a[2][0]; };
  const char *const shell_rule = "the inner radius must be below the outer";
  return {
      {"hyper_ball", {{centre, radius, {"inner manifolds", flag}}, "0, 0 : 1 : false"}},
      {"hyper_ball_balanced", {{centre, radius}, "0, 0 : 1"}},
      {"half_hyper_ball", {{centre, radius}, "0, 0 : 1"}},
      {"quarter_hyper_ball", {{centre, radius}, "0, 0 : 1"}},
      {"hyper_shell",
       {shell, "0, 0 : 1 : 2 : 8 : true",
        "the inner radius must be below the outer, and the cells 0 or at least 3",
        [](const Arguments &a) { return a[1][0] < a[2][0] && (a[3][0] == 0 || a[3][0] > 2); }}},
      {"half_hyper_shell",
       {shell, "0, 0 : 1 : 2 : 4 : true",
        "the inner radius must be below the outer, and the cells 0 or at least 2",
        [](const Arguments &a) { return a[1][0] < a[2][0] && a[3][0] != 1; }}},
      {"quarter_hyper_shell", {shell, "0, 0 : 1 : 2 : 0 : true", shell_rule, is_shell}},
      {"eccentric_hyper_shell",
       {{{"inner centre", point}, {"outer centre", point}, inner, outer, cell_count},
        "0.3, 0 : 0, 0 : 0.4 : 1 : 8",
        "the inner circle must lie inside the outer, and the cells be 0 or at least 3",
        [](const Arguments &a) {
          return std::hypot(a[0][0] - a[1][0], a[0][1] - a[1][1]) + a[2][0] < a[3][0] &&
                 (a[4][0] == 0 || a[4][0] > 2);
        }}},
      {"concentric_hyper_shells",
       {{centre, inner, outer, {"shells", count}, {"skewness", padding}, cell_count, colorize},
        "0, 0 : 1 : 2 : 2 : 0 : 8 : true",
        "the inner radius must be below the outer, the shells from 1 to 20, the skewness at most "
        "5, and the cells 0 or at least 3",
        [](const Arguments &a) {
          return a[1][0] < a[2][0] && a[3][0] > 0 && a[3][0] <= 20 && a[4][0] <= 5 &&
                 (a[5][0] == 0 || a[5][0] > 2);
        }}},
      {"hyper_cube_with_cylindrical_hole",
       {{inner, {"half side", length}, {"depth", length}, {"layers", count}, colorize},
        "0.25 : 1 : 0.5 : 1 : true",
        "the radius must be below the half side",
        is_ascending}},
      {"plate_with_a_hole",
       {{inner,
         outer,
         {"bottom pad", padding},
         {"top pad", padding},
         {"left pad", padding},
         {"right pad", padding},
         centre,
         {"polar manifold id", id},
         {"transfinite manifold id", id},
         {"depth", length},
         {"slices", count},
         colorize},
        "0.4 : 1 : 2 : 2 : 1 : 1 : 0, 0 : 0 : 1 : 1 : 2 : true",
        "the inner radius must be below the outer, each pad at most 100 times that, and the ids "
        "different",
        [](const Arguments &a) {
          return a[0][0] < a[1][0] &&
                 std::max({a[2][0], a[3][0], a[4][0], a[5][0]}) <= 100 * a[1][0] &&
                 a[7][0] != a[8][0];
        }}},
      {"channel_with_cylinder",
       {{{"shell width", padding}, {"shells", count}, {"skewness", padding}, colorize},
        "0.03 : 2 : 2.0 : true",
        "the shell width must be below 0.05, the shells at most 20, and the skewness at most 5",
        [](const Arguments &a) { return a[0][0] < 0.05 && a[1][0] <= 20 && a[2][0] <= 5; }}}};
}

const GeneratorTable &generators() {
  static const GeneratorTable table = [] {
    GeneratorTable all = polygon_generators();
    all.merge(curved_generators());
    return all;
  }();
  return table;
}

/// What a value of this type must be, if the rows are not that.
const char *fault_of(Type type, const std::vector<NumberRow> &rows) {
  const auto all = [&](std::size_t n_columns, const auto &test) {
    return !rows.empty() && (type == Type::corners || rows.size() == 1) &&
           std::ranges::all_of(rows, [&](const NumberRow &row) {
             return (n_columns == 0 || row.numbers.size() == n_columns) &&
                    std::ranges::all_of(row.numbers, [&](double x) {
                      return std::abs(x) <= largest_argument && test(x);
                    });
           });
  };
  const auto any = [](double) { return true; };
  const auto is_count = [&](double x) {
    return x == std::round(x) && x >= 0 && x <= (type == Type::flag ? 1 : most_repetitions);
  };
  switch (type) {
  case Type::number:
    return all(1, any) ? nullptr : "one number";
  case Type::length:
    return all(1, [](double x) { return x * largest_argument >= 1; }) ? nullptr
                                                                      : "a number above 0";
  case Type::padding:
    return all(1, [](double x) { return x >= 0; }) ? nullptr : "a number from 0 on";
  case Type::flag:
    return all(1, is_count) ? nullptr : "true or false";
  case Type::point:
    return all(2, any) ? nullptr : "a point x, y";
  case Type::corners:
    return all(2, any) ? nullptr : "points x, y; x, y; ...";
  default:
    return all(type == Type::counts ? 0 : 1, is_count) ? nullptr : "whole, and from 0 to 500";
  }
}

} // namespace

std::vector<std::string> generator_names() {
  std::vector<std::string> names;
  for (const auto &entry : generators())
    names.push_back(entry.first);
  return names;
}

CoarseMesh generate_mesh(const std::string &name, const std::string &arguments, Scope scope) {
  const Generator &generator = generators().at(name);
  std::vector<const char *> names;
  std::ranges::transform(generator.parameters, std::back_inserter(names), &Parameter::name);
  const std::string usage =
      fmt::format("Its arguments are {}, as in {}", fmt::join(names, " : "), generator.example);
  std::vector<std::string> texts;
  if (!arguments.empty())
    boost::split(texts, arguments, boost::is_any_of(":"));
  if (texts.size() != names.size())
    throw InputError("{} takes {} argument{}, not {}. {}", name, names.size(),
                     names.size() == 1 ? "" : "s", texts.size(), usage);
  for (const auto &[word, value] : {std::pair("false", 0), std::pair("true", 1)})
    if (!scope.is_declared(word))
      scope.declare(word, Expression(value));

  Arguments numbers;
  std::size_t start = 0;
  for (std::size_t k = 0; k < texts.size(); ++k) {
    // With the text before it blanked, a mistake keeps its place.
    const std::vector<NumberRow> rows = parse_numbers(std::string(start, ' ') + texts[k], scope);
    const Span span{start, start + texts[k].size()};
    start = span.end + 1;
    const Type type = generator.parameters[k].type;
    if (const char *fault = fault_of(type, rows))
      throw InputError("the argument '{}' of {} must be {}. {}", names[k], name, fault, usage)
          .at(span);
    std::vector<std::string> written;
    numbers.emplace_back();
    for (const NumberRow &row : rows) {
      written.push_back(type == Type::flag ? fmt::to_string(row.numbers[0] > 0)
                                           : fmt::format("{}", fmt::join(row.numbers, ", ")));
      numbers.back().insert(numbers.back().end(), row.numbers.begin(), row.numbers.end());
    }
    texts[k] = fmt::format("{}", fmt::join(written, "; "));
  }
  if (!generator.holds(numbers))
    throw InputError("for {}, {}. {}", name, generator.rule, usage);

  // For 0 cells, a shell gets as many as makes them square.
  if (const auto inner = std::ranges::find(names, std::string_view("inner radius")) - names.begin();
      name.find("shell") != std::string::npos &&
      numbers[inner + 1][0] - numbers[inner][0] < numbers[inner + 1][0] / most_repetitions &&
      numbers[std::ranges::find(names, std::string_view("cells")) - names.begin()][0] == 0)
    throw InputError("so thin a shell needs a number of cells. {}", usage);

  CoarseMesh coarse;
  with_deal_ii_errors(name + " fails for these arguments", [&] {
    dealii::Triangulation<2> mesh;
    dealii::GridGenerator::generate_from_name_and_arguments(
        mesh, name, fmt::format("{}", fmt::join(texts, " : ")));
    coarse = coarse_mesh_of(mesh);
  });
  return coarse;
}

} // namespace ultradeal::internal

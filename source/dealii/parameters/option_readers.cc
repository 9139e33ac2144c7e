#include "dealii/parameters/readers.h"

#include "dealii/parameters/text_file.h"
#include "dealii/translation.h"
#include "expression/parser/parser.h"
#include "outline/outline.h"

#include <fmt/format.h>

#include <algorithm>
#include <locale>

namespace ultradeal::internal {

namespace {

constexpr std::size_t most_degrees = 100;

const std::vector<std::string> adaptivity_names{"none", "h", "hp"};

/// The place of a word in a list, whatever its case, and with - or _ for a space.
std::size_t choose(std::string word, const std::vector<std::string> &choices) {
  std::ranges::replace_if(
      word, [](char c) { return c == '-' || c == '_'; }, ' ');
  const auto found = std::ranges::find(choices, folded(word));
  if (found == choices.end())
    throw InputError("'{:.60}' is not one of: {}.{}", word, fmt::join(choices, ", "),
                     suggestion(word, choices));
  return found - choices.begin();
}

template <typename Enumeration>
Enumeration read_choice(const Values &values, const std::string &entry,
                        const std::vector<std::string> &choices) {
  return static_cast<Enumeration>(blaming(entry, [&] { return choose(values(entry), choices); }));
}

std::vector<double> read_row(const std::string &text, Scope scope = Scope()) {
  const std::vector<NumberRow> rows = parse_numbers(text, scope);
  if (rows.size() != 1)
    throw InputError("expected one value, not {}.", rows.size());
  return rows[0].numbers;
}

double read_number(const std::string &text) {
  const std::vector<double> row = read_row(text);
  if (row.size() != 1)
    throw InputError("expected one number. A decimal number needs a point, not a comma.");
  return row[0];
}

std::size_t whole(double number, double least, double most) {
  if (number != std::round(number) || number < least || number > most)
    throw InputError("expected a whole number from {} to {}, not {}.", least, most, number);
  return static_cast<std::size_t>(number);
}

/// One size serves both variables.
std::array<std::size_t, 2> read_sizes(const std::string &text) {
  constexpr double automatic = -std::numeric_limits<double>::min();
  Scope scope;
  scope.declare("auto", Expression(automatic));
  std::string lower = text;
  std::ranges::transform(lower, lower.begin(),
                         [](char c) { return std::tolower(c, std::locale::classic()); });
  const std::vector<double> row = read_row(lower, scope);
  if (row.size() > 2)
    throw InputError("expected at most two sizes, not {}.", row.size());
  // In "1,025" the comma may as well separate thousands, and no size is as small as 1 or 2.
  const auto size = [&](double number) { return number == automatic ? 0 : whole(number, 3, 1e9); };
  return {size(row.front()), size(row.back())};
}

} // namespace

SolverParameters read_solver(const Values &values) {
  const auto read = [&](const std::string &name, const auto &parse) {
    return blaming("Solver/" + name, [&] { return parse(values("Solver/" + name)); });
  };
  const auto read_count = [&](const std::string &name, double least, double most) {
    return read(name,
                [&](const std::string &text) { return whole(read_number(text), least, most); });
  };
  SolverParameters parameters;
  parameters.method = read_choice<Method>(values, "Solver/Method", {"spectral", "finite element"});
  parameters.spectral.tolerance = read("Tolerance", read_number);
  parameters.spectral.size = read("Size", read_sizes);
  parameters.spectral.maximum_size = read("Maximum size", read_sizes);
  parameters.spectral.algorithm =
      read_choice<Algorithm>(values, "Solver/Algorithm",
                             {"auto", "banded", "almost banded", "diagonal", "schur", "qz", "adi",
                              "block banded", "gmres", "sparse lu", "patches"});
  parameters.finite_element.degree = read_count("Finite element/Degree", 1, 16);
  parameters.finite_element.refinements = read_count("Finite element/Refinements", 0, 14);
  parameters.finite_element.linear_solver =
      read_choice<LinearSolver>(values, "Solver/Finite element/Linear solver",
                                {"auto", "direct", "multigrid", "matrix free"});
  parameters.finite_element.adaptivity =
      read_choice<Adaptivity>(values, "Solver/Finite element/Adaptivity", adaptivity_names);
  parameters.finite_element.tolerance = parameters.spectral.tolerance;
  parameters.finite_element.maximum_unknowns =
      read_count("Finite element/Maximum unknowns", 1, 1e9);
  return parameters;
}

ComparisonOptions read_comparison(const Values &values) {
  ComparisonOptions options;
  const SolverParameters solver = read_solver(values);
  options.spectral = solver.spectral;
  options.finite_element = solver.finite_element;
  const auto read_degrees = [&](const std::string &entry) {
    return blaming(entry, [&] {
      std::vector<unsigned int> degrees;
      for (const double degree : read_row(values(entry)))
        degrees.push_back(whole(degree, 1, 16));
      if (degrees.size() > most_degrees)
        throw InputError("there are more degrees than the limit of {}.", most_degrees);
      return degrees;
    });
  };
  options.degrees = read_degrees("Comparison/Degrees");
  options.adaptive_degrees = read_degrees("Comparison/Adaptive degrees");
  options.adaptivity.clear();
  blaming("Comparison/Adaptivity", [&] {
    for (const std::string &name : parse_names(values("Comparison/Adaptivity")))
      options.adaptivity.insert(static_cast<Adaptivity>(choose(name, adaptivity_names)));
  });
  options.maximum_unknowns = blaming("Comparison/Maximum unknowns", [&] {
    return whole(read_number(values("Comparison/Maximum unknowns")), 1, 1e9);
  });
  return options;
}

std::vector<std::array<double, 2>>
read_points(std::string_view text, Scope &scope, const std::vector<std::string> &names,
            const std::function<void(std::array<double, 2>)> &check) {
  std::vector<std::array<double, 2>> points;
  for (const NumberRow &row : parse_numbers(text, scope)) {
    if (row.numbers.size() != names.size())
      throw InputError(
          "a point needs {} coordinate{}, not {}. Points are separated by ';', and a decimal "
          "number needs a point, not a comma.",
          names.size(), names.size() == 1 ? "" : "s", row.numbers.size())
          .at(row.span);
    points.push_back({row.numbers[0], names.size() > 1 ? row.numbers[1] : 0});
    try {
      check(points.back());
    } catch (const ExcInvalidInput &error) {
      throw InputError("{}", error.cause).at(row.span);
    }
  }
  return points;
}

std::vector<std::string> read_quantities(const Values &values, ParsedProblem &problem) {
  return blaming("Output/Quantities", [&] {
    std::vector<std::string> names;
    for (const std::string &name : parse_definitions(values("Output/Quantities"), problem.scope)) {
      const Tensor quantity = tensor_of(problem.scope.look_up(name));
      for (std::size_t k = 0; k < quantity.entries.size(); ++k) {
        if (names.size() == most_quantities)
          throw InputError("there are more quantities than the limit of {}.", most_quantities);
        problem.problem.add_quantity(names.emplace_back(name + quantity.subscripts(k)),
                                     quantity.entries[k]);
      }
    }
    return names;
  });
}

OutputParameters read_output(const Values &values, ParsedProblem &problem) {
  const ProblemData data = problem.problem.data();
  OutputParameters output;
  output.probes = blaming("Output/Probes", [&] {
    const BoxIndex rectangles(data.rectangles);
    return read_points(
        values("Output/Probes"), problem.scope, data.variables, [&](std::array<double, 2> point) {
          if (!data.outline)
            require_inside(rectangles, data.variables, point);
          else if (!data.outline->holds(as_position(point), typing_error * diameter(data.box)))
            reject_outside(point);
        });
  });
  problem.problem.add_probes(output.probes);
  read_quantities(values, problem);
  std::string directory = values("Output/Directory");
  if (directory.size() > 1 && directory.starts_with('"') && directory.ends_with('"'))
    directory = directory.substr(1, directory.size() - 2);
  output.directory = directory.empty() ? "." : directory;
  blaming("Output/Formats", [&] {
    const std::vector<std::string> formats{"none", "vtu", "svg", "csv", "h5"};
    for (const std::string &name : parse_names(values("Output/Formats")))
      if (const std::size_t format = choose(name, formats); format > 0)
        output.formats.push_back(formats[format]);
  });
  return output;
}

} // namespace ultradeal::internal

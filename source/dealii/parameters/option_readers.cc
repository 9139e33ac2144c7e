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

/// One size serves all variables.
std::array<std::size_t, 3> read_sizes(const std::string &text) {
  constexpr double automatic = -std::numeric_limits<double>::min();
  Scope scope;
  scope.declare("auto", Expression(automatic));
  std::string lower = text;
  std::ranges::transform(lower, lower.begin(),
                         [](char c) { return std::tolower(c, std::locale::classic()); });
  const std::vector<double> row = read_row(lower, scope);
  if (row.size() > 3)
    throw InputError("expected at most three sizes, not {}.", row.size());
  // In "1,025" the comma may as well separate thousands, and no size is as small as 1 or 2.
  const auto size = [&](double number) { return number == automatic ? 0 : whole(number, 3, 1e9); };
  return {size(row[0]), size(row[row.size() > 1 ? 1 : 0]), row.size() == 2 ? 0 : size(row.back())};
}

} // namespace

std::size_t choose(std::string word, const std::vector<std::string> &choices) {
  std::ranges::replace_if(
      word, [](char c) { return c == '-' || c == '_'; }, ' ');
  const auto found = std::ranges::find(choices, folded(word));
  if (found == choices.end())
    throw InputError("'{:.60}' is not one of: {}.{}", word, fmt::join(choices, ", "),
                     suggestion(word, choices));
  return found - choices.begin();
}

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
  SpectralOptions &spectral = parameters.spectral;
  std::tie(spectral.size[0], spectral.size[1], spectral.third_size) =
      std::tuple_cat(read("Size", read_sizes));
  std::tie(spectral.maximum_size[0], spectral.maximum_size[1], spectral.third_maximum_size) =
      std::tuple_cat(read("Maximum size", read_sizes));
  parameters.finite_element.maximum_memory = parameters.spectral.maximum_memory =
      read("Maximum memory", read_number);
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

} // namespace ultradeal::internal

#pragma once

#include <ultradeal/comparison.h>
#include <ultradeal/parameters.h>

#include "chebyshev/grid.h"
#include "dealii/parameters/entries.h"
#include "expression/parser/scope.h"

/// From the values of entries to what they state. A wrong one throws an InputError that names it.
namespace ultradeal::internal {

struct ParsedProblem {
  Problem problem;
  /// With the problem's names, for the entries of other subsections to use.
  Scope scope;
  std::vector<std::string> definitions;
};

/// `overrides` replace the definitions of those names.
ParsedProblem read_problem(const Values &values,
                           const std::map<std::string, double> &overrides = {});

/// The place of a word in a list, whatever its case, and with - or _ for a space.
std::size_t choose(std::string word, const std::vector<std::string> &choices);

SolverParameters read_solver(const Values &values);

ComparisonOptions read_comparison(const Values &values);

struct Probe {
  Coordinates point = {};
  /// If the problem has a time beside its variables.
  std::optional<double> time = {};
};

struct OutputParameters {
  std::vector<Probe> probes;
  std::vector<double> times;
  std::filesystem::path directory;
  std::vector<std::string> formats;
};

/// Adds them to the problem, and returns their names.
std::vector<std::string> read_quantities(const Values &values, ParsedProblem &problem);

/// Also adds the probes, the times and the quantities to the problem.
OutputParameters read_output(const Values &values, ParsedProblem &problem);

/// Points with so many coordinates, each of which is given to a check that throws an
/// ExcInvalidInput if it is outside the domain. In a run, one more is the time.
std::vector<Probe> read_probes(std::string_view text, Scope &scope, std::size_t n_coordinates,
                               const std::optional<Range> &run,
                               const std::function<void(Coordinates)> &check);

/// "1, 2, 5", or FROM:TO:COUNT for evenly spaced ones; at most so many.
std::vector<double> read_values(std::string text, Scope &scope, std::size_t most);

/// The message with its entry, and if it has a place in that entry's value, an excerpt that
/// points to it.
std::string describe(const InputError &error, const std::string &value);

} // namespace ultradeal::internal

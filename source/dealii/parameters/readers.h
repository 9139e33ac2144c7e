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

SolverParameters read_solver(const Values &values);

ComparisonOptions read_comparison(const Values &values);

struct OutputParameters {
  std::vector<std::array<double, 2>> probes;
  std::filesystem::path directory;
  std::vector<std::string> formats;
};

/// Adds them to the problem, and returns their names.
std::vector<std::string> read_quantities(const Values &values, ParsedProblem &problem);

/// Also adds the probes and the quantities to the problem.
OutputParameters read_output(const Values &values, ParsedProblem &problem);

/// Points, with as many coordinates as there are names, each of which is given to a check that
/// throws an ExcInvalidInput if it is outside the domain.
std::vector<std::array<double, 2>>
read_points(std::string_view text, Scope &scope, const std::vector<std::string> &names,
            const std::function<void(std::array<double, 2>)> &check);

/// The message with its entry, and if it has a place in that entry's value, an excerpt that
/// points to it.
std::string describe(const InputError &error, const std::string &value);

} // namespace ultradeal::internal

#pragma once

#include "outcome.h"
#include "processes.h"

#include <ultradeal/solution_base.h>

namespace ultradeal::command {

/// Under mpirun, the first process alone has the whole outcome, and writes the files.
Outcome solve(const internal::ParameterFile &file, Processes &processes);
Outcome compare(const internal::ParameterFile &file, Processes &processes);

/// `range` is NAME=1,2,5 or NAME=FROM:TO:COUNT. Each process solves and writes its own share.
Outcome sweep(const internal::ParameterFile &file, const std::string &range, Processes &processes);

Outcome evaluate(const std::filesystem::path &file, const std::vector<std::string> &points);

/// One solve of a file's problem.
struct Task {
  /// Values in place of definitions.
  std::map<std::string, double> definitions;
  /// Added to the names of the files.
  std::string suffix;
  /// Whether all processes take part.
  bool is_shared;
  /// If set, it holds the initial guesses in place of the file's, if any, and gets the solution.
  std::vector<Expression> *guesses = nullptr;
  /// Whether it only leads up to another solve, so that a rough solution and no file will do.
  bool is_waypoint = false;
};
Outcome solve(const internal::ParameterFile &file, Processes &processes, const Task &task);

/// Creates the output directory if there is anything to write, and returns each format's file.
/// Throws on all processes of a shared task if the first cannot write there.
std::map<std::string, std::filesystem::path> prepare_files(const internal::ParameterFile &file,
                                                           const std::filesystem::path &directory,
                                                           const std::vector<std::string> &formats,
                                                           const Task &task,
                                                           const Processes &processes);

/// The estimate leaves out singular corners, so a value from one must not pass for accurate.
void warn_of_corners(Json &json, const Report &report, const Rectangle &domain,
                     const std::vector<std::array<double, 2>> &probes);

inline Json number(double value) {
  return value;
}
inline Json number(std::complex<double> value) {
  return Json::array({value.real(), value.imag()});
}

/// The "probes" of a report.
template <typename Number>
Json probe(const SolutionBase<Number> &solution, const std::vector<std::array<double, 2>> &points) {
  Json probes = Json::array();
  for (const auto &[x, y] : points) {

    probes.push_back({{"point", solution.variable_names().size() == 1 ? Json::array({x})
                                                                      : Json::array({x, y})}});
    for (unsigned int k = 0; k < solution.n_components; ++k)
      probes.back()["values"][solution.unknown_names()[k]] =
          number(solution.values_on_grid({x}, {y}, k)(0, 0));
  }
  return probes;
}

} // namespace ultradeal::command

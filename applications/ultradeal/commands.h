#pragma once

#include "outcome.h"
#include "probes.h"
#include "problem/problem_data.h"
#include "processes.h"

#include <ultradeal/finite_element_solver.h>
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
  std::optional<KeptFactors> kept_factors = {};
};
Outcome solve(const internal::ParameterFile &file, Processes &processes, const Task &task);

/// Creates the output directory if there is anything to write, and returns each format's file.
/// Throws on all processes of a shared task if the first cannot write there.
std::map<std::string, std::filesystem::path> prepare_files(const internal::ParameterFile &file,
                                                           const std::filesystem::path &directory,
                                                           const std::vector<std::string> &formats,
                                                           const Task &task,
                                                           const Processes &processes);

/// Algebraic multigrid does, which in three variables is often the quickest solver.
inline bool needs_mpi(const FiniteElementOptions &options, const Problem &problem) {
  return options.linear_solver == LinearSolver::multigrid ||
         (options.linear_solver == LinearSolver::automatic && problem.data().dimension() == 3);
}

} // namespace ultradeal::command

#pragma once

#include "commands.h"

#include "expression/points.h"
#include "problem/problem_data.h"

namespace ultradeal::command {

/// Solves for one value after another, each from the solution before it on the same domain.
class Branch {
public:
  Branch(const internal::ParameterFile &file, Processes &processes)
      : file(file), processes(processes) {}

  /// The task has one definition. A large change may be a leap to another branch, so that step is
  /// taken again in halves.
  Json follow(const Task &task);

private:
  struct State {
    double value = 0;
    /// Boxes that tell one domain from another, and points within it.
    std::vector<internal::Box> domain;
    internal::Points points;
    std::vector<Expression> guesses;
    internal::Matrix<internal::Complex> samples;
  };

  Json step(Task task);
  void take_samples();
  bool is_leap_from(const State &before, double least_size) const;

  const internal::ParameterFile &file;
  Processes &processes;
  State state;
};

} // namespace ultradeal::command

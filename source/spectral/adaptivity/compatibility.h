#pragma once

#include "spectral/problem/linear_problem.h"

namespace ultradeal::internal {

/// A condition in x and one in y whose data contradict each other where they meet.
struct Jump {
  /// If both are conditions on edges.
  std::optional<std::array<double, 2>> corner;
  double size;
  std::string warning;
};

/// Words the warning.
Jump make_jump(const ProblemData &problem, const Requirement &first, const Requirement &second,
               std::optional<std::array<double, 2>> corner, double size);

/// The jumps that matter to a solution of magnitude `scale` that is wanted to `tolerance`.
template <typename Scalar>
std::vector<Jump> find_jumps(const LinearProblem<Scalar> &problem, double scale, double tolerance);

} // namespace ultradeal::internal

#pragma once

#include "spectral/problem/linear_problem.h"

namespace ultradeal::internal {

/// A condition in x and one in y whose data contradict each other where they meet.
struct Jump {
  /// Numbered as in CornerFlags, if both are conditions on edges.
  std::optional<int> corner;
  double size;
  std::string warning;
};

/// The jumps that matter to a solution of magnitude `scale` that is wanted to `tolerance`.
template <typename Scalar>
std::vector<Jump> find_jumps(const LinearProblem<Scalar> &problem, double scale, double tolerance);

} // namespace ultradeal::internal

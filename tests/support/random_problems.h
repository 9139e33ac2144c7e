#pragma once

#include <ultradeal/problem.h>

namespace ultradeal::testing {

struct RandomProblem {
  std::string family;
  /// It has its exact solution.
  Problem problem;
};

/// A well-posed problem of one of twelve families, by its seed. A gentle one has a smooth solution
/// on a rectangle of modest shape. Others may be scaled by up to 1e12 either way, be thin or far
/// from 0, and have narrow features, layers, many waves or singular corners.
RandomProblem random_problem(unsigned int seed, bool is_gentle);

} // namespace ultradeal::testing

#pragma once

#include "model/sampling.h"

namespace ultradeal::internal {

/// A function and its two derivatives, on a problem's domain.
class WithGradient {
public:
  WithGradient(const Expression &e, ProblemData stated);
  WithGradient(const WithGradient &) = delete;
  WithGradient &operator=(const WithGradient &) = delete;

  ProblemData problem;
  std::vector<SampledFunction> parts;
};

/// Throws if it is complex.
Expression real_exact_solution(const ProblemData &problem, unsigned int unknown = 0);

} // namespace ultradeal::internal

#pragma once

#include "spectral/adaptivity/verdict.h"
#include "spectral/answer.h"
#include "spectral/iteration/stage.h"
#include "spectral/systems/system.h"

namespace ultradeal::internal {

/// What the search for a resolution found out about its last stage.
struct Assessment {
  /// With the size, the error estimate, the singular corners, their warnings and Newton's steps.
  Report report;
  Ending ending;
  double order = 0;
  bool has_jumps = false;
  Exclusion is_left_out;
};

/// Fixes the free constants, checks the last stage off its grid, and passes the verdict.
/// `discrete` must have the stage's resolution. Throws a SingularError if there is no solution.
template <typename Scalar>
Answer<Scalar> conclude(const ProblemData &problem, DiscreteProblem<Scalar> &discrete,
                        const Stage<Scalar> &stage, const Assessment &assessment,
                        const std::map<unsigned int, PointValue> &anchors, double tolerance);

} // namespace ultradeal::internal

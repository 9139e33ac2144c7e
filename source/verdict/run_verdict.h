#pragma once

#include "stepping/evolve.h"
#include "verdict/verdict.h"

namespace ultradeal::internal {

/// As pass_verdict(), for a solution in time. Finite elements have an infinite tolerance.
Report pass_verdict_on_run(const Model &model, const RunOutcome &outcome, const Findings &findings,
                           double tolerance);

/// Makes the report on a problem in real parts one on the complex unknowns of these names.
void join_parts(Report &report, const std::vector<std::string> &unknowns);

} // namespace ultradeal::internal

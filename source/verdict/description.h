#pragma once

#include "verdict/verdict.h"

namespace ultradeal::internal {

/// The part of a report that holds whatever the verdict is: sizes, defects and singular corners.
template <typename Scalar>
Report describe(const Model &model, const Outcome<Scalar> &outcome, const Findings &findings);

/// Those about the problem and its solution, as opposed to the tolerance.
template <typename Scalar>
void add_warnings(Report &report, const Model &model, const Outcome<Scalar> &outcome,
                  const Findings &findings);

} // namespace ultradeal::internal

#pragma once

#include <ultradeal/report.h>

#include "spectral/adaptivity/adaptive_solve.h"

namespace ultradeal::internal {

/// Rounding error above the tolerance but below this still leaves a solution resolved.
inline constexpr double largest_excused_rounding = 1e-7;

/// What a solve found, apart from the numbers in its report.
struct Findings {
  Ending ending;
  double order;
  /// The least error that the residuals off the grid allow.
  double implied_error;
  double rounding;
  bool has_jumps, has_rough_coefficient;
  std::string rough_data, ill_posedness;
};

/// Decides whether a solution is resolved, and words the message or the warning.
void pass_verdict(Report &report, const Findings &findings, double tolerance);

} // namespace ultradeal::internal

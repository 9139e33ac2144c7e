#pragma once

#include <ultradeal/report.h>

#include "spectral/adaptivity/adaptive_solve.h"
#include "spectral/adaptivity/compatibility.h"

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
  std::string rough_data;
  /// Why the solution has no meaning, if so: the problem is ill-posed, or Newton's method failed.
  std::string fault;
};

/// Enters the size, the estimate, the singular corners and the jumps' warnings. Returns the
/// corners.
CornerFlags describe_result(AdaptiveResult result, const std::vector<Jump> &jumps,
                            const ProblemData &problem, Size size, Report &report);

/// For a problem with a free constant, from relative sizes.
bool is_out_of_balance(double imbalance, double error_estimate);
std::string imbalance_message();
std::string zero_mean_warning(const std::string &subject);

inline const std::string resonance_advice =
    "Move its parameters away from resonance, or change or add a condition.";
std::string singular_message(const ProblemData &problem);
std::string advice_for_jump(std::size_t dimension);

/// Decides whether a solution is resolved, and words the message or the warning.
void pass_verdict(Report &report, const Findings &findings, double tolerance);

} // namespace ultradeal::internal

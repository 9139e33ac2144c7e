#pragma once

#include "verdict/verdict.h"

namespace ultradeal::internal {

/// The sentences of the verdict. Each names a cause, and says what to try.

/// Why a solution is less accurate than was asked. `order` is the p of error ~ n^-p, if it is
/// known.
std::string cause_of(Ending ending, double order, const Findings &findings, const Report &report);

std::string edge_power_message(const ProblemData &problem, const EdgePower &power);
std::string failure_message(const ProblemData &problem, const Failure &failure);
std::string rounding_warning(double error, double tolerance);
std::string growth_message(const ProblemData &problem, Size needed);
std::string ill_posedness_message(const ProblemData &problem, IllPosedness found);
std::string ill_posedness_in_time(IllPosedness::Cause cause, const std::string &time);
std::string ill_conditioning_message(const ProblemData &problem);
std::string resonance_message(bool has_no_data);
std::string imbalance_message(const Model &model, std::optional<double> missing_source);
/// For the free modes with these numbers.
std::vector<std::string> free_mode_warnings(const Model &model,
                                            const std::vector<std::size_t> &numbers);
std::string jump_warning(const ProblemData &problem, const Jump &jump);
std::string advice_for_jump(const ProblemData &problem);

} // namespace ultradeal::internal

#include "spectral/adaptivity/verdict.h"

#include "spectral/problem/growth.h"

#include <fmt/format.h>

namespace ultradeal::internal {

namespace {

std::string cause_of(const Findings &findings, const Report &report) {
  const std::string size = fmt::format("{}", fmt::join(report.size, " x "));
  if (!findings.rough_data.empty())
    return fmt::format("No Chebyshev series resolves {}: it is not smooth, or is too fine for the "
                       "Size or Maximum size. Smooth it, allow a larger size, or loosen Tolerance.",
                       findings.rough_data);
  switch (findings.ending) {
  case Ending::fixed_size:
    return fmt::format("The fixed Size, {}, is too small. Raise it, or set it to auto.", size);
  case Ending::solver_stalled:
    return fmt::format(
        "The solver ({}) stalled at the size {}, and no other is affordable. The problem may be "
        "near resonance or dominated by convection; try Algorithm = block banded.",
        report.algorithm, size);
  case Ending::memory:
    return fmt::format("There is not enough memory to go beyond the size {}.", size);
  case Ending::too_slow:
    return fmt::format(
        "It falls only as n^-{:.1f}, so the solver stopped at the size {}: the solution is not "
        "smooth. {}, or loosen Tolerance.",
        findings.order, size,
        findings.has_jumps ? "Make the data agree at the corners"
                           : "Check that the data suit the equation at the corners");
  case Ending::too_many_patches:
    return fmt::format("The solver stopped at {} patches: the solution oscillates too fast for "
                       "them, or is not smooth along some line. "
                       "Loosen Tolerance, or smooth the data.",
                       report.n_patches);
  case Ending::maximum_size:
    return fmt::format(
        "The solver stopped at {}, held by the Maximum size. Raise that, or loosen Tolerance.",
        size);
  default:
    return "Rounding error is magnified that much: the problem is near resonance or badly "
           "conditioned, "
           "or its data lose digits. Move its parameters away from resonance, or rescale it.";
  }
}

} // namespace

CornerFlags describe_result(AdaptiveResult result, const std::vector<Jump> &jumps,
                            const ProblemData &problem, Size size, Report &report) {
  for (const Jump &jump : jumps)
    report.warnings.push_back(jump.warning);
  for (int corner = 0; corner < 4; ++corner) {
    SingularCorner entry{corner_point(problem.box, corner), result.errors.corners[corner], 0};
    for (const Jump &jump : jumps)
      entry.jump = std::max(entry.jump, jump.corner == entry.point ? jump.size : 0);
    result.singular_corners[corner] = result.singular_corners[corner] || entry.jump > 0;
    if (result.singular_corners[corner])
      report.singular_corners.push_back(entry);
  }
  if (result.plateau > 0)
    report.warnings.push_back(fmt::format(
        "The coefficients level off at {:.1e}: a small part of the solution is finer than "
        "the size. If the problem magnifies that part, the error is above its estimate.",
        result.plateau));
  report.size.assign(size.begin(), size.begin() + problem.dimension());
  report.error_estimate = result.estimate();
  return result.singular_corners;
}

bool is_out_of_balance(double imbalance, double error_estimate) {
  // It must be well above what the error explains, and above the rounding of the data.
  return imbalance > std::max(100 * error_estimate, 1e-11);
}

std::string imbalance_message() {
  return "The problem has no solution: its source and its boundary data are not compatible.";
}

std::string zero_mean_warning(const std::string &subject) {
  return subject + " is fixed only up to a constant; the one with zero mean is given.";
}

std::string singular_message(const ProblemData &problem) {
  if (const auto start = start_of(problem);
      start && !problem.spectrum &&
      (problem.dimension() == 1 || problem.variables[start->axis] == "t"))
    return "The problem is singular to working precision: it magnifies the least change of its "
           "data beyond the size of the solution. Shorten the time, or check that the conditions "
           "fix the solution.";
  return "The problem is singular to working precision: it has no solution, or many. It is "
         "resonant, or its conditions do not fix the solution. " +
         resonance_advice;
}

std::string advice_for_jump(std::size_t dimension) {
  return std::string("Smooth it, with tanh for a jump.") +
         (dimension == 1 ? ""
                         : " If it jumps along a line of constant x or y, split the Domain into "
                           "rectangles there.");
}

void pass_verdict(Report &report, const Findings &findings, double tolerance) {
  const bool fails_checks =
      findings.implied_error > std::max({tolerance, 10 * findings.rounding, report.error_estimate});
  report.error_estimate = std::max(report.error_estimate, findings.implied_error);
  const bool only_rounding = findings.ending == Ending::rounding && findings.rough_data.empty() &&
                             report.error_estimate < largest_excused_rounding;
  const bool is_trusted =
      findings.ending != Ending::solver_stalled && findings.fault.empty() && !fails_checks;
  report.resolved = is_trusted && (report.error_estimate <= tolerance || only_rounding);

  if (!findings.fault.empty()) {
    report.error_estimate = 1;
    report.message = findings.fault;
  } else if (findings.has_rough_coefficient) {
    report.resolved = false;
    report.error_estimate = std::max(report.error_estimate, 1.);
    report.message =
        fmt::format("No Chebyshev series resolves {}: it is not smooth, or varies too fast. The "
                    "solution is only a sketch. {}",
                    findings.rough_data, advice_for_jump(report.size.size()));
  } else if (fails_checks && findings.rough_data.empty() && findings.ending <= Ending::rounding) {
    report.message =
        fmt::format("The solution fails the checks off its grid, so its error is at least {:.1e}. "
                    "The data may have a feature that the grid misses; try a larger Size.",
                    findings.implied_error);
  } else if (!report.resolved) {
    report.message = fmt::format("The error is about {:.1e}, above the tolerance of {:.3g}. {}",
                                 report.error_estimate, tolerance, cause_of(findings, report));
  } else if (report.error_estimate > tolerance) {
    report.warnings.push_back(
        fmt::format("Rounding stopped the error at {:.1e}, above the tolerance of {:.3g}.",
                    report.error_estimate, tolerance));
  }
}

} // namespace ultradeal::internal

#include "verdict/messages.h"

#include "model/growth.h"

#include <fmt/ranges.h>
#include <set>

namespace ultradeal::internal {
namespace {

constexpr std::size_t residuals_shown = 12;
/// A smaller power is a constant but for rounding, which no condition can hold at an edge.
constexpr double least_holding_exponent = 1e-6;

} // namespace

std::string cause_of(Ending ending, double order, const Findings &findings, const Report &report) {
  const std::string size = fmt::format("{}", fmt::join(report.size, " x "));
  const std::string resolution =
      report.n_patches == 1 ? "the size " + size : fmt::format("{} patches", report.n_patches);
  if (!findings.rough_data.empty())
    return fmt::format("No Chebyshev series resolves {}: it is not smooth, or is too fine for the "
                       "Size or Maximum size. Smooth it, allow a larger size, or loosen Tolerance.",
                       findings.rough_data);
  switch (ending) {
  case Ending::fixed_size:
    return fmt::format("The fixed Size, {}, is too small. Raise it, or set it to auto.", size);
  case Ending::solver_failed:
    return fmt::format(
        "The solver ({}) stalled at {}, and no other is affordable. The problem may be "
        "near resonance or dominated by convection; try Algorithm = patches.",
        report.algorithm, resolution);
  case Ending::memory:
    return fmt::format("There is not enough memory to go beyond {}.", resolution);
  case Ending::too_slow:
    return fmt::format(
        "It falls {}, so the solver stopped at {}: the solution is not smooth. {}, or loosen "
        "Tolerance.",
        order > 0 ? fmt::format("only as n^-{:.1f}", order) : "too slowly", resolution,
        !findings.jumps.empty()
            ? "Make the data agree at the corners"
            : "Check that the data are smooth, and suit the equation at the corners");
  case Ending::too_much_work:
    if (report.size.size() == 3)
      return fmt::format("The solver stopped at {}, since finer grids would take minutes. Loosen "
                         "Tolerance, or give a Maximum size to let it go on.",
                         resolution);
    return fmt::format("The solver stopped at {}: the solution oscillates too fast for that, or is "
                       "not smooth along some line. "
                       "Loosen Tolerance, or smooth the data.",
                       resolution);
  case Ending::maximum_size:
    return fmt::format(
        "The solver stopped at {}, held by the Maximum size. Raise that, or loosen Tolerance.",
        resolution);
  default:
    return "Rounding error is magnified that much: the problem is near resonance or badly "
           "conditioned, "
           "or its data lose digits. Move its parameters away from resonance, or rescale it.";
  }
}

std::string edge_power_message(const ProblemData &problem, const EdgePower &power) {
  const std::string &name = problem.unknowns[power.unknown];
  if (power.has_offset && power.exponent < least_holding_exponent)
    return fmt::format(
        "{} has a value on an edge where its equation is singular, as on the axis r = 0. An axis "
        "takes no condition: give that one on the other edges only.",
        name);
  return fmt::format(
      "The equation is singular on an edge, and {0} goes as d^{1:.4g} with the distance d from "
      "there, which patches approach too slowly. Put {0} = d^{1:.4g}*v, with all the digits of "
      "that power, and solve for v.",
      name, power.exponent);
}

std::string failure_message(const ProblemData &problem, const Failure &failure) {
  switch (failure.cause) {
  case Failure::Cause::linear_solver:
    return problem.unknowns.size() > 1
               ? "The linear solver failed. Each unknown needs conditions of its own, unless it is "
                 "a pressure or an equation defines it."
               : "The linear solver failed. Check that the conditions fix the solution.";
  case Failure::Cause::newton:
    return fmt::format(
        "Newton's method did not converge: its residuals were {:.1e}. Continuation from {} stopped "
        "at {:.0f}% of the way. "
        "There may be no solution; if there is, give an Initial guess nearer to it, or sweep a "
        "parameter from an easier value.",
        fmt::join(
            std::span(failure.residuals).first(std::min(residuals_shown, failure.residuals.size())),
            ", "),
        failure.is_from_guess ? "the initial guess" : "a coarser solution", 100 * failure.reached);
  default:
    return fmt::format("The eigenvalue iteration did not converge: it found {} eigenvalues, and "
                       "could not show that {} of them are the nearest. "
                       "There may be fewer, or they may be crowded; try a Shift nearer to them.",
                       failure.n_found, problem.spectrum->count);
  }
}

std::string rounding_warning(double error, double tolerance) {
  return fmt::format("Rounding stopped the error at {:.1e}, above the tolerance of {:.3g}.", error,
                     tolerance);
}

std::string growth_message(const ProblemData &problem, Size needed) {
  const int axis = std::ranges::max(all_axes, {}, [&](int own) { return needed[own]; });
  return fmt::format(
      "{} It takes {} coefficients in {} to show that. Allow a larger size{}.",
      problem.spectrum
          ? "A mode near the Shift may be finer than the size."
          : "A disturbance smaller than the error may grow until it rules the solution.",
      needed[axis], problem.variables[axis], problem.spectrum ? "" : ", or shorten the time");
}

std::string ill_posedness_message(const ProblemData &problem, IllPosedness found) {
  constexpr std::array causes{
      "it is a wave equation with data at both ends of each variable. Give the value and the time "
      "derivative at the start instead.",
      "it is an elliptic equation with both conditions in {0} on one edge. Give one on each edge, "
      "or check the signs.",
      "the condition in {0} stands where the flow leaves. Move it to the opposite edge, or check "
      "the signs.",
      "it runs diffusion backward in {0}, which amplifies fine detail without bound. Move the "
      "condition in {0} to the opposite edge, or check the signs."};
  return "The problem is ill-posed: " +
         fmt::format(fmt::runtime(causes.at(static_cast<int>(found.cause))),
                     problem.variables[found.axis]);
}

std::string ill_posedness_in_time(IllPosedness::Cause cause, const std::string &time) {
  if (cause == IllPosedness::Cause::condition_at_outflow)
    return "The problem is ill-posed: it has a condition where the flow leaves the domain. Move "
           "that to the edge where the flow enters.";
  return fmt::format("The problem is ill-posed: it {} in {}, which amplifies fine detail without "
                     "bound. Check the signs.",
                     cause == IllPosedness::Cause::backward_diffusion
                         ? "runs diffusion backward"
                         : "is elliptic, with both conditions at the start",
                     time);
}

std::string ill_conditioning_message(const ProblemData &problem) {
  if (problem.spectrum)
    return "Rounding error rules the eigenvalues: the problem has none near the Shift, or is so "
           "far from symmetric that the least change moves them. Check the conditions, or take a "
           "strong drift out by a substitution.";
  if (start_of(problem))
    return "The problem magnifies the least change of its data beyond the size of the solution. "
           "Shorten the time, or check that the conditions fix the solution.";
  return "Rounding error rules the solution, and no resonant mode explains that. Check that the "
         "conditions fix the solution, and that the problem is not at a fold or a bifurcation.";
}

std::string resonance_message(bool has_no_data) {
  return fmt::format("The problem is singular{} Move its parameters away from resonance, or change "
                     "or add a condition.",
                     has_no_data
                         ? ": zero solves it, but so does every multiple of a resonant mode."
                         : " to working precision: it has no solution, or many. A resonant mode "
                           "meets its equations and conditions without their data.");
}

std::vector<std::string> free_mode_warnings(const Model &model,
                                            const std::vector<std::size_t> &numbers) {
  std::set<unsigned int> moving;
  for (const std::size_t number : numbers)
    if (const FreeMode &mode = model.free_modes[number]; !mode.is_constant())
      moving.insert(mode.gauged.begin(), mode.gauged.end());
  std::vector<std::string> warnings;
  std::size_t n_motions = 0;
  for (const std::size_t number : numbers)
    if (const unsigned int owner = model.free_modes[number].owner; moving.contains(owner))
      ++n_motions;
    else
      warnings.push_back(
          fmt::format("{} is fixed only up to a constant; the one with zero mean is given.",
                      model.n_unknowns() > 1 ? model.problem.unknowns[owner] : "The solution"));
  std::vector<std::string> names;
  for (const unsigned int k : moving)
    names.push_back(model.problem.unknowns[k]);
  if (n_motions > 0)
    warnings.push_back(fmt::format("Nothing holds {} against {} rigid motion{} or the like, which "
                                   "may be added. The solution with no net "
                                   "motion is given; Constraints at points choose another.",
                                   fmt::join(names, " and "), n_motions,
                                   n_motions == 1 ? "" : "s"));
  return warnings;
}

std::string imbalance_message(const Model &model, std::optional<double> missing_source) {
  if (!std::ranges::all_of(model.free_modes, &FreeMode::is_constant))
    return fmt::format(
        "The problem is singular, and has no solution: nothing holds it against a rigid motion, "
        "and its "
        "loads are not compatible with that. Balance their forces and moments, or hold an edge.{}",
        model.anchors.empty() ? "" : " A constraint at a point carries no load.");
  return "The problem has no solution: its source and its boundary data are not compatible." +
         (missing_source
              ? fmt::format(
                    " They would balance if the right side changed by a constant of size {:.6g}.",
                    *missing_source)
              : "");
}

std::string jump_warning(const ProblemData &problem, const Jump &jump) {
  const auto &[first, second] = jump.names;
  return fmt::format(
      "The data of {} {} by {:.3g} {}. The solution is singular there.", first,
      first == second ? "jump" : "and " + second + " disagree", jump.size,
      jump.corner ? (problem.dimension() == 3 ? "along the edge through " : "at the corner ") +
                        problem.describe(*jump.corner)
                  : "where they meet, as at a corner");
}

std::string advice_for_jump(const ProblemData &problem) {
  if (problem.dimension() == 3)
    return fmt::format("Smooth it, with tanh for a jump. In a box, only one at a constant {} is "
                       "solved as it stands.",
                       fmt::join(problem.variables, " or "));
  return fmt::format("Smooth it, with tanh for a jump. One at a constant {} is solved as it "
                     "stands, and in an elliptic equation one on any curve that a comparison of "
                     "the variables gives, unless Size or Algorithm asks for a single series.",
                     fmt::join(problem.variables, " or "));
}

} // namespace ultradeal::internal

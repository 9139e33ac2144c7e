#include "verdict/run_verdict.h"

#include "expression/elementary_functions.h"
#include "expression/graph.h"
#include "verdict/description.h"
#include "verdict/messages.h"

namespace ultradeal::internal {
namespace {

/// A layer with this error comes from a jump, and not from a kink that few would notice.
constexpr double layer_of_jump = 1e-3;

/// Magnitudes that have grown by this factor over the last half of the steps are blowing up.
constexpr double blow_up_growth = 10;

/// Two finite-element runs that differ by this share have no correct digit.
constexpr double useless_run_error = 0.5;

std::string moment(const ProblemData &problem, double time) {
  return fmt::format("{} = {:.12g}", problem.time_name, problem.stated_time(time));
}

bool is_blowing_up(const RunOutcome &outcome) {
  return (outcome.records.back().magnitudes.array() >
          blow_up_growth * outcome.records[outcome.records.size() / 2].magnitudes.array())
      .any();
}

bool has_moving_jump(const Model &model) {
  return !model.problem.is_lumped &&
         std::ranges::any_of(model.equations, [](const Residual &equation) {
           return std::ranges::any_of(nodes_of(equation.graph), [](const Expression &node) {
             return node->function != nullptr && node->function->is_step &&
                    node->degree == Degree::none && node->has_time && node->axes != 0 &&
                    std::ranges::none_of(node->arguments,
                                         [](const Expression &own) { return own->may_jump; });
           });
         });
}

/// Why a run did not reach its end, or its tolerance.
std::string cause_of(const Model &model, const RunOutcome &outcome) {
  const ProblemData &problem = model.problem;
  if ((outcome.ending == RunEnding::stalled ||
       (outcome.is_relaxed && outcome.ending < RunEnding::memory)) &&
      has_moving_jump(model))
    return "The equation has a jump that moves, which the patches cannot follow. Smooth it, as "
           "with tanh.";
  const std::string there = moment(problem, outcome.evolution.time().high);
  switch (outcome.ending) {
  case RunEnding::stalled:
    if (is_blowing_up(outcome))
      return fmt::format("The solution blows up near {}, where its steps shrink to nothing. End "
                         "the run before that.",
                         there);
    if (model.time_order() >= std::ranges::max(model.orders()) && !problem.is_lumped &&
        !model.is_linear)
      return fmt::format("The steps shrink to nothing near {}: the solution steepens into a shock "
                         "there. End the run before that, or add a diffusion.",
                         there);
    return fmt::format("The steps shrink to nothing near {}. The solution has a singularity there, "
                       "or a switch that turns to and fro, or its values break a constraint.",
                       there);
  case RunEnding::failed:
    return fmt::format("Newton's method fails after {}, however short the step is. The equations "
                       "may be singular or not finite there, "
                       "or the initial values may break a constraint. An unknown that has none may "
                       "need an Initial guess.",
                       there);
  case RunEnding::memory:
    return fmt::format("The solution was stopped at {} by its memory{}. Raise Solver/Maximum "
                       "memory, loosen Tolerance, or shorten the Time.",
                       there,
                       std::isfinite(outcome.projected_bytes)
                           ? fmt::format(": the whole run would take about {:.2g} GB",
                                         outcome.projected_bytes / 1e9)
                           : "");
  case RunEnding::interrupted:
    return fmt::format("The run was interrupted at {}.", there);
  default:
    break;
  }
  if (outcome.is_relaxed && problem.is_lumped)
    return "The solution is not smooth enough for the tolerance. Smooth the equations, or loosen "
           "Tolerance.";
  if (outcome.is_relaxed)
    return "The solution is not smooth, or too fine for the largest mesh: a wave keeps each jump "
           "and kink of its data, as from a corner "
           "where the initial and the boundary values disagree, and may steepen into a shock. "
           "Smooth the data, or loosen Tolerance.";
  return fmt::format("The dynamics magnify each error{}, as chaos or an instability does{}. "
                     "Shorten the time, or loosen Tolerance.",
                     outcome.is_at_rounding ? ", even that of rounding" : "",
                     outcome.ending == RunEnding::diverged
                         ? fmt::format(", and by {} only two digits are left", there)
                         : "");
}

std::string message_of(const Model &model, const RunOutcome &outcome, double estimate,
                       double tolerance) {
  const ProblemData &problem = model.problem;
  const Range reached = outcome.evolution.time();
  std::string text = cause_of(model, outcome);
  if (tolerance < infinity && outcome.holds_until > reached.low)
    text += fmt::format(" The answer holds to {:.3g} up to {}.",
                        outcome.is_at_rounding ? std::max(tolerance, largest_excused_rounding)
                                               : tolerance,
                        moment(problem, outcome.holds_until));
  if (outcome.holds_until < reached.high)
    text += fmt::format(" It is given up to {}, with an error of about {:.1e}.",
                        moment(problem, reached.high), estimate);
  return text;
}

void add_layers(Report &report, const ProblemData &problem, const RunOutcome &outcome,
                double tolerance) {
  std::size_t n_jumps = 0;
  for (const TimeLayer &layer : outcome.layers) {
    if (layer.error_estimate <=
        std::max(tolerance < infinity ? tolerance : 0, report.error_estimate))
      continue;
    report.run.value().layers.push_back(
        {problem.stated_time(layer.start), problem.stated_time(layer.end), layer.error_estimate});
    if (layer.error_estimate > layer_of_jump && n_jumps++ == 0)
      report.warnings.push_back(fmt::format(
          "The solution is rough at {}, as where data jump, or initial and boundary values "
          "disagree at a corner. "
          "The estimate holds again from {} on{}.",
          moment(problem, layer.start), moment(problem, layer.end),
          tolerance < infinity ? "; a probe or one of the Times brings that forward" : ""));
  }
}

} // namespace

Report pass_verdict_on_run(const Model &model, const RunOutcome &outcome, const Findings &findings,
                           double tolerance) {
  const ProblemData &problem = model.problem;
  if (outcome.ending == RunEnding::imbalance)
    throw SingularError(fmt::format("{} That is so at {}.", imbalance_message(model, std::nullopt),
                                    moment(problem, outcome.evolution.time().high)));

  // A steady description of the finest slab, whose sizes stand for those of the run.
  const Slab &finest = std::ranges::max(outcome.evolution.slabs, {},
                                        [](const Slab &slab) { return slab.coefficients.size(); });
  Outcome<double> steady{{}, outcome.estimate};
  steady.stage.fields = {std::make_shared<const Field<double>>(
      finest.layout->series(finest.coefficients.col(0)), model.n_unknowns(), finest.layout->index)};
  steady.stage.mesh.resize(finest.layout->boxes.size());
  steady.stage.algorithm = outcome.algorithm;
  Report report = describe(model, steady, findings);
  report.size.push_back(finest.coefficients.cols());
  if (outcome.n_dofs > 0)
    std::tie(report.n_cells, report.n_dofs) =
        std::pair(std::exchange(report.n_patches, 1), outcome.n_dofs);

  const double estimate = outcome.estimate.value();
  const double allowed =
      tolerance < infinity ? std::max(tolerance, 10 * estimate) : useless_run_error;
  // No mesh of a run is graded for that error, so it counts only where it belies the estimate.
  const bool misses_power = findings.edge_error.value > allowed;
  const double implied_error =
      std::max(findings.defects.implied_error(), misses_power ? findings.edge_error.value : 0);
  const bool fails_checks = implied_error > allowed;
  report.error_estimate = outcome.ill_posedness ? 1 : std::max(estimate, implied_error);
  report.resolved = outcome.ending == RunEnding::finished && !fails_checks &&
                    (report.error_estimate <= std::min(tolerance, useless_run_error) ||
                     (tolerance == infinity && estimate == infinity) ||
                     (outcome.is_at_rounding && report.error_estimate < largest_excused_rounding));
  const Range &run = problem.time.value();
  report.run = {problem.stated_time(run.low), problem.stated_time(run.high),
                problem.stated_time(outcome.evolution.time().high),
                problem.stated_time(report.resolved
                                        ? run.high
                                        : (fails_checks && outcome.ending == RunEnding::finished
                                               ? run.low
                                               : outcome.holds_until)),
                outcome.n_steps};
  add_warnings(report, model, steady, findings);
  add_layers(report, problem, outcome, tolerance);

  if (outcome.ill_posedness)
    report.message = ill_posedness_in_time(*outcome.ill_posedness, problem.time_name);
  else if (misses_power)
    report.message = edge_power_message(problem, findings.edge_error.power.value());
  else if (fails_checks && outcome.ending == RunEnding::finished)
    report.message = fmt::format("The solution fails the checks off its grid, so its error is at "
                                 "least {:.1e}. The data may have a feature that the grid misses.",
                                 implied_error);
  else if (!report.resolved && outcome.ending == RunEnding::finished && tolerance == infinity)
    report.message = "The finite-element solution changes wholly with the mesh, or its cells miss "
                     "a feature of the initial values. Raise Refinements "
                     "or Degree, or shorten the time.";
  else if (!report.resolved)
    report.message = message_of(model, outcome, report.error_estimate, tolerance);
  else if (report.error_estimate > tolerance)
    report.warnings.push_back(rounding_warning(report.error_estimate, tolerance));
  for (Index k = 0; const double scale : outcome.records.back().scales)
    report.unknown_errors.push_back({problem.unknowns[k++], report.error_estimate * scale, scale});
  return report;
}

void join_parts(Report &report, const std::vector<std::string> &unknowns) {
  const std::vector<UnknownError> parts = std::exchange(report.unknown_errors, {});
  for (std::size_t k = 0; 2 * k + 1 < parts.size(); ++k)
    report.unknown_errors.push_back({unknowns[k],
                                     std::max(parts[2 * k].error, parts[2 * k + 1].error),
                                     std::max(parts[2 * k].scale, parts[2 * k + 1].scale)});
}

} // namespace ultradeal::internal

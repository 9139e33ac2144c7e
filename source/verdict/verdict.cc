#include "verdict/verdict.h"

#include "expression/graph.h"
#include "iteration/eigenpairs.h"
#include "verdict/description.h"
#include "verdict/messages.h"

namespace ultradeal::internal {
namespace {

/// An eigenfunction with a larger relative residual is no approximation of one.
constexpr double spurious_residual = 1e-2;

/// If two finite-element meshes differ by this share of the solution, neither has a correct digit.
constexpr double useless_error = 0.5;

/// A quantity's estimate adds several errors that are each held to the tolerance.
constexpr double quantity_slack = 10;

template <typename Scalar>
void add_absolute_errors(Report &report, const Model &model, const Stage<Scalar> &stage,
                         double tolerance) {
  if (report.eigenvalue)
    report.eigenvalue_error =
        report.error_estimate * yardstick(*report.eigenvalue, stage.nearby_eigenvalues);
  if (model.problem.spectrum)
    return;
  const double estimate = report.error_estimate;
  for (unsigned int k = 0; k < model.n_unknowns(); ++k) {
    const std::string &name = model.problem.unknowns[k];
    const double bound =
        stage.bounds_of_zeros.size() > 0 && report.resolved ? stage.bounds_of_zeros[k] : 0;
    const double error = std::min(estimate * stage.scales[k], bound > 0 ? bound : infinity);
    report.unknown_errors.push_back({name, error, stage.scales[k]});
    if (bound > 0 && error > std::max(tolerance, estimate) * max_norm(stage.magnitudes))
      report.warnings.push_back(fmt::format(
          "{} is zero to within {:.1e}. Its errors are relative to {:.1e}, the size at which it "
          "would balance the other terms.",
          name, error, stage.scales[k]));
    else if (const double own = stage.magnitudes[k];
             report.resolved && stage.is_spectral && bound == 0 &&
             error > std::max(largest_excused_rounding,
                              quantity_slack * std::max(tolerance, estimate)) *
                         own)
      report.warnings.push_back(fmt::format(
          "{} is what is left of much larger terms, whose rounding error may be {:.1e} of it.",
          name, error / own));
  }
}

bool may_integrate_delta(const Model &model, const Expression &quantity) {
  const auto is_highest = [&](const Expression &leaf) {
    return leaf->kind == Kind::unknown && std::ranges::any_of(all_axes, [&](int axis) {
             return leaf->orders[axis] >=
                    std::max(1U, model.components.at(leaf->index).orders[axis]);
           });
  };
  return model.may_jump && std::ranges::any_of(nodes_of(quantity), [&](const Expression &node) {
           return node->kind == Kind::reduction && reduction_of(node) == Reduction::integral &&
                  std::ranges::any_of(nodes_of(node), is_highest);
         });
}

/// To four digits of the domain's size.
Coordinates roughly(Coordinates point, const Box &box) {
  const double unit = std::pow(10, std::floor(std::log10(diameter(box))) - 4);
  return {std::round(point[0] / unit) * unit + 0., std::round(point[1] / unit) * unit + 0.,
          std::round(point[2] / unit) * unit + 0.};
}

/// Why the solution has no meaning, if it has none.
template <typename Scalar>
std::string fault_of(const Model &model, const Outcome<Scalar> &outcome, const Findings &findings) {
  const ProblemData &problem = model.problem;
  if (findings.ill_posedness)
    return ill_posedness_message(problem, *findings.ill_posedness);
  if (const std::optional<NotFitted> &fault = model.domain.unfitted)
    return fmt::format("The patches cannot be fitted to a curve on which a formula jumps or bends, "
                       "near {}: {}. The solution is only a sketch. "
                       "Round the curve there, or smooth the formula.",
                       problem.describe(roughly(fault->place, problem.box)), fault->what());
  if (findings.hidden_jump)
    return fmt::format("The problem {} that jumps at {}. The solution is only a sketch. {}",
                       problem.dimension() == 3 ? "has a formula" : "differentiates something",
                       problem.describe(*findings.hidden_jump), advice_for_jump(problem));
  if (outcome.stage.failure)
    return failure_message(problem, *outcome.stage.failure);
  if (outcome.ending == Ending::hidden_growth)
    return growth_message(problem, outcome.needed_size);
  if (outcome.ending == Ending::ill_conditioned)
    return ill_conditioning_message(problem);
  if (findings.is_rough_mode && findings.defects.equations.relative > spurious_residual)
    return "An eigenfunction does not converge with its eigenvalue, which may be spurious or "
           "counted too often. "
           "That happens if the operator is not elliptic, as curl curl and grad div are not: "
           "write the problem for a potential, or add the missing part of the Laplacian.";
  if (findings.has_rough_coefficient)
    return fmt::format("No Chebyshev series resolves {}: it is not smooth, or varies too fast. The "
                       "solution is only a sketch. {}",
                       findings.rough_data, advice_for_jump(problem));
  return {};
}

} // namespace

template <typename Scalar>
Report pass_verdict(const Model &model, const Outcome<Scalar> &outcome, const Findings &findings,
                    double tolerance) {
  const Ending ending = outcome.ending;
  if (ending == Ending::imbalance)
    throw SingularError(imbalance_message(model, outcome.stage.missing_source));
  if (ending == Ending::resonance)
    throw SingularError(findings.ill_posedness
                            ? ill_posedness_message(model.problem, *findings.ill_posedness)
                            : resonance_message(findings.has_no_data));

  Report report = describe(model, outcome, findings);
  // An eigenvalue may be right to twice the digits of its function.
  const double implied_error =
      std::pow(findings.defects.implied_error(), findings.eigenvalue ? 2 : 1);
  const double estimate =
      std::max({outcome.estimate.value(), outcome.stage.imbalance, findings.edge_error.value});
  const bool fails_checks =
      implied_error > std::max({tolerance, 10 * outcome.stage.rounding, estimate});
  const std::string fault = fault_of(model, outcome, findings);
  report.error_estimate = fault.empty() ? std::max(estimate, implied_error) : 1;
  const bool is_rounding = ending <= Ending::rounding && findings.rough_data.empty() &&
                           report.error_estimate < largest_excused_rounding;
  report.resolved = fault.empty() && !fails_checks && ending != Ending::solver_failed &&
                    (report.error_estimate <= tolerance || is_rounding);

  add_warnings(report, model, outcome, findings);
  if (!fault.empty())
    report.message = fault;
  else if (fails_checks && findings.edge_error.value <= tolerance && findings.rough_data.empty() &&
           ending <= Ending::rounding)
    report.message =
        fmt::format("The solution fails the checks off its grid, so its error is at least {:.1e}. "
                    "The data may have a feature that the grid misses; try a larger Size.",
                    implied_error);
  else if (!report.resolved)
    report.message =
        fmt::format("The error is about {:.1e}, above the tolerance of {:.3g}. {}",
                    report.error_estimate, tolerance,
                    findings.edge_error.value > tolerance
                        ? edge_power_message(model.problem, findings.edge_error.power.value())
                        : cause_of(ending, outcome.estimate.order, findings, report));
  else if (report.error_estimate > tolerance)
    report.warnings.push_back(rounding_warning(report.error_estimate, tolerance));
  add_absolute_errors(report, model, outcome.stage, tolerance);
  return report;
}

template <typename Scalar>
Report pass_verdict_on_elements(const Model &model, const Outcome<Scalar> &outcome,
                                const Findings &findings, double mean_difference) {
  const Stage<Scalar> &stage = outcome.stage;
  if (outcome.ending == Ending::imbalance)
    throw SingularError(imbalance_message(model, std::nullopt));
  if (stage.failure && stage.failure->cause == Failure::Cause::linear_solver)
    throw SingularError("The finite-element matrix cannot be factored: it is singular, or too "
                        "large for the memory.");
  Report report = describe(model, outcome, findings);
  const double implied_error = findings.eigenvalue ? 0 : findings.defects.implied_error();
  const double rounding = findings.eigenvalue ? stage.rounding : epsilon;
  if (stage.failure)
    report.message = failure_message(model.problem, *stage.failure) +
                     " The mesh may also be too coarse: raise Refinements.";
  else if (rounding >= ruinous_rounding)
    report.message = ill_conditioning_message(model.problem);
  else if (mean_difference >= useless_error)
    report.message =
        "The finite-element solution changes wholly with the mesh. Raise Refinements or Degree; "
        "if that does not help, the problem is singular.";
  else if (implied_error >= useless_error)
    report.message = "The finite-element solution fails the checks off its mesh: the data have a "
                     "feature that is narrower than the cells. Raise Refinements.";
  report.resolved = report.message.empty();
  report.error_estimate = std::max(
      {rounding, outcome.estimate.value(), stage.imbalance, report.resolved ? implied_error : 1});
  add_warnings(report, model, outcome, findings);
  add_absolute_errors(report, model, stage, report.error_estimate);
  return report;
}

void add_anchoring_errors(Report &report, const Vector<double> &errors, double tolerance) {
  double relative = 0;
  for (Index k = 0; UnknownError & own : report.unknown_errors) {
    own.error = std::max(own.error, errors[k]);
    relative = std::max(relative, own.scale > 0 ? errors[k] / own.scale : 0);
    ++k;
  }
  if (report.resolved && relative > quantity_slack * std::max(tolerance, report.error_estimate))
    report.warnings.push_back(
        fmt::format("The constraints magnify the error to {:.1e}, in the constant or the rigid "
                    "motion that they "
                    "fix. Put them far apart and away from singular corners, or use integrals.",
                    relative));
  report.error_estimate = std::max(report.error_estimate, relative);
}

void add_to_history(Report &report, double time, const ProblemData &problem,
                    const std::vector<Measurement> &measurements) {
  HistoryEntry &entry = report.history.emplace_back(HistoryEntry{time, {}});
  for (std::size_t k = 0; k < measurements.size(); ++k)
    if (const Measurement &own = measurements[k]; own.fault.empty() && !own.divergence)
      entry.quantities.push_back({problem.quantities[k].first, own.value, own.error});
}

void add_quantities(Report &report, const Model &model,
                    const std::vector<Measurement> &measurements, double tolerance) {
  for (const auto &[name, quantity] : model.problem.quantities)
    if (may_integrate_delta(model, quantity))
      report.warnings.push_back(
          fmt::format("The quantity {} integrates a highest derivative piece by piece, without any "
                      "delta that it has at a jump or a point source.",
                      name));
  add_quantities(report, model.problem, measurements, tolerance);
}

void add_quantities(Report &report, const ProblemData &problem,
                    const std::vector<Measurement> &measurements, double tolerance) {
  std::string faults;
  for (std::size_t k = 0; k < measurements.size(); ++k) {
    const std::string &name = problem.quantities[k].first;
    const Measurement &own = measurements[k];
    if (!own.fault.empty() || own.divergence) {
      faults += fmt::format(" The quantity {} has no value: {}", name, fault_of(own, problem));
      continue;
    }
    report.quantities.push_back({name, own.value, own.error});
    if (report.resolved &&
        own.relative_error > std::max(quantity_slack * tolerance, largest_excused_rounding))
      report.warnings.push_back(
          fmt::format("The quantity {} may be wrong by {:.1e}, which is above the tolerance. It "
                      "may jump or be singular where it is read.",
                      name, own.error));
  }
  if (!faults.empty()) {
    report.message =
        report.resolved ? "The solution is resolved." + faults : report.message + faults;
    report.resolved = false;
  }
}

template Report pass_verdict(const Model &, const Outcome<double> &, const Findings &, double);
template Report pass_verdict(const Model &, const Outcome<Complex> &, const Findings &, double);
template Report pass_verdict_on_elements(const Model &, const Outcome<double> &, const Findings &,
                                         double);
template Report pass_verdict_on_elements(const Model &, const Outcome<Complex> &, const Findings &,
                                         double);

} // namespace ultradeal::internal

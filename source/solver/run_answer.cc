#include "solver/run_answer.h"

#include "expression/input_error.h"
#include "model/data_jumps.h"
#include "model/hidden_jumps.h"
#include "problem/complex_parts.h"
#include "problem/initial_values.h"
#include "quantities/instant.h"
#include "solver/anchors.h"
#include "solver/readings.h"
#include "solver/setup.h"
#include "solver/true_error.h"
#include "verdict/run_verdict.h"

namespace ultradeal::internal {
namespace {

constexpr Index n_checked_times = 2;
constexpr Index n_exact_times = 7;

/// Cells that are so far from the initial values have missed a feature of them.
constexpr double missed_start = 0.5;

/// Scattered times within some of the slabs that lie in no layer, and the slabs' numbers.
std::vector<std::pair<std::size_t, double>> moments_of(const RunOutcome &outcome, Index count) {
  std::vector<std::size_t> slabs;
  for (std::size_t k = 1; k < outcome.evolution.slabs.size(); ++k)
    if (std::ranges::none_of(outcome.layers, [&](const TimeLayer &layer) {
          return outcome.evolution.slabs[k].time.low < layer.end &&
                 outcome.evolution.slabs[k].time.high > layer.start;
        }))
      slabs.push_back(k);
  std::vector<std::pair<std::size_t, double>> moments;
  for (Index k = 1; k <= count && !slabs.empty(); ++k) {
    const std::size_t slab = slabs[(k * slabs.size() - 1) / count];
    moments.emplace_back(
        slab, outcome.evolution.slabs[slab].time.from_reference(scattered_points(count)[k - 1]));
  }
  return moments;
}

/// A vertex that was graded may be rough without having counted as singular.
std::vector<bool> left_out(const RunOutcome &outcome, std::size_t slab) {
  std::vector<bool> is_left_out = outcome.estimate.is_singular;
  for (std::size_t vertex = 0; const bool is_graded : outcome.records[slab].is_graded) {
    is_left_out[vertex] = is_left_out[vertex] || is_graded;
    ++vertex;
  }
  return is_left_out;
}

/// How far the first slab is from those initial values that are smooth, at their peaks too.
double error_of_start(const Model &model, const RunOutcome &outcome) {
  ProblemData start = Instant(model.problem, model.problem.time.value().low, 0).problem;
  start.exact_solutions.clear();
  const std::vector<Expression> values = initial_values_of(model.problem)[0];
  for (unsigned int k = 0; k < values.size(); ++k)
    if (model.components[k].time_order > 0 && !values[k]->may_jump)
      start.exact_solutions.emplace(k, values[k]);
  const Slab &first = outcome.evolution.slabs[0];
  return blaming("Problem/Conditions/Initial", [&] {
    return true_error<double>(start, first.layout->field(first.coefficients)).value_or(0);
  });
}

Findings findings_of(const Model &model, const RunOutcome &outcome) {
  Findings findings;
  findings.jumps = find_value_jumps(model, outcome.records.back().scales);
  findings.floating_modes = check_anchors(model);

  const DefectCheck checks(model);
  for (const auto &[slab, time] : moments_of(outcome, n_checked_times)) {
    const Slab &own = outcome.evolution.slabs[slab];
    const Field<double> field = with_rates<double>(outcome.evolution, time, model.time_order());
    if (outcome.n_dofs == 0)
      findings.edge_error.include(checks.edge_powers(), model, *outcome.records[slab].mesh, field,
                                  outcome.records.back().scales);
    const Defects defects = checks.everywhere<double>(
        {.mesh = *outcome.records[slab].mesh,
         .field = field,
         .scales = outcome.records.back().scales,
         .is_singular = left_out(outcome, slab),
         .time = time,
         .rate = std::pow(own.coefficients.cols(), 2) / own.time.half_width()});
    findings.defects.equations.include(defects.equations);
    findings.defects.conditions.include(defects.conditions);
  }
  return findings;
}

std::optional<double> true_error_of(const Model &model, const RunOutcome &outcome,
                                    const std::vector<std::size_t> &floating_modes) {
  std::vector<FreeMode> floating;
  floating.reserve(floating_modes.size());
  for (const std::size_t k : floating_modes)
    floating.push_back(model.free_modes[k]);
  double scale = 0;
  for (const auto &entry : model.problem.exact_solutions)
    scale = std::max(scale, outcome.records.back().scales[entry.first]);
  std::optional<double> largest;
  for (const auto &[slab, time] :
       moments_of(outcome, model.problem.exact_solutions.empty() ? 0 : n_exact_times))
    largest =
        std::max(largest, true_error<double>(
                              Instant(model.problem, time, 0).problem,
                              outcome.evolution.at<double>(time), floating,
                              [&](const Coordinates &point) {
                                return model.domain.is_near(outcome.estimate.is_singular, point);
                              },
                              {}, scale));
  return largest;
}

/// Those of a problem that has the model's cells, but may be complex.
template <typename Scalar>
std::vector<Measurement> measured_at(const ProblemData &problem, const Model &model,
                                     const RunOutcome &outcome, const Report &report, double time) {
  std::vector<Expression> quantities;
  for (const auto &entry : problem.quantities)
    quantities.push_back(entry.second);
  std::vector<Measurement> measurements;
  if (quantities.empty())
    return measurements;
  const Instant instant(problem, time, highest_time_order(quantities));
  const Field<Scalar> field = with_rates<Scalar>(outcome.evolution, time, instant.order);
  TiledField tiles = tiled(field, model.domain,
                           *outcome.records[outcome.evolution.slab_at(time, instant.order)].mesh);
  tiles.is_spectral = outcome.n_dofs == 0;
  Meter meter(instant.problem, std::move(tiles), instant.translated(report, outcome.evolution));
  for (const Expression &quantity : quantities)
    measurements.push_back(meter(instant.translated(quantity)));

  // The coefficients of finite elements tell nothing of their error, but the next mesh does.
  const bool has_other = outcome.other && outcome.other->evolution.time().contains(time);
  const std::vector others =
      has_other ? measured_at<Scalar>(problem, model, *outcome.other, report, time) : measurements;
  const Index n_terms =
      outcome.evolution.slabs[outcome.evolution.slab_at(time, instant.order)].coefficients.cols();
  for (std::size_t k = 0; k < measurements.size() && outcome.n_dofs > 0; ++k) {
    const bool is_known =
        has_other && others[k].fault.empty() && highest_time_order({quantities[k]}) < n_terms;
    measurements[k].error =
        std::max(measurements[k].error,
                 is_known ? std::abs(measurements[k].value - others[k].value) : infinity);
  }
  return measurements;
}

} // namespace

template <typename Scalar>
Solved<Scalar> answer_in_time(const ProblemData &stated, const RunMethod &method) {
  check_output_times(stated, stated.time.value());
  if (std::ranges::max(time_orders_of(stated)) > highest_stepped_order)
    throw InputError("with a Time, a derivative in it may have the order {} at most. Add an "
                     "unknown for the first one, as in v = u_t.",
                     highest_stepped_order)
        .in("Problem/Equation");
  initial_values_of(stated);
  Model model = model_on_cells(is_complex<Scalar> ? in_real_parts(stated) : stated, false);
  for (const Coordinates &probe :
       stated.dimension() > 1 ? stated.probes : std::vector<Coordinates>())
    model.domain.leave_outside_neighbourhoods(probe);
  if (const std::optional<NotFitted> &fault = model.domain.unfitted)
    throw InputError(
        "the patches cannot be fitted to a curve on which a formula jumps or bends, near {}: {}.",
        stated.describe(fault->place), fault->what())
        .in("Problem/Equation");
  if (const auto point = find_hidden_jump(model.problem, model.domain, generic_solution_values);
      point && (model.is_linear || stated.dimension() == 3))
    throw InputError("it {} that jumps at {}, on a {} that the patches "
                     "cannot follow. Smooth it, with tanh for a jump.",
                     stated.dimension() == 3 ? "has a formula" : "differentiates something",
                     stated.describe(*point), stated.dimension() == 3 ? "surface" : "line")
        .in("Problem/Equation");

  // The two parts of one unknown have the flux that it has.
  if (is_complex<Scalar> && stated.unknowns.size() == 1 && std::ranges::max(model.orders()) <= 2)
    model.has_ambiguous_flux = false;
  RunOutcome outcome = method.run(model);
  for (RunOutcome *own = &outcome; own != nullptr; own = own->other.get()) {
    std::vector<const Mesh *> meshes;
    meshes.reserve(own->records.size());
    for (const SlabRecord &record : own->records)
      meshes.push_back(record.mesh.get());
    fix_free_modes(model, meshes, own->evolution);
  }
  if (const double missed = outcome.n_dofs > 0 ? error_of_start(model, outcome) : 0;
      missed > missed_start)
    outcome.estimate.errors.inner = std::max(1., outcome.estimate.errors.inner);
  const Findings findings = findings_of(model, outcome);
  Report report = pass_verdict_on_run(model, outcome, findings, method.tolerance);
  report.error = true_error_of(model, outcome, findings.floating_modes);
  for (RunOutcome *own = &outcome; own != nullptr; own = own->other.get())
    own->evolution.is_complex = is_complex<Scalar>;
  if (is_complex<Scalar>)
    join_parts(report, stated.unknowns);

  ProblemData problem = stated;
  problem.atlas = model.problem.atlas;
  problem.pieces = model.problem.pieces;
  const Range reached = outcome.evolution.time();
  const Report plain = report;
  for (const double time : problem.output_times)
    if (time <= reached.high + problem.time->slack())
      add_to_history(report, time, problem,
                     measured_at<Scalar>(problem, model, outcome, plain, time));
  // Those of an earlier time must not pass for the end's.
  if (outcome.ending == RunEnding::finished)
    add_quantities(report, problem,
                   measured_at<Scalar>(problem, model, outcome, plain, reached.high),
                   method.tolerance);
  const auto field =
      std::make_shared<const Field<Scalar>>(outcome.evolution.at<Scalar>(reached.high));
  return {field, std::move(report),
          std::make_shared<const Evolution>(std::move(outcome.evolution))};
}

template Solved<double> answer_in_time(const ProblemData &, const RunMethod &);
template Solved<Complex> answer_in_time(const ProblemData &, const RunMethod &);

} // namespace ultradeal::internal

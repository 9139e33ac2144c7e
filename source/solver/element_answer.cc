#include "solver/element_answer.h"

#include "algebra/random.h"
#include "model/gauge.h"
#include "model/patch_values.h"
#include "solver/anchors.h"
#include "solver/readings.h"
#include "solver/true_error.h"

namespace ultradeal::internal {
namespace {

/// An imbalance is that of the data, and not of their quadrature, if it is above the first number
/// and two meshes agree on it to within the second share.
constexpr double least_imbalance = 1e-9;
constexpr double settled_imbalance = 0.01;

/// A largest difference below this needs no mean to show that the solution has a correct digit.
constexpr double small_difference = 0.05;

/// A change that falls by less than this from one mesh to the next shows no convergence.
constexpr double slowest_fall = 0.9;

/// Two runs are compared at so many times between two breakpoints. Before the first of those lies a
/// layer, if they differ by the second factor more there.
constexpr int n_compared_times = 24;
constexpr double layer_contrast = 3;

/// The largest of the unknowns' mean differences, each over that unknown's mean size. A pole or a
/// jump at a corner, which rules the largest difference, hardly counts in it.
template <typename Scalar>
double mean_difference(const Model &model, const Stage<Scalar> &coarse, const Stage<Scalar> &fine) {
  Vector<double> gaps = Vector<double>::Zero(model.n_unknowns());
  Vector<double> sizes = gaps;
  for (std::size_t p = 0; p < fine.mesh.size(); ++p) {
    const Patch &patch = fine.mesh[p];
    const Grid grid = scattered_grid(patch.size);
    const std::array sides = half_widths_of(model.domain, patch);
    for (unsigned int k = 0; k < model.n_unknowns(); ++k) {
      const Matrix<Scalar> own = reference_values(fine.fields[0]->series(p, k), grid);
      const Matrix<Scalar> before =
          reference_values(coarse.fields[0]->series(patch.parent, k),
                           within(coarse.mesh[patch.parent], patch, grid));
      gaps[k] += sides[0] * sides[1] * sides[2] * (own - before).cwiseAbs().mean();
      // An unknown that is about zero has a scale above its magnitude.
      sizes[k] += sides[0] * sides[1] * sides[2] *
                  (own.cwiseAbs().mean() + fine.scales[k] - fine.magnitudes[k]);
    }
  }
  return max_norm((gaps.array() > 0).select(gaps.cwiseQuotient(sizes), 0).matrix());
}

/// The nodes in each variable of a mesh of rectangles that is a grid; otherwise those of a square
/// grid with as many.
std::vector<std::size_t> nodes_by_variable(const Model &model, const Mesh &mesh) {
  ByAxis<std::set<std::pair<double, double>>> ranges;
  Coordinates widths{};
  std::vector<std::size_t> counts(model.domain.dimension, 1);
  double n_nodes = 0;
  for (const Patch &patch : mesh) {
    const Box box = patch_box(model.domain, patch);
    for (int axis = 0; axis < model.domain.dimension; ++axis)
      if (ranges[axis].emplace(box[axis].low, box[axis].high).second) {
        counts[axis] += patch.size[axis] - 1;
        widths[axis] += box[axis].half_width() / model.domain.box[axis].half_width();
      }
    n_nodes += std::pow(patch.size[0] - 1, model.domain.n_axes());
  }
  if (model.domain.is_mapped() || std::lround(1e6 * std::ranges::max(widths)) > 1'000'000)
    counts.assign(model.domain.n_axes(),
                  std::lround(std::pow(n_nodes, 1. / model.domain.n_axes())) + 1);
  return counts;
}

/// Their errors are their differences from those on the other mesh, and more if those fall slowly.
template <typename Scalar>
void add_quantities_of(Report &report, const Model &model, const Stage<Scalar> &stage,
                       const ElementRun<Scalar> &run, std::size_t number) {
  const auto measure = [&](const std::optional<Stage<Scalar>> &own) {
    if (!own || own->failure)
      return std::vector(model.problem.quantities.size(), Measurement{.fault = "no solution"});
    Report read = report;
    if (report.eigenvalue)
      read.eigenvalue = own->eigenvalues.at(number);
    return measure_quantities(model, *own, number, read);
  };
  std::vector<Measurement> measurements = measure_quantities(model, stage, number, report);
  const std::vector<Measurement> others = measure(run.other);
  const std::vector<Measurement> coarsest = measure(run.coarsest);
  for (std::size_t k = 0; k < measurements.size(); ++k) {
    Measurement &own = measurements[k];
    const double change =
        others[k].fault.empty() ? std::abs(own.value - others[k].value) : infinity;
    own.error = std::max(own.error, change);
    if (!coarsest[k].fault.empty() || !others[k].fault.empty() || change == 0)
      continue;
    // If the error falls by the factor q, what is left of it is q / (1 - q) times the change.
    const double q = std::min(slowest_fall, change / std::abs(others[k].value - coarsest[k].value));
    own.error = std::max(own.error, q / (1 - q) * change);
    if (q == slowest_fall && change > small_difference * std::abs(own.value) &&
        std::abs(own.value) > std::abs(others[k].value) &&
        std::abs(own.value) > std::sqrt(epsilon) * stage.magnitudes.minCoeff())
      report.warnings.push_back(
          fmt::format("The quantity {} does not settle as the mesh is refined. It may be infinite, "
                      "or wrong by far more than its error.",
                      model.problem.quantities[k].first));
  }
  add_quantities(report, model, measurements, infinity);
}

} // namespace

template <typename Scalar>
Estimate estimate_between(const Model &model, const Stage<Scalar> &coarse,
                          const Stage<Scalar> &fine) {
  Estimate estimate(model.domain);
  if (coarse.failure || fine.failure)
    return estimate;
  estimate.errors = difference(model, coarse, fine);
  estimate.is_singular = singular_among(estimate.errors, 0, std::sqrt(epsilon));
  for (std::size_t vertex = 0; vertex < estimate.is_singular.size(); ++vertex)
    estimate.is_singular[vertex] = estimate.is_singular[vertex] && model.domain.is_corner[vertex];
  return estimate;
}

RunOutcome with_estimate(const Model &model, RunOutcome run, std::shared_ptr<RunOutcome> given) {
  const RunOutcome *other = (run.other = std::move(given)).get();
  Estimate &estimate = run.estimate;
  estimate.errors = {model.domain, 0};
  estimate.errors.inner = other == nullptr ? infinity : epsilon;
  const double end = std::min(run.evolution.time().high,
                              other == nullptr ? -infinity : other->evolution.time().high);
  const auto difference_at = [&](double time) {
    std::array<Stage<double>, 2> stages;
    for (const RunOutcome *own : {&std::as_const(run), other}) {
      Stage<double> &stage = stages.at(own->n_dofs == std::max(run.n_dofs, other->n_dofs) ? 1 : 0);
      stage.mesh = *own->records[0].mesh;
      stage.fields = {std::make_shared<const Field<double>>(
          Gauge<double>(model, stage.mesh).centred(own->evolution.at<double>(time)))};
      stage.scales = run.records.back().scales;
    }
    return difference(model, stages[0], stages[1]);
  };

  const std::vector<double> breakpoints = Schedule(model).breakpoints();
  std::vector<std::pair<TimeLayer, RegionalErrors>> starts;
  for (std::size_t k = 1; k < breakpoints.size() && breakpoints[k - 1] < end; ++k) {
    const double start = breakpoints[k - 1];
    const double gap = (std::min(end, breakpoints[k]) - start) / n_compared_times;
    for (int j = 1; j <= n_compared_times; ++j)
      estimate.errors.include(difference_at(
          start + gap * (j - (j % n_compared_times > 1 ? 0.4 * pseudo_random(j) : 0))));
    starts.push_back({{start, start + gap, 0}, {model.domain, 0}});
    for (const double share : {1e-3, 0.03, 0.3})
      starts.back().second.include(difference_at(start + share * gap));
  }
  estimate.is_singular = singular_among(estimate.errors, 0, std::sqrt(epsilon));
  for (std::size_t vertex = 0; vertex < estimate.is_singular.size(); ++vertex)
    estimate.is_singular[vertex] = estimate.is_singular[vertex] && model.domain.is_corner[vertex];
  const double later = estimate.value();
  for (auto &[layer, errors] : starts)
    if ((layer.error_estimate = errors.largest(estimate.is_singular)) > layer_contrast * later)
      run.layers.push_back(layer);
    else
      estimate.errors.include(errors);
  if (other != nullptr && run.ending == RunEnding::finished && other->ending != RunEnding::finished)
    estimate.errors.inner = 1;
  run.holds_until = run.evolution.time().low;
  return run;
}

template <typename Scalar>
Answer<Scalar> element_answer(const Model &model, const ProblemData &problem,
                              ElementRun<Scalar> run) {
  Outcome<Scalar> outcome{std::move(run.stage), Estimate(model.domain)};
  Stage<Scalar> &stage = outcome.stage;
  for (Stage<Scalar> *own :
       {&stage, run.other ? &*run.other : nullptr, run.coarsest ? &*run.coarsest : nullptr})
    for (std::size_t k = 0; own != nullptr && k < own->fields.size(); ++k)
      own->fields[k] = anchored(model, own->mesh, own->fields[k]);
  double mean = 0;
  outcome.estimate.errors.inner = infinity;
  if (run.other) {
    const bool is_finer = stage.mesh.size() > run.other->mesh.size();
    const Stage<Scalar> &coarse = is_finer ? *run.other : stage;
    const Stage<Scalar> &fine = is_finer ? stage : *run.other;
    outcome.estimate = estimate_between(model, coarse, fine);
    mean = outcome.estimate.value();
    if (mean > small_difference && !problem.spectrum && !coarse.failure && !fine.failure)
      mean = mean_difference(model, coarse, fine);
    if (fine.imbalance > least_imbalance &&
        std::abs(fine.imbalance - coarse.imbalance) < settled_imbalance * fine.imbalance)
      outcome.ending = Ending::imbalance;
  }
  Findings findings;
  findings.jumps = find_value_jumps(model, stage.scales);
  findings.floating_modes = check_anchors(model);
  std::vector<bool> &is_singular = outcome.estimate.is_singular;
  for (std::size_t vertex = 0; const bool has_jump : vertices_with(model, findings.jumps)) {
    is_singular[vertex] = is_singular[vertex] || has_jump;
    ++vertex;
  }
  const DefectCheck checks(model);
  Answer<Scalar> answer;
  for (std::size_t k = 0; k < stage.fields.size(); ++k) {
    if (k < stage.eigenvalues.size())
      findings.eigenvalue = stage.eigenvalues[k];
    findings.defects =
        checks.everywhere<Scalar>({stage.mesh, *stage.fields[k], stage.scales, is_singular,
                                   narrow<Scalar>(findings.eigenvalue.value_or(0))});
    Report report = pass_verdict_on_elements(model, outcome, findings, mean);
    report.size = nodes_by_variable(model, stage.mesh);
    report.n_patches = 1;
    report.n_cells = stage.mesh.size();
    report.n_dofs = run.n_dofs;
    add_quantities_of(report, model, stage, run, k);
    report.error =
        true_error(model, problem, stage, k, findings.floating_modes, outcome.estimate.is_singular);
    answer.push_back({stage.fields[k], std::move(report)});
  }
  return answer;
}

template Estimate estimate_between(const Model &, const Stage<double> &, const Stage<double> &);
template Estimate estimate_between(const Model &, const Stage<Complex> &, const Stage<Complex> &);
template Answer<double> element_answer(const Model &, const ProblemData &, ElementRun<double>);
template Answer<Complex> element_answer(const Model &, const ProblemData &, ElementRun<Complex>);

} // namespace ultradeal::internal

#include "stepping/run.h"

#include "iteration/scales.h"
#include "model/patch_values.h"
#include "model/sampling.h"

// The members of Run that take its steps.

namespace ultradeal::internal {
namespace {

/// The iteration's error adds up from step to step, and the dynamics magnify it more than the
/// method's own, which is far smaller at a step's end. So it is kept to this share of the
/// tolerance.
constexpr double iteration_share = 0.002;

/// A mesh is refined for the next step once its error is above the first share of the tolerance,
/// and then to the second, so that it lasts.
constexpr double early_refinement = 0.5;
constexpr double refinement_aim = 0.1;

constexpr int calm_steps_for_coarsening = 3;
constexpr std::size_t futile_refinements = 3;

/// A step of q points follows a growth by about e^(q / 2), and sees a peak that is as wide as the
/// distance between its points.
constexpr double growth_for_stage = 0.5;

/// The growth of disturbances is looked at with this share of the work.
constexpr double share_for_growth = 0.05;

/// A step this many roundings of the time long cannot hold its points.
constexpr double least_roundings = 200;

/// Each relaxation loosens the tolerance by the first factor. At the second even a jump passes.
constexpr double relaxation_factor = 10;
constexpr double loosest_tolerance = 0.03;

constexpr double steepening_of_shock = 5;

/// A step this many times the shortest is no longer cut for a switch that it does not see.
constexpr double closest_to_switch = 8;

/// An imbalance is the data's own if it is above this, and this many times the tolerance.
constexpr double least_run_imbalance = 1e-7;
constexpr double run_imbalance_contrast = 100;

/// Once the slabs take the first share of the limit, a run that would pass it by the second factor
/// is ended.
constexpr double telling_share = 0.05;
constexpr double hopeless_excess = 30;

} // namespace

void Run::advance() {
  try {
    if (is_at_breakpoint)
      start_segment();
    else
      take_step(0, true);
  } catch (const std::length_error &) {
    ending = RunEnding::memory;
  }
}

void Run::relax_to(double looser) {
  if (looser <= wanted)
    return;
  // A solution that was smooth, and has steepened by itself, is about to break.
  const auto length = [](const Slab &slab) { return slab.time.half_width(); };
  if (!model.is_linear && pace.is_hyperbolic && !is_relaxed &&
      length(std::ranges::max(evolution.slabs, {}, length)) > steepening_of_shock * steps.length)
    ending = ending.value_or(RunEnding::stalled);
  wanted = looser;
  is_relaxed = true;
  if (!ending)
    use_rule();
}

double Run::projected_bytes() const {
  const Range &run = model.problem.time.value();
  const double half_way = evolution.slabs[evolution.slabs.size() / 2].time.low;
  return bytes + bytes / 2 * (run.high - time()) / (time() - half_way);
}

std::optional<Step> Run::solve(StepSolver &with, const State &from, double end, const Step *before,
                               const Vector<double> &largest, std::optional<double> accuracy) {
  std::optional<Step> step = with.solve(from, end, end == plan.schedule.breakpoints()[goal], before,
                                        largest, accuracy.value_or(iteration_share * wanted));
  work_until_watch -= with.work;
  unpaced_work += std::exchange(with.work, 0);
  return step;
}

double Run::error_in_space(const Step &step, const StepSolver &with, bool only_at_end, double aim) {
  Matrix<double> columns = step.end.x.replicate(1, only_at_end ? 1 : 2);
  if (!only_at_end)
    columns.col(1) =
        Slab{step.time, nullptr, step.coefficients}.at(step.time.from_reference(-0.13));
  const auto response = [&] {
    const Vector<double> source =
        space->project([&](std::size_t p, unsigned int k, const Grid &grid) {
          return SampledFunction(step.scales[k] *
                                     generic_source(model.domain.box, k, model.domain.dimension),
                                 model.problem, "")
              .values_on<double>(lattice_on(model, (*mesh)[p], grid));
        });
    // A Green's function of a run is smoother at a corner than the response to any source there.
    return Vector<double>(space->to_layout(
        space->to_local(with.response(with.response(with.response(space->to_global(source)))))));
  };
  return control->error_of({*mesh, space->layout(),
                            space->to_layout(space->to_local(std::move(columns))), step.scales,
                            step.noise, response},
                           aim);
}

void Run::watch_growth(const TimeScales &scales, bool is_at_worst) {
  const Instability found = scales.instability(is_at_worst);
  longest_step = growth_for_stage * static_cast<double>(rule->n_stages()) / found.rate;
  work_until_watch = scales.work / share_for_growth;
  control->require(found.waves);
}

double Run::next_end() {
  const bool looks_again = !is_at_breakpoint && !solver->terms().empty() &&
                           (work_until_watch < 0 || steps.length > longest_step);
  if (looks_again)
    watch_growth(TimeScales(model, solver->terms(), steps.length, false), false);
  steps.length = std::min(steps.length, longest_step);
  const double breakpoint = plan.schedule.breakpoints()[goal];
  steps.length =
      std::min(steps.length,
               static_cast<double>(rule->n_stages()) *
                   plan.schedule.narrowest_between({time(), steps.next_end(time(), breakpoint)}));
  const double end = steps.next_end(time(), breakpoint);
  if (plan.schedule.has_moving_peaks())
    control->watch(plan.schedule.peaks_at(end));
  if (looks_again || is_at_breakpoint || plan.schedule.has_moving_peaks())
    if (std::optional<Mesh> required = control->as_required(*mesh))
      use_mesh(std::move(*required),
               evolution.slabs.size() == 1 ? initial_origin() : present_origin());
  return end;
}

double Run::shortest_step() const {
  return least_roundings * epsilon *
         std::max(std::abs(time()), epsilon * model.problem.time.value().half_width());
}

/// The step in which a comparison of an unknown turns is so short that what it may miss is
/// harmless.
double Run::error_of_switch(const Step &step) const {
  const double share = step.time.half_width() / model.problem.time.value().half_width();
  const bool matters = plan.schedule.has_state_switches() && share > wanted &&
                       step.time.high - time() > closest_to_switch * shortest_step();
  return matters &&
                 plan.schedule.switches_in({step.time, space->layout(),
                                            space->to_layout(space->to_local(step.coefficients))})
             ? infinity
             : 0;
}

void Run::heed_pace(bool is_rough) {
  const Pace::Advice advice = pace.after(std::exchange(unpaced_work, 0), is_rough, time());
  const double shortest = shortest_step();
  if ((advice == Pace::Advice::relax || (steps.length < shortest && is_rough)) &&
      wanted < loosest_tolerance) {
    relax_to(std::min(loosest_tolerance, relaxation_factor * wanted));
    steps.length = std::max(steps.length, relaxation_factor * shortest);
  } else if (advice != Pace::Advice::go_on || steps.length < shortest) {
    ending = ending.value_or(RunEnding::stalled);
  }
}

double Run::take_step(double layer, bool counts_jump) {
  double jump_before = infinity;
  for (std::vector<double> errors; !ending;) {
    const double end = next_end();
    std::optional<Step> step = solve(*solver, state, end, last ? &*last : nullptr, magnitudes[0]);
    const StepError found =
        step ? error_in_time(model, *space, control->shares_of_error(*mesh), state, *step)
             : StepError{infinity};
    // A jump that a shorter step does not lower comes from the change of mesh.
    const bool is_jump_lasting =
        !is_at_breakpoint && found.jump > std::exchange(jump_before, found.jump) / 2;
    const double in_time = std::max(counts_jump && !is_jump_lasting ? found.value() : found.tail,
                                    step ? error_of_switch(*step) : 0);
    if (in_time > wanted) {
      steps.reject(end - time(), in_time, wanted, rule->n_stages());
      if (const double length = layer_instead(layer, found.value()); length > 0)
        return length;
      heed_pace(found.is_rough && layer == 0);
      ending = ending && !step ? RunEnding::failed : ending;
      continue;
    }

    const double in_space = error_in_space(*step, *solver, false, refinement_aim * wanted);
    // In a transport, a finer mesh may only show more of the errors that the state has brought
    // along.
    errors.push_back(in_space);
    const bool is_futile = pace.is_hyperbolic && !is_at_breakpoint &&
                           errors.size() > futile_refinements &&
                           in_space > errors[errors.size() - 1 - futile_refinements] / 2;
    if (in_space > wanted && !is_futile &&
        refine(evolution.slabs.size() == 1 ? initial_origin() : present_origin(),
               !is_at_breakpoint)) {
      jump_before = infinity;
      // A smooth solution that was resolved a step ago needs few refinements.
      heed_pace(errors.size() > futile_refinements && layer == 0);
      continue;
    }
    steps.accept(*step, in_time, wanted, model.domain.dimension == 2 && !has_grid());
    keep(std::move(*step), std::max({in_time, in_space, is_jump_lasting ? found.jump : 0}),
         found.noise, !counts_jump && found.value() > wanted);
    if (in_space > wanted)
      relax_to(std::min(loosest_tolerance, 2 * in_space));
    else if (!ending && in_space > early_refinement * wanted)
      refine(present_origin(), true);
    else if (!ending && ++n_calm_steps >= calm_steps_for_coarsening)
      coarsen({});
    heed_pace(found.is_rough && in_time > wanted / relaxation_factor);
    break;
  }
  return 0;
}

void Run::keep(Step step, double error, double noise, bool is_in_layer) {
  evolution.slabs.push_back(
      {step.time, space->layout(), space->to_layout(space->to_local(step.coefficients))});
  bytes += sizeof(double) * static_cast<double>(evolution.slabs.back().coefficients.size());
  const double imbalance =
      imbalance_of(model, space->multipliers(), solver->term_sizes(), step.end.x, step.scales);
  SlabRecord &record = records.emplace_back(SlabRecord{mesh, step.magnitudes, step.scales,
                                                       std::max(error, imbalance),
                                                       std::max(noise, step.noise), is_in_layer});
  for (std::size_t vertex = 0; vertex < model.domain.vertices.size(); ++vertex)
    record.is_graded.push_back(control->is_graded(vertex));

  state = step.end;
  magnitudes[0] = step.magnitudes;
  for (std::size_t order = 1; order < magnitudes.size(); ++order)
    magnitudes[order] =
        magnitudes[order].cwiseMax(space->magnitudes(space->to_global(state.derivatives[order])));
  last = std::move(step);
  is_at_breakpoint = time() == plan.schedule.breakpoints()[goal];

  if (!is_in_layer && imbalance > std::max(least_run_imbalance, run_imbalance_contrast * wanted))
    ending = RunEnding::imbalance;
  else if (is_at_breakpoint && ++goal == plan.schedule.breakpoints().size())
    ending = RunEnding::finished;
  else if (bytes > plan.most_bytes ||
           (bytes > telling_share * plan.most_bytes &&
            projected_bytes() > hopeless_excess * plan.most_bytes &&
            2 * evolution.slabs[evolution.slabs.size() / 2].time.half_width() > steps.length / 2))
    ending = RunEnding::memory;
}

} // namespace ultradeal::internal

#include "algebra/random.h"
#include "stepping/run.h"

// The members of Run that start it, and start it again where its data switch.
//
// Data that jump or disagree make a solution whose scales in time and in space shrink to nothing at
// that moment. If the equation is a diffusion, those need not be resolved. Each step damps what it
// cannot follow, and Galerkin's method gets the slow modes right to twice its order. So a few equal
// steps, on the mesh that their end needs, leave an error within the tolerance.

namespace ultradeal::internal {
namespace {

/// Products of errors in a nonlinear term do not cancel. Below this tolerance, the layer after a
/// full jump shrinks by the power that keeps their integral in proportion to it. A first step
/// across such a jump shows at least the last number as its error.
constexpr double nonlinear_tolerance = 1e-4;
constexpr double nonlinear_power = 2. / 3;
constexpr double error_of_jump = 0.01;

/// Measured: each step of a layer gains so many digits.
constexpr double digits_for_step = 1.6;

/// A layer is halved at most so often to find a length in which each lasting wave can be followed.
constexpr int most_layer_halvings = 12;

/// After a failure, a layer is tried again so often, each time this much shorter.
constexpr int most_layer_tries = 8;
constexpr double layer_shrinking = 4;

/// One step with so few points, over this share of a layer, is about as steep as the solution at
/// its end. It finds the mesh at little cost.
constexpr Index stages_for_mesh = 4;
constexpr double share_for_mesh = 0.6;
constexpr double layer_aim = 0.3;

/// Measured: the next step can be this share of the layer.
constexpr double share_after_layer = 0.75;

int steps_for_layer(double tolerance) {
  return static_cast<int>(std::ceil(-std::log10(tolerance) / digits_for_step)) + 2;
}

} // namespace

/// It is 0 unless the equation damps all the waves that the layer's steps cannot follow.
double Run::layer_length(const TimeScales &scales) const {
  if (model.problem.is_lumped || !control->has_polynomials())
    return 0;
  const double decay = -std::log(wanted);
  double length = std::min(corner_reach * (plan.schedule.breakpoints()[goal] - time()),
                           plan.schedule.next_wanted(time()) - time());
  // In one variable it costs little to keep a layer within the neighbourhoods of the vertices.
  if (model.domain.dimension == 1)
    length = std::min(length, decay / scales.decay_rate(decay / corner_reach));
  length *= layer_share;
  for (int halvings = 0; halvings < most_layer_halvings; ++halvings, length /= 2)
    if (scales.fastest_lasting(length, decay) * length <
        static_cast<double>(steps_for_layer(wanted) * rule->n_stages()))
      return length;
  return 0;
}

double Run::layer_instead(double layer, double roughness) const {
  if (!model.is_linear)
    layer *= std::min(1., std::pow(wanted / nonlinear_tolerance /
                                       std::pow(std::min(1., roughness / error_of_jump), 2),
                                   nonlinear_power));
  return steps.length < layer / steps_for_layer(wanted) ? layer : 0;
}

void Run::start_segment() {
  const double duration = plan.schedule.breakpoints()[goal] - time();
  const TimeScales scales(model,
                          solver->terms_at(state, time() + corner_reach * corner_reach * duration),
                          corner_reach * duration, true);
  const std::optional<IllPosedness> misplaced = find_ill_posedness(model);
  if ((ill_posedness = misplaced ? misplaced->cause : scales.ill_posedness())) {
    ending = RunEnding::ill_posed;
    return;
  }
  const double layer = layer_length(scales);
  is_damped = layer > 0;
  if (const bool is_wave = model.is_linear && scales.fastest_lasting(duration, 1) * duration >
                                                  static_cast<double>(rule->n_stages());
      is_wave != std::exchange(is_linear_wave, is_wave))
    use_rule();
  watch_growth(scales, true);
  last.reset();
  // Two runs with the same steps would have the same rounding error, and not show it.
  steps = StepControl(corner_reach * duration * (1 + 0.3 * pseudo_random(std::ilogb(wanted))));

  const Mesh start = *mesh;
  const Origin origin =
      evolution.slabs.size() == 1 ? initial_origin() : (layer > 0 ? present_origin() : Origin());
  const bool is_first = evolution.slabs.size() == 1;
  if (is_first)
    constrain_state(origin);
  if (const double length = take_step(layer, layer > 0 || model.problem.is_lumped); length > 0)
    cross_layer(length, start, origin);
  evolution.starts_roughly =
      evolution.starts_roughly || (is_first && records.size() > 1 && records[1].is_in_layer);
}

/// Returns false if the iteration fails.
bool Run::fit_mesh_to(double end, const Origin &origin) {
  const RadauRule short_rule(stages_for_mesh);
  for (;;) {
    StepSolver trial(model, *space, short_rule);
    const std::optional<Step> step =
        solve(trial, state, end, nullptr, magnitudes[0],
              trial.has_fixed_derivative ? std::optional(infinity) : std::nullopt);
    if (!step)
      return false;
    if (error_in_space(*step, trial, true, layer_aim * wanted) <= wanted / 2 || !refine(origin)) {
      coarsen(origin);
      return true;
    }
  }
}

/// Equal steps until one meets the tolerance in time. None if that takes too many.
std::optional<std::vector<Step>> Run::steps_across(double length) {
  const int most = steps_for_layer(wanted);
  std::vector<Step> taken;
  while (std::ssize(taken) < most) {
    const State &from = taken.empty() ? state : taken.back().end;
    std::optional<Step> step = solve(*solver, from, from.time + length / most, nullptr,
                                     taken.empty() ? magnitudes[0] : taken.back().magnitudes);
    if (!step)
      break;
    const bool is_resolved =
        error_in_time(model, *space, control->shares_of_error(*mesh), from, *step).value() <=
        wanted;
    taken.push_back(std::move(*step));
    if (is_resolved)
      return taken;
  }
  return std::nullopt;
}

void Run::cross_layer(double length, const Mesh &start, const Origin &origin) {
  use_mesh(start, origin);
  for (int tries = 0; tries < most_layer_tries; ++tries, length /= layer_shrinking) {
    std::optional<std::vector<Step>> taken =
        fit_mesh_to(time() + share_for_mesh * length, origin) ? steps_across(length) : std::nullopt;
    double error = 0;
    while (taken &&
           (error = error_in_space(taken->back(), *solver, false, layer_aim * wanted)) > wanted &&
           refine(origin))
      taken = steps_across(length);
    if (!taken)
      continue;
    // The polynomials overshoot in a layer, which must not set the scales.
    const Vector<double> largest = magnitudes[0].cwiseMax(space->magnitudes(taken->back().end.x));
    steps = StepControl(share_after_layer * (taken->back().time.high - time()));
    for (Step &step : *taken) {
      const bool is_last = &step == &taken->back();
      step.magnitudes = largest;
      keep(std::move(step), is_last ? error : 0, 0, !is_last);
    }
    unpaced_work = 0;
    return;
  }
  ending = RunEnding::failed;
}

} // namespace ultradeal::internal

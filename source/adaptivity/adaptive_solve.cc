#include "adaptivity/adaptive_solve.h"

#include "adaptivity/p_refinement.h"
#include "adaptivity/plate_vertices.h"
#include "expression/input_error.h"

#include "iteration/scales.h"
#include "model/growth.h"
#include "model/mode_sizes.h"
#include "model/patch_values.h"
#include <fmt/ranges.h>

namespace ultradeal::internal {
namespace {

/// An error estimate below this is rounding error, and leaves no room for a seed in the data.
constexpr double least_seed = 5e-14;

/// Continuation that stops within this of where it did before has met a fold, not a coarse mesh.
constexpr double same_place = 0.02;

/// Patches that are within this of the solution are not far from their last refinement.
constexpr double unresolved_error = 1e-4;

/// A resonant mode is found to about the square root of rounding error.
constexpr double null_vector_defect = 1e-6;

/// An imbalance is the data's own if it is above their rounding error, and if it is this many times
/// the solution's error, or its own change with the resolution.
constexpr double least_imbalance = 1e-11;
constexpr double imbalance_contrast = 100;

/// Measured: with this many coefficients, patches that are all alike cost more than one large
/// patch, which needs about this share of them in each variable. Its Schur forms limit its size.
constexpr double work_for_large_patch = 10'000;
constexpr double share_for_large_patch = 0.6;
constexpr Index largest_large_patch = 1100;

/// A derivative magnifies the solution's rounding error by at least this factor.
constexpr double goal_rounding = 100;

/// A solution is taken to change by this many times its size across the domain, where an edge is
/// off its curve, or its data are read beside it.
constexpr double steepness = 10;

/// An error that a refinement does not divide by this is rounding error.
constexpr double least_gain = 2;

/// The size of one series that would be as fine as the coarsest patch.
Size resolution_of(const Domain &domain, const Mesh &mesh) {
  Coordinates least{infinity, infinity, infinity};
  for (const Patch &patch : mesh)
    for (const int axis : all_axes)
      least[axis] = std::min(least[axis], static_cast<double>(patch.size[axis]) *
                                              domain.span[axis].half_width() /
                                              half_widths_of(domain, patch)[axis]);
  return {std::lround(least[0]), std::lround(least[1]), std::lround(least[2])};
}

/// Whether at least half of the domain has tails near the largest, as with waves but not with a
/// peak.
template <typename Scalar>
bool is_evenly_unresolved(const Model &model, const Stage<Scalar> &stage) {
  constexpr double near_largest = 0.03;
  std::vector<double> tails(stage.mesh.size());
  for (std::size_t p = 0; p < tails.size(); ++p)
    tails[p] = decay_of(model, stage.fields, stage.scales, p, false).tail(stage.mesh[p].size);
  const double largest = std::ranges::max(tails);
  double share = 0;
  for (std::size_t p = 0; p < tails.size(); ++p)
    if (tails[p] >= near_largest * largest)
      share += stage.mesh[p].extents[0].width() * stage.mesh[p].extents[1].width();
  return share >= 0.5;
}

template <typename Scalar>
class AdaptiveLoop {
public:
  explicit AdaptiveLoop(const Scheme<Scalar> &scheme)
      : scheme(scheme), model(scheme.model), outcome{{}, Estimate(model.domain)} {}

  Outcome<Scalar> run() {
    if (scheme.make_grid_rule)
      patch_rule = scheme.make_grid_rule();
    else if (scheme.separable != nullptr)
      begin_polynomial(scheme.bounds);
    else
      begin_patches();
    start(refinement().first(), nullptr);
    std::optional<Ending> ending;
    try {
      while (!ending)
        ending = step();
    } catch (const std::length_error &) {
      ending = Ending::memory;
    }
    if (settled)
      return std::move(*settled);
    // Two meshes that share patches share their error, so their difference cannot show that the
    // tolerance is met.
    if (patch_rule && *ending > Ending::rounding && !outcome.estimate.is_conclusive &&
        outcome.estimate.value() <= scheme.tolerance)
      outcome.estimate.errors.inner =
          best ? std::max(best->estimate.value(), outcome.estimate.value()) : 1;
    // Past the best stage, finer patches may only have added rounding error.
    if (best && *ending == Ending::ill_conditioned && best->estimate.value() < unresolved_error)
      ending = Ending::rounding;
    if (best && *ending >= Ending::rounding && *ending <= Ending::too_much_work &&
        best->estimate.value() < outcome.estimate.value())
      outcome = *best;
    outcome.ending = *ending;
    if (!patch_rule && outcome.ending <= Ending::maximum_size)
      finish_polynomial();
    return std::move(outcome);
  }

private:
  /// The one choice of a back end: the separable one for as long as one polynomial covers the
  /// domain.
  BackEnd<Scalar> &back_end() { return patches ? *patches : *scheme.separable; }
  Refinement<Scalar> &refinement() { return patch_rule ? *patch_rule : *p_refinement; }

  void begin_polynomial(const SizeBounds &bounds) {
    p_refinement.emplace(model, back_end(), bounds, scheme.tolerance, scheme.has_rough_data,
                         std::ranges::count(scheme.singular_vertices, true) > 0);
  }

  void begin_patches() {
    patches = scheme.make_patches();
    patch_rule = std::make_unique<HpRefinement<Scalar>>(
        model, *patches, &scheme.checks, scheme.limits, scheme.tolerance, scheme.singular_vertices);
  }

  Stage<Scalar> solve(const Mesh &mesh, const Stage<Scalar> *earlier) {
    if (const Size size = mesh[0].size; scheme.progress && mesh.size() == 1)
      scheme.progress(fmt::format("solving with {} coefficients",
                                  fmt::join(std::span(size).first(model.domain.dimension), " x ")));
    else if (scheme.progress)
      scheme.progress(fmt::format("solving on {} patches with {} coefficients", mesh.size(),
                                  count_coefficients(mesh)));
    Stage<Scalar> stage = back_end().solve(mesh, earlier);

    const double shift = model.domain.is_mapped() && model.may_hide_jump ? inset_from_jump : 0;
    stage.rounding = std::max({stage.rounding, unavoidable_pollution(model, stage),
                               steepness * (model.domain.error + shift)});
    return stage;
  }

  /// A stage that is compared with none before it.
  void start(const Mesh &mesh, const Stage<Scalar> *guess) {
    outcome.stage = solve(mesh, guess);
    outcome.estimate = outcome.stage.failure ? Estimate(model.domain)
                                             : refinement().assess(outcome.stage, nullptr);

    best.reset();
  }

  /// Waves that fill the domain take fewest coefficients in one polynomial.
  bool try_large_patch(const Mesh &mesh) {
    SizeBounds bounds{resolution_of(model.domain, mesh),
                      {largest_large_patch, largest_large_patch}};
    const Index count = count_coefficients(mesh);
    if (!patch_rule || !scheme.allows_large_patch || scheme.limits.is_sketch ||
        has_tried_large_patch || 2 * bounds.least[0] * bounds.least[1] < count ||
        static_cast<double>(count * model.n_unknowns()) < work_for_large_patch ||
        outcome.estimate.value() < unresolved_error || !is_evenly_unresolved(model, outcome.stage))
      return false;
    for (const int axis : {0, 1}) {
      bounds.least[axis] = std::max<Index>(
          largest_patch_size + 1,
          std::lround(share_for_large_patch * static_cast<double>(bounds.least[axis])));
      if (!scheme.bounds.is_fixed(axis))
        bounds.most[axis] = std::min(bounds.most[axis], scheme.bounds.most[axis]);
      if (2 * bounds.least[axis] > bounds.most[axis])
        return false;
    }
    has_tried_large_patch = true;
    patch_rule.reset();
    begin_polynomial(bounds);
    const Stage<Scalar> guess = outcome.stage;
    start(refinement().first(), &guess);
    return true;
  }

  bool recover() {
    if (scheme.find_start && !std::exchange(has_sought_start, true))
      if (const std::optional<Stage<Scalar>> found = scheme.find_start()) {
        start(unchanged(found->mesh), &*found);
        return true;
      }
    const double reached = outcome.stage.failure->reached;
    const std::optional<Mesh> finer = patch_rule->after_failure(outcome.stage.mesh);
    if (!finer ||
        (reached > 0 && std::abs(reached - std::exchange(reached_before, reached)) < same_place))
      return false;
    start(*finer, nullptr);
    return true;
  }

  std::optional<Ending> step() {
    Stage<Scalar> &stage = outcome.stage;
    if (stage.failure && !patch_rule)
      return leave_polynomial();
    if (stage.failure)
      return recover() ? std::nullopt : std::optional(Ending::solver_failed);
    const std::variant<Mesh, Ending> next = refinement().next(stage);
    if (const Ending *limit = std::get_if<Ending>(&next)) {
      if (stage.has_stalled)
        return Ending::solver_failed;
      if (*limit == Ending::fixed_size && stage.rounding >= ruinous_rounding &&
          !scheme.has_rough_data)
        return diagnosis();
      return *limit;
    }
    if (try_large_patch(std::get<Mesh>(next)))
      return std::nullopt;
    const Stage<Scalar> coarse = std::exchange(stage, solve(std::get<Mesh>(next), &stage));
    // Where GMRES gives up on a finer grid, the last solution still stands.
    if (stage.failure && stage.failure->cause == Failure::Cause::linear_solver &&
        model.domain.dimension == 3) {
      stage = coarse;
      return Ending::solver_failed;
    }
    if (stage.failure) {
      outcome.estimate = Estimate(model.domain);
      return std::nullopt;
    }
    const RegionalErrors gaps = difference(model, coarse, stage);
    const Estimate &estimate = outcome.estimate = refinement().assess(stage, &gaps);
    if (patch_rule && estimate.is_conclusive &&
        (!best || estimate.value() < best->estimate.value()))
      best = outcome;
    const std::optional<Ending> ending = judge(coarse);
    if (ending && *ending <= Ending::rounding) {
      if (scheme.limits.is_sketch)
        return ending;
      if (is_fine_enough())
        return scheme.goals && pursue_goals(*ending) ? std::nullopt : ending;
      best.reset();
      return refinement().require(outcome.needed_size) ? std::nullopt
                                                       : std::optional(Ending::hidden_growth);
    }
    if (!patch_rule && scheme.make_patches &&
        ending.value_or(Ending::too_slow) == Ending::too_slow &&
        p_refinement->is_held_by_vertices(stage))
      return leave_polynomial();
    return ending;
  }

  /// Keeps the converged stage that serves the goals best. Returns whether to refine further.
  bool pursue_goals(Ending ending) {
    const double error = std::ranges::max(scheme.goals(outcome.stage));
    const double gain = std::exchange(last_goal_error, error) / error;
    if (!settled || error < least_goal_error) {
      least_goal_error = error;
      outcome.ending = ending;
      if (!patch_rule)
        finish_polynomial();
      settled = outcome;
    }
    if (error <= std::max(scheme.tolerance, goal_rounding * outcome.stage.rounding) ||
        gain < least_gain || settled->ending > Ending::rounding)
      return false;
    if (patch_rule) {
      patch_rule->pursue(scheme.goals, outcome.stage);
      return true;
    }
    // Two more such gains would not be enough, which shows a singular corner.
    if (scheme.make_patches && (gain * gain < error / scheme.tolerance ||
                                std::ranges::count(outcome.estimate.is_singular, true) > 0)) {
      last_goal_error = infinity;
      leave_polynomial();
      return true;
    }
    Size larger = outcome.stage.mesh[0].size;
    for (int axis = 0; axis < model.domain.dimension; ++axis)
      larger[axis] += larger[axis] / 2;
    return refinement().require(larger);
  }

  std::optional<Ending> leave_polynomial() {
    if (scheme.may_step && !settled)
      return Ending::needs_steps;
    if (!scheme.make_patches)
      return Ending::solver_failed;
    begin_patches();
    start(refinement().first(), nullptr);
    return std::nullopt;
  }

  std::optional<Ending> judge(const Stage<Scalar> &coarse) {
    const Stage<Scalar> &stage = outcome.stage;
    const Estimate &estimate = outcome.estimate;
    const double least_rounding = std::min(stage.rounding, coarse.rounding);
    if (stage.has_stalled)
      return Ending::solver_failed;
    if (least_rounding >= ruinous_rounding && !scheme.has_rough_data)
      return diagnosis();
    if (is_out_of_balance(
            std::min(estimate.value(),
                     std::max(stage.rounding, std::abs(stage.imbalance - coarse.imbalance)))))
      return Ending::imbalance;
    if (estimate.is_conclusive && estimate.value() <= scheme.tolerance)
      return Ending::converged;
    if (estimate.has_levelled_off ||
        (estimate.is_conclusive &&
         estimate.difference <=
             agreement * std::min(stage.rounding + coarse.rounding, 10 * least_rounding)))
      return Ending::rounding;
    return estimate.is_hopeless ? std::optional(Ending::too_slow) : std::nullopt;
  }

  bool is_out_of_balance(double error) const {
    return outcome.stage.imbalance > std::max(least_imbalance, imbalance_contrast * error);
  }

  /// Rounding error that rules the solution proves no resonance: the discretisation, or growth in
  /// time, may be the cause. The proof is a mode that meets the user's equations without their
  /// data.
  Ending diagnosis() {
    if (!model.is_linear || model.problem.spectrum || start_of(model.problem))
      return Ending::ill_conditioned;
    const FieldPointer<Scalar> mode = back_end().response();
    const Mesh &mesh = outcome.stage.mesh;
    const Vector<double> own = (outcome.stage.scales.array() > 0).select(outcome.stage.scales, 1);
    const double scale = largest_relative(magnitudes_of(model, mesh, *mode), own);
    const std::vector<bool> all(model.domain.vertices.size(), true);
    const Defects defects =
        scheme.checks.template everywhere<Scalar>({mesh, *mode, scale * own, all, 0, true});
    return std::isnormal(scale) && std::max(defects.equations.relative,
                                            defects.conditions.relative) < null_vector_defect
               ? Ending::resonance
               : Ending::ill_conditioned;
  }

  /// Whether the resolution could show a growing disturbance, or a mode near the shift.
  bool is_fine_enough() {
    const Stage<Scalar> &stage = outcome.stage;
    const Size size = resolution_of(model.domain, stage.mesh);
    Size &needed = outcome.needed_size = {};
    if (model.problem.spectrum)
      for (int axis = 0; axis < model.domain.dimension; ++axis)
        needed[axis] = std::lround(size_for_modes(model, axis, stage.eigenvalues));
    else if (outcome.estimate.value() >= least_seed && !model.domain.is_mapped() &&
             model.domain.dimension < 3)
      needed = size_for_growth(model.problem, values_of(*stage.fields[0], 0), size);
    return needed[0] <= size[0] && needed[1] <= size[1] && needed[2] <= size[2];
  }

  void finish_polynomial() {
    if (outcome.stage.rounding < ruinous_rounding)
      back_end().finish(outcome.stage);
    const bool was_checked = outcome.ending <= Ending::rounding;
    p_refinement->check_fixed_sizes(outcome.estimate, outcome.ending, [&](const Mesh &larger) {
      return difference(model, outcome.stage, solve(larger, nullptr));
    });
    if (is_out_of_balance(outcome.estimate.value()))
      outcome.ending = Ending::imbalance;
    else if (!was_checked &&
             (outcome.ending <= Ending::rounding || outcome.estimate.value() <= scheme.tolerance) &&
             !is_fine_enough())
      outcome.ending = Ending::hidden_growth;
  }

  const Scheme<Scalar> &scheme;
  const Model &model;
  std::unique_ptr<BackEnd<Scalar>> patches;
  std::optional<PRefinement<Scalar>> p_refinement;
  /// For patches or a grid.
  std::unique_ptr<Refinement<Scalar>> patch_rule;
  Outcome<Scalar> outcome;
  std::optional<Outcome<Scalar>> best, settled;
  double last_goal_error = infinity, least_goal_error = infinity;

  bool has_tried_large_patch = false, has_sought_start = false;
  double reached_before = -1;
};

} // namespace

template <typename Scalar>
Outcome<Scalar> solve_adaptively(const Scheme<Scalar> &scheme) {
  try {
    return AdaptiveLoop<Scalar>(scheme).run();
  } catch (const std::length_error &error) {
    throw InputError("the problem is too large: {}.{}", error.what(),
                     scheme.separable != nullptr ? " Lower the Size, or set it to auto." : "")
        .in(scheme.separable != nullptr ? "Solver/Size" : "Problem/Domain");
  }
}

template Outcome<double> solve_adaptively(const Scheme<double> &);
template Outcome<Complex> solve_adaptively(const Scheme<Complex> &);

} // namespace ultradeal::internal

#include "adaptivity/hp_refinement.h"

#include "adaptivity/patch_shape.h"
#include "adaptivity/plate_vertices.h"

#include "model/well_posedness.h"

namespace ultradeal::internal {
namespace {

/// That step is taken when no indicator is above this multiple of the target.
constexpr double near_target = 30;

/// Nor is it taken while an error above the target decays more slowly than this.
constexpr double slowest_useful_rate = 0.5;

/// The error after it is taken to be this multiple of what the indicators predict, and at least
/// this share of the difference: no extrapolation promises more than one digit.
constexpr double extrapolation_safety = 2;
constexpr double least_share_of_difference = 0.1;

/// A tail above this resolves nothing yet. Nor do any, however small, if two solves differ by the
/// second.
constexpr double unresolved_tail = 1e-2;
constexpr double unresolved_difference = 0.5;

/// Slow convergence is no reason to stop below this much work, about a second's.
constexpr double hp_patience = 6e4;
/// A front looks like a jump until it is resolved, so smooth formulas get more if their error is
/// above the first of these.
constexpr double least_front = 1e-5;
constexpr double patience_with_front = 5e5;
constexpr std::size_t most_stages = 120;

/// A coarse problem may have no solution where the true one has, so a failure is tried again up to
/// this many coefficients, by dimension.
constexpr std::array<Index, 2> most_retried{3000, 12'000};

bool is_formula_smooth(const Model &model) {
  return std::ranges::none_of(model.equations,
                              [](const Residual &equation) { return equation.graph->may_jump; });
}

} // namespace

template <typename Scalar>
HpRefinement<Scalar>::HpRefinement(const Model &model, BackEnd<Scalar> &back_end,
                                   const DefectCheck *checks, HpLimits limits, double tolerance,
                                   std::vector<bool> jumps)
    : model(model), back_end(back_end), checks(checks), limits(limits), tolerance(tolerance),
      may_grade(is_smoothing(model)), has_jump(std::move(jumps)),
      sizes(sizes_for(model, limits.patch_size, limits.cheapest_size)),
      slack(slack_for(model, tolerance)), grading(model, sizes, slack), edge_grading(sizes),
      target(slack * tolerance / 2) {
  has_jump.resize(model.domain.vertices.size());
  for (std::size_t vertex = 0; vertex < has_jump.size() && may_grade; ++vertex)
    grading.set_graded(vertex, has_jump[vertex]);
}

template <typename Scalar>
double HpRefinement<Scalar>::work_of(const Mesh &mesh) const {
  return static_cast<double>(count_coefficients(mesh)) * std::pow(model.n_unknowns(), 2);
}

template <typename Scalar>
Mesh HpRefinement<Scalar>::first() {
  // A coefficient gains about two digits for an entire function on a few patches.
  const Index n =
      std::clamp(rounded_to_even(static_cast<double>(sizes.least) - std::log10(tolerance) / 2),
                 sizes.least, sizes.most);
  for (int axis = 0; axis < model.domain.dimension && model.problem.spectrum; ++axis)
    least[axis] = size_for_spectrum(model);
  const Mesh mesh = coarse_mesh(model.domain, model.domain.uniform_size(n));
  return at_least(may_grade ? with_balanced_ends(model, mesh) : mesh);
}

template <typename Scalar>
bool HpRefinement<Scalar>::require(Size wanted) {
  least = {std::max(least[0], wanted[0]), std::max(least[1], wanted[1])};
  return static_cast<double>(std::max<Index>(1, least[0]) * std::max<Index>(1, least[1])) *
             std::pow(model.n_unknowns(), 2) <
         limits.work / 4;
}

template <typename Scalar>
Mesh HpRefinement<Scalar>::at_least(Mesh mesh) const {
  Mesh result;
  while (!mesh.empty()) {
    Patch patch = mesh.back();
    mesh.pop_back();
    ByAxis<bool> is_coarse{};
    for (int axis = 0; axis < model.domain.dimension; ++axis) {
      const Index wanted = rounded_to_even(static_cast<double>(least[axis]) *
                                           half_widths_of(model.domain, patch)[axis] /
                                           model.domain.span[axis].half_width());
      is_coarse[axis] = wanted > std::max(sizes.most, patch.size[axis]);
      patch.size[axis] = is_coarse[axis] ? patch.size[axis] : std::max(patch.size[axis], wanted);
    }
    if (is_coarse[0] || is_coarse[1])
      add_halves(mesh, patch, is_coarse);
    else
      result.push_back(patch);
  }
  std::ranges::reverse(result);
  return result;
}

template <typename Scalar>
std::optional<Mesh> HpRefinement<Scalar>::after_failure(const Mesh &mesh) const {
  Mesh finer;
  for (Patch patch : mesh) {
    const bool is_large = 3 * std::ranges::max(patch.size) > 2 * sizes.most;
    for (int axis = 0; axis < model.domain.dimension && !is_large; ++axis)
      patch.size[axis] = rounded_to_even(1.4 * static_cast<double>(patch.size[axis]));
    add_halves(finer, patch, {is_large, is_large && model.domain.dimension == 2});
  }
  if (limits.is_sketch ||
      count_coefficients(finer) * model.n_unknowns() >
          most_retried.at(model.domain.dimension - 1) ||
      work_of(finer) > limits.work)
    return std::nullopt;
  return finer;
}

template <typename Scalar>
void HpRefinement<Scalar>::pursue(Goals<Scalar> given, const Stage<Scalar> &stage) {
  goals = std::move(given);
  convergence = {};
  last_difference = infinity;
  measure(stage);
}

template <typename Scalar>
double HpRefinement<Scalar>::largest_error(const Stage<Scalar> &stage, double wanted) {
  target = wanted / 2;
  measure(stage);
  return worst;
}

/// What the difference after the step that refines all does not show: the error of the patches that
/// it spared, of those on which it gained little, and of powers toward edges.
template <typename Scalar>
double HpRefinement<Scalar>::unseen_error(const Mesh &mesh) const {
  double error = spared_error;
  for (std::size_t p = 0; p < mesh.size(); ++p)
    for (int axis = 0; axis < model.domain.dimension && !grading.is_in_neighbourhood(mesh[p]);
         ++axis)
      if (!indicators[p].is_noise[axis] &&
          is_algebraic(indicators[p].decay, axis, mesh[p].size[axis]))
        error = std::max(error, indicators[p].errors[axis]);
  return std::max(error / slack, edge_error);
}

template <typename Scalar>
Estimate HpRefinement<Scalar>::assess(const Stage<Scalar> &stage,
                                      const RegionalErrors *difference) {
  is_unresolved = difference != nullptr && difference->inner > unresolved_difference;
  const double before = worst;
  const double vertex_change = measure(stage);
  ++n_stages;
  if (const double work = work_of(stage.mesh); work >= 2 * last_work) {
    convergence.add(std::sqrt(work / last_work), worst);
    last_work = work;
  }
  Estimate estimate(model.domain);
  if (difference == nullptr)
    return estimate;

  estimate.is_conclusive =
      has_refined_all && std::ranges::none_of(indicators, &Indicator::has_doubt);
  estimate.is_singular = singular_among(*difference, tolerance, stage.rounding);
  for (std::size_t vertex = 0; vertex < estimate.is_singular.size() && may_grade; ++vertex)
    estimate.is_singular[vertex] = grading.is_graded(vertex);
  estimate.difference = std::max(edge_error, difference->largest(estimate.is_singular));
  // If the error falls by the factor q, what is left of it is q / (1 - q) times the difference.
  const double q =
      std::min(0.9, std::max(vertex_change, worst > stage.rounding ? worst / before : 0));
  // A difference that the tails do not explain may be noise, which no refinement lowers.
  const bool is_explained = has_refined_all && estimate.difference > agreement * stage.rounding &&
                            estimate.difference < near_target * before;
  // No more credit is taken than the tolerance needs.
  const double least_share =
      std::clamp(tolerance / 2 / estimate.difference, least_share_of_difference, 1.);
  const double share = std::max(is_explained ? least_share : 1,
                                has_refined_all ? extrapolation_safety * q / (1 - q) : 1);
  estimate.errors = {model.domain,
                     std::max(stage.rounding, has_refined_all ? unseen_error(stage.mesh) : worst),
                     stage.rounding};
  estimate.errors.include(*difference, share);
  for (std::size_t vertex = 0; vertex < estimate.is_singular.size(); ++vertex)
    if (double &error = estimate.errors.near_vertices[vertex]; estimate.is_singular[vertex]) {
      error = std::max(error, difference->near_vertices[vertex]);
      estimate.is_singular[vertex] = error > std::max(tolerance, stage.rounding);
    }

  if (has_refined_all && estimate.value() > tolerance) {
    // If no patch shows an error, what refining all of them does not lower is rounding error.
    estimate.has_levelled_off =
        estimate.is_conclusive && worst <= near_target * std::max(lowest_target, stage.rounding) &&
        estimate.difference > last_difference / 2 && estimate.difference < ruinous_rounding;
    last_difference = estimate.difference;
    target =
        std::max(lowest_target,
                 std::min(target, worst * std::max(polluted_share, tolerance / estimate.value())));
  }
  estimate.order = convergence.order().value_or(0);
  estimate.is_hopeless =
      last_work >= (may_grade && worst > least_front && is_formula_smooth(model)
                        ? patience_with_front
                        : hp_patience) &&
      convergence.is_algebraic() && near_target * worst > before &&
      convergence.best_hope(std::sqrt(limits.work / last_work)) > near_target * tolerance;
  return estimate;
}

template <typename Scalar>
std::variant<Mesh, Ending> HpRefinement<Scalar>::next(const Stage<Scalar> &stage) {
  const Mesh mesh = unchanged(stage.mesh);
  std::vector<int> levels(model.domain.vertices.size());
  const auto is_graded = [&](const Patch &patch) {
    return Grading::is_innermost(patch) && grading.is_graded(grading.vertex_of(patch));
  };
  // A vertex that is yet to be explored gets pieces of a lower degree, which is no refinement of
  // all.
  bool has_new_vertex = false;
  for (const Patch &patch : mesh)
    has_new_vertex = has_new_vertex || grading.spans_graded_vertex(patch) ||
                     (is_graded(patch) && !grading.is_measured(grading.vertex_of(patch)));
  bool is_slow = false;
  for (std::size_t p = 0; p < mesh.size(); ++p)
    for (int axis = 0; axis < model.domain.dimension && !is_graded(mesh[p]); ++axis)
      is_slow = is_slow ||
                (!indicators[p].is_noise[axis] &&
                 indicators[p].errors[axis] > 2 * std::max(target, stage.rounding) &&
                 !edge_grading.is_graded(mesh[p], indicators[p], axis) &&
                 indicators[p].decay.final_rate(axis, mesh[p].size[axis]) > slowest_useful_rate);

  has_refined_all = !model.problem.time && !has_new_vertex &&
                    worst <= near_target * std::max(target, stage.rounding / agreement) &&
                    std::ranges::none_of(indicators, &Indicator::has_doubt) && !is_slow;

  // While a vertex is explored, or nothing is resolved, smaller errors may be the pollution of
  // that.
  const double aim = has_new_vertex || worst > unresolved_tail ? polluted_share * worst : 0;
  const PatchRule rule{model.domain.dimension,
                       sizes,
                       sizes.most + (limits.patch_size > 0 ? size_step : 2 * size_step),
                       grading,
                       edge_grading,
                       target,
                       aim,
                       has_refined_all,
                       may_grade && has_cut && worst > target,
                       is_unresolved};
  const double vertex_target = rule.target_of_grading();
  for (std::size_t p = 0; p < mesh.size(); ++p)
    if (const std::size_t vertex = grading.vertex_of(mesh[p]); is_graded(mesh[p]))
      levels[vertex] =
          std::max({levels[vertex],
                    has_refined_all || !grading.is_measured(vertex)
                        ? grading.levels_for(vertex, pollution_step)
                        : 0,
                    indicators[p].error() > vertex_target
                        ? grading.levels_needed(mesh[p], indicators[p].decay, vertex_target)
                        : 0});
  Mesh finer;
  for (std::size_t p = 0; p < mesh.size(); ++p)
    if (grading.spans_graded_vertex(mesh[p]))
      add_halves(finer, mesh[p],
                 {mesh[p].extents[0].width() == 1, mesh[p].extents[1].width() == 1});
    else if (!is_graded(mesh[p]) && halvings_left(model, mesh[p]) > 0)
      rule.add_refined(finer, mesh[p], indicators[p]);
    else if (const int own =
                 std::min(levels[grading.vertex_of(mesh[p])], halvings_left(model, mesh[p]));
             own > 0)
      grading.add_pieces(finer, mesh[p], indicators[p].decay, own, vertex_target);
    else
      finer.push_back(mesh[p]);
  finer = at_least(std::move(finer));
  spared_error = 0;
  for (std::size_t p = 0; p < mesh.size(); ++p)
    // Pollution adds up, and a local error does not.
    if (const double error = indicators[p].error();
        rule.spares(mesh[p], indicators[p]) && !is_graded(mesh[p]))
      spared_error = grading.is_in_neighbourhood(mesh[p]) ? std::hypot(spared_error, error)
                                                          : std::max(spared_error, error);
  has_cut = finer.size() > mesh.size();
  if (work_of(finer) > limits.work || n_stages > most_stages)
    return Ending::too_much_work;
  if (!std::ranges::equal(finer, mesh, {}, &Patch::size, &Patch::size))
    return finer;
  // Patches that are down to rounding error cannot be halved. A doubt that no refinement follows
  // must not hold back the estimate.
  if (std::ranges::none_of(indicators, &Indicator::has_doubt))
    return Ending::too_slow;
  for (Indicator &indicator : indicators)
    indicator.is_in_doubt = {};
  return next(stage);
}

template class HpRefinement<double>;
template class HpRefinement<Complex>;

} // namespace ultradeal::internal

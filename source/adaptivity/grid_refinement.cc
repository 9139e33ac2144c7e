#include "adaptivity/grid_refinement.h"

#include "adaptivity/data_sizes.h"
#include "adaptivity/hp_refinement.h"

namespace ultradeal::internal {
namespace {

/// All strips are refined once no error is above this multiple of the target.
constexpr double near_grid_target = 6;
/// The error after that step is taken to be at least this share of its difference.
constexpr double least_share_of_check = 0.25;
/// Measured: a solve costs as much as so many steps of GMRES beside its own, and one that has the
/// second product of numbers and steps takes about half a minute.
constexpr double steps_for_solve = 25;
constexpr double most_grid_effort = 6e8;
constexpr int most_grid_stages = 40;
/// Data that need more coefficients in a variable may well cost less on several strips.
constexpr Index most_smooth_data = 128;
/// A coarse problem may have no solution where the true one has, so a failure is tried again up to
/// so many numbers.
constexpr Index most_retried_on_grid = 150'000;

std::vector<Peak> peaks_of(const Model &model) {
  std::vector<Expression> formulas;
  for (const Residual &equation : model.equations)
    formulas.push_back(equation.graph->arguments[0]);
  for (const BoundaryPart &part : model.boundary)
    for (const BoundaryCondition &condition : part.conditions)
      formulas.push_back(condition.stated->graph->arguments[0]);
  return find_peaks(list_of(formulas), model.domain.box);
}

} // namespace

template <typename Scalar>
GridRefinement<Scalar>::GridRefinement(const Model &model, BackEnd<Scalar> &back_end,
                                       const DefectCheck &checks, ByAxis<bool> has_waves,
                                       GridLimits limits, double tolerance, std::vector<bool> jumps)
    : model(model), back_end(back_end), checks(checks), limits(limits), tolerance(tolerance),
      has_jump(std::move(jumps)), rule(model, has_waves), slack(slack_for(model, tolerance)),
      target(slack * tolerance / 2) {}

template <typename Scalar>
Mesh GridRefinement<Scalar>::first() {
  const Domain &domain = model.domain;
  for (int axis = 0; axis < domain.dimension; ++axis)
    least[axis] = std::max(size_for_spectrum(model), back_end.size_of_data(axis, tolerance));
  Mesh mesh = rule.first(slack * tolerance, has_jump, peaks_of(model));
  // Until the data are resolved in one variable, their error looks like a layer in the others.
  Size start = least;
  for (int axis = 0; axis < domain.dimension; ++axis)
    if (strips_of(domain, mesh, axis).size() == 1 && !model.problem.periodic[axis])
      start[axis] =
          std::max(start[axis],
                   chebyshev_size_of(model.problem, axis, tolerance, most_smooth_data).value_or(0));
  mesh = at_least_as_fine(domain, std::move(mesh), start);
  if (limit_on(mesh, 0) != Ending::maximum_size)
    return mesh;
  // It leaves room for a second size to compare with.
  Size size = limits.most;
  for (int axis = 0; axis < domain.dimension; ++axis)
    size[axis] =
        std::clamp<Index>(size[axis] / std::ssize(strips_of(domain, mesh, axis)) * 2 / 3, 5, 16);
  return coarse_mesh(domain, size);
}

template <typename Scalar>
void GridRefinement<Scalar>::measure(const Stage<Scalar> &stage) {
  StripEvidence<Scalar> evidence{.emphasis = slack};
  // An eigenfunction is its own Green's function.
  evidence.response = [&] {
    return model.problem.spectrum ? stage.fields.back() : back_end.response();
  };
  if (!model.problem.spectrum)
    evidence.implied_errors = checks.by_patch<Scalar>(
        {stage.mesh, *stage.fields[0], stage.scales, std::vector(has_jump.size(), true)});
  if (goals)
    evidence.goal_errors = goals(stage);
  // The difference from the last grid holds that one's error near its singular vertices.
  rule.learn(StripErrors::of(model, stage, evidence, {true, true, true},
                             has_refined_all ? rule.errors().is_singular : has_jump,
                             slack * tolerance / 2));
}

template <typename Scalar>
Estimate GridRefinement<Scalar>::assess(const Stage<Scalar> &stage,
                                        const RegionalErrors *difference) {
  const double before = worst();
  measure(stage);
  ++n_stages;

  Estimate estimate(model.domain);
  if (difference == nullptr)
    return estimate;
  estimate.is_conclusive = has_refined_all;
  // Two grids may share their innermost strips, and with those the error near a vertex.
  const auto error_near = [&](std::size_t vertex) {
    return std::max(difference->near_vertices[vertex], rule.errors().near_vertices[vertex]);
  };
  for (std::size_t vertex = 0; vertex < has_jump.size(); ++vertex)
    estimate.is_singular[vertex] =
        has_jump[vertex] || (rule.errors().is_singular[vertex] &&
                             error_near(vertex) > std::max(tolerance, stage.rounding));
  estimate.difference = difference->largest(estimate.is_singular);
  // If the error falls by the factor q, what is left of it is q / (1 - q) times the difference. No
  // more credit is taken than the tolerance needs, and none for what may be noise.
  const double q = worst() > 0 && before > 0 ? std::min(0.8, worst() / before) : 0;
  const bool is_explained =
      has_refined_all && estimate.difference > agreement * stage.rounding && before > 0;
  const double share = std::max(
      2 * q / (1 - q),
      is_explained ? std::clamp(tolerance / 2 / estimate.difference, least_share_of_check, 1.) : 1);
  estimate.errors = {model.domain, std::max(stage.rounding, goals ? 0 : worst() / slack),
                     stage.rounding};
  estimate.errors.include(*difference, has_refined_all ? share : 1);
  for (std::size_t vertex = 0; vertex < has_jump.size(); ++vertex)
    estimate.errors.near_vertices[vertex] = std::max(
        estimate.errors.near_vertices[vertex],
        estimate.is_singular[vertex] ? error_near(vertex) : rule.errors().near_vertices[vertex]);
  if (has_refined_all && estimate.value() > tolerance) {
    // If no strip shows an error, what refining all of them does not lower is rounding error.
    estimate.has_levelled_off =
        worst() <= near_grid_target * std::max(lowest_target, stage.rounding) &&
        estimate.difference > last_difference / 2 && estimate.difference < ruinous_rounding;
    last_difference = estimate.difference;
    target = std::max(lowest_target, std::min(target, std::max(worst(), polluted_share * target)));
  }
  return estimate;
}

template <typename Scalar>
std::optional<Ending> GridRefinement<Scalar>::limit_on(const Mesh &mesh, int n_steps) const {
  for (int axis = 0; axis < model.domain.dimension; ++axis) {
    Index count = 1;
    for (const Strip &strip : strips_of(model.domain, mesh, axis))
      count += strip.size - 1;
    if (count > limits.most[axis])
      return Ending::maximum_size;
  }
  const double n_solves =
      model.problem.spectrum ? 2 + model.problem.spectrum->count : (model.is_linear ? 1 : 3);
  const double effort = static_cast<double>(count_coefficients(mesh) * model.n_unknowns()) *
                        n_solves * (steps_for_solve + 2 * n_steps);
  return (limits.has_patience_limit && effort > most_grid_effort) || n_stages > most_grid_stages
             ? std::optional(Ending::too_much_work)
             : std::nullopt;
}

template <typename Scalar>
std::variant<Mesh, Ending> GridRefinement<Scalar>::next(const Stage<Scalar> &stage) {
  // Short of the limits, it goes as far toward the target as they allow.
  for (double aim = target;; aim *= 4) {
    has_refined_all = worst() <= near_grid_target * std::max(aim, stage.rounding / agreement);
    const Mesh finer = at_least_as_fine(model.domain, rule.next({aim, has_refined_all}), least);
    const std::optional<Ending> limit = limit_on(finer, stage.n_steps);
    if (!limit)
      return finer;
    if (has_refined_all)
      return *limit;
  }
}

template <typename Scalar>
bool GridRefinement<Scalar>::require(Size wanted) {
  for (const int axis : all_axes)
    least[axis] = std::max(least[axis], wanted[axis]);
  return !limit_on(at_least_as_fine(model.domain, coarse_mesh(model.domain, {1, 1}), least), 0);
}

template <typename Scalar>
void GridRefinement<Scalar>::pursue(Goals<Scalar> given, const Stage<Scalar> &stage) {
  goals = std::move(given);
  last_difference = infinity;
  measure(stage);
}

template <typename Scalar>
std::optional<Mesh> GridRefinement<Scalar>::after_failure(const Mesh &mesh) const {
  Mesh finer = unchanged(mesh);
  for (Patch &patch : finer)
    for (int axis = 0; axis < model.domain.dimension; ++axis)
      patch.size[axis] += patch.size[axis] / 2;
  return count_coefficients(finer) * model.n_unknowns() > most_retried_on_grid || limit_on(finer, 0)
             ? std::nullopt
             : std::optional(finer);
}

template class GridRefinement<double>;
template class GridRefinement<Complex>;

} // namespace ultradeal::internal

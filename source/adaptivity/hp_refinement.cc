#include "adaptivity/hp_refinement.h"

#include "model/patch_values.h"
#include "model/well_posedness.h"

namespace ultradeal::internal {
namespace {

/// The step that refines every patch adds this many coefficients, and divides the pollution of each
/// vertex by this factor. Two coefficients gain about as much.
constexpr Index size_step = 2;
constexpr double pollution_step = 16;

/// That step is taken when no indicator is above this multiple of the target.
constexpr double near_target = 30;

/// The error after it is taken to be this multiple of what the indicators predict, and at least
/// this share of the difference: no extrapolation promises more than one digit.
constexpr double extrapolation_safety = 2;
constexpr double least_share_of_difference = 0.1;

/// A tail cannot be told from rounding error below the first of these. Below the second, one that
/// does not decay is noise in the data.
constexpr double lowest_target = 2 * epsilon;
constexpr double loudest_data_noise = 1e-11;

/// A singular patch has a tail this many times its neighbours', and decays more slowly than this.
constexpr double singular_contrast = 2;
constexpr double slow_rate = 0.35;
/// Above this rate nothing is resolved yet. A final rate below this share of it shows an entire
/// function.
constexpr double no_decay_rate = 0.9;
constexpr double accelerating = 0.8;

/// Residuals show an error that the tails miss if they imply this many times as much.
constexpr double implied_contrast = 4;

/// A smaller share of the largest indicator may be its pollution, which is no reason to halve.
constexpr double polluted_share = 1e-3;

/// Halving a patch gains at least this factor for each degree, if the function is smooth.
constexpr double gain_of_halving = 0.55;

/// A size is lowered only as far as keeps this share of the target.
constexpr double lowering_margin = 0.3;

/// A tail above this resolves nothing yet. Nor do any, however small, if two solves differ by the
/// second.
constexpr double unresolved_tail = 1e-2;
constexpr double unresolved_difference = 0.5;

/// Slow convergence is no reason to stop below this much work, about a second's.
constexpr double hp_patience = 6e4;
constexpr std::size_t most_stages = 120;

/// A coarse problem may have no solution where the true one has, so a failure is tried again up to
/// this many coefficients, by dimension.
constexpr std::array<Index, 2> most_retried{3000, 12'000};

Index rounded_to_even(double n) {
  return 2 * static_cast<Index>(std::ceil(n / 2));
}

/// Whether coefficients fall, but slowly and no faster toward their end, as a singularity's do.
bool is_algebraic(const Decay &decay, int axis, Index n) {
  const double rate = decay.rate(axis, n);
  return rate > slow_rate && rate < no_decay_rate &&
         decay.final_rate(axis, n) > accelerating * rate;
}

/// An eigenvalue's error is about the square of its function's, so that may have up to three digits
/// less. A vertex's pollution is such a square already.
double slack_for(const Model &model, double tolerance) {
  return model.problem.spectrum ? std::clamp(1e-2 / std::sqrt(tolerance), 1., 1e3) : 1;
}

PatchSizes sizes_for(const Model &model, Index limit) {
  // Measured: beyond this, the dense factors of one patch cost more than those of its halves.
  const double cheapest = model.domain.dimension == 1 ? 40 : 26 / std::cbrt(model.n_unknowns());
  const Index least = rounded_to_even(std::ranges::max(model.orders()) + 4);
  const Index most = std::max(rounded_to_even(cheapest - 1), least + 4);
  return {limit > 0 ? std::min(least, limit - size_step) : least,
          limit > 0 ? std::min(most, limit - size_step) : most};
}

} // namespace

template <typename Scalar>
HpRefinement<Scalar>::HpRefinement(const Model &model, BackEnd<Scalar> &back_end,
                                   const DefectCheck &checks, HpLimits limits, double tolerance,
                                   std::vector<bool> jumps)
    : model(model), back_end(back_end), checks(checks), limits(limits), tolerance(tolerance),
      may_grade(is_smoothing(model)), has_jump(std::move(jumps)),
      sizes(sizes_for(model, limits.patch_size)),
      grading(model, sizes, slack_for(model, tolerance)),
      target(slack_for(model, tolerance) * tolerance / 2) {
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
  // A mesh must hold the modes that are asked for, or it would not know that it lacks them. It
  // takes about pi coefficients for each wave of the highest.
  if (const auto &spectrum = model.problem.spectrum)
    for (int axis = 0; axis < model.domain.dimension; ++axis)
      least[axis] = std::lround(8 + 2.5 * std::pow(spectrum->count, 1. / model.domain.dimension));
  Mesh mesh = coarse_mesh(model.domain, {n, model.domain.dimension == 2 ? n : 1});
  return at_least(std::move(mesh));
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
    std::array<bool, 2> is_coarse{};
    for (int axis = 0; axis < model.domain.dimension; ++axis) {
      const Index wanted = rounded_to_even(static_cast<double>(least[axis]) *
                                           half_widths_of(model.domain, patch)[axis] /
                                           model.domain.box[axis].half_width());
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

/// Sets the indicators. Returns the factor by which the vertices' pollution has changed.
template <typename Scalar>
double HpRefinement<Scalar>::measure(const Stage<Scalar> &stage) {
  const Mesh &mesh = stage.mesh;
  std::vector<Decay> decays;
  for (std::size_t p = 0; p < mesh.size(); ++p)
    decays.push_back(
        decay_of(model, stage.fields, stage.scale, p, grading.is_in_neighbourhood(mesh[p])));
  const std::vector<bool> nothing(model.domain.vertices.size());
  const std::vector<double> implied =
      model.problem.spectrum
          ? std::vector<double>(mesh.size())
          : checks.by_patch<Scalar>({mesh, *stage.fields[0], stage.scale, nothing});
  indicators.clear();
  // Far from the origin, the points themselves are rounded.
  const Box &box = model.domain.box;
  const double data_noise =
      loudest_data_noise * (1 + std::max(std::abs(box[0].middle()) / box[0].half_width(),
                                         std::abs(box[1].middle()) / box[1].half_width()) /
                                    1000);
  const double work = work_of(mesh);
  for (std::size_t p = 0; p < mesh.size(); ++p) {
    Indicator &indicator = indicators.emplace_back(Indicator{decays[p], decays[p], {}, {}, {}});
    for (int axis = 0; axis < model.domain.dimension; ++axis) {
      const Index n = mesh[p].size[axis];
      const double tail = indicator.errors[axis] = decays[p].tail(axis, n);
      const bool is_flat = decays[p].has_plateau(axis, n);
      indicator.is_noise[axis] =
          tail < std::max(lowest_target, std::min(stage.rounding, tolerance) / agreement) ||
          (is_flat && tail < std::max(data_noise, stage.rounding / agreement));
      const double resolution = static_cast<double>(n) * box[axis].half_width() /
                                half_widths_of(model.domain, mesh[p])[axis];
      const bool follows_plateau =
          is_flat &&
          std::max(work, std::pow(resolution, model.domain.dimension)) < patience_with_plateau;
      indicator.is_in_doubt[axis] = !model.problem.spectrum && !limits.is_sketch &&
                                    !grading.is_graded(grading.vertex_of(mesh[p])) &&
                                    !indicator.is_noise[axis] &&
                                    tail > std::max(lowest_plateau, 10 * stage.rounding) &&
                                    tail <= target && (work < negligible_work || follows_plateau);
      // A feature that fell between the points, or a condition that is only weakly imposed.
      if (implied[p] > std::max({implied_contrast * decays[p].tail(mesh[p].size), data_noise,
                                 agreement * stage.rounding})) {
        indicator.errors[axis] = implied[p];
        indicator.is_noise[axis] = false;
        indicator.decay.profiles[axis] = indicator.decay.profiles[axis].cwiseMax(implied[p] / 2);
      }
    }
  }
  find_singular_vertices(mesh);
  if (!grading.grades_any())
    return 0;
  std::vector<Decay> responses = decays;
  if (!model.problem.spectrum) {
    const FieldPointer<Scalar> response = back_end.response();
    for (std::size_t p = 0; p < mesh.size(); ++p)
      responses[p] = decay_of<Scalar>(model, {response}, 1, p, true);
  }
  const double change = grading.measure(mesh, decays, responses);
  for (std::size_t p = 0; p < mesh.size(); ++p) {
    indicators[p].response = std::move(responses[p]);
    for (double &error : indicators[p].errors)
      error *= grading.weight(mesh[p], mesh[p].size, indicators[p].response);
  }
  return change;
}

template <typename Scalar>
void HpRefinement<Scalar>::find_singular_vertices(const Mesh &mesh) {
  // By cell and corner: the innermost patch, and the largest error on the patches round it.
  std::map<std::pair<std::size_t, int>, std::pair<std::size_t, double>> corners;
  for (std::size_t p = 0; p < mesh.size() && may_grade; ++p)
    if (Grading::is_innermost(mesh[p]))
      corners[{mesh[p].cell, mesh[p].nearest_corner()}] = {p, 0};
  for (std::size_t p = 0; p < mesh.size(); ++p)
    if (const auto found = corners.find({mesh[p].cell, mesh[p].nearest_corner()});
        found != corners.end() && found->second.first != p &&
        grading.distance(mesh[p]) <= 2 * grading.distance(mesh[found->second.first]))
      found->second.second = std::max(found->second.second, indicators[p].error());
  std::map<std::size_t, bool> is_singular;
  for (const auto &entry : corners) {
    const auto [p, around] = entry.second;
    const Indicator &own = indicators[p];
    const std::size_t vertex = grading.vertex_of(mesh[p]);
    const int axis = own.errors[0] >= own.errors[1] ? 0 : 1;
    const bool stands_out = !is_unresolved && own.error() > singular_contrast * around &&
                            own.errors[1 - axis] > polluted_share * own.errors[axis] &&
                            is_algebraic(own.decay, axis, mesh[p].size[axis]);
    is_singular[vertex] |= grading.is_graded(vertex) ? innermost_error * own.error() > target
                                                     : stands_out && own.error() > target;
  }
  for (const auto &[vertex, is_so] : is_singular)
    grading.set_graded(vertex, is_so || has_jump[vertex]);
}

template <typename Scalar>
Estimate HpRefinement<Scalar>::assess(const Stage<Scalar> &stage,
                                      const RegionalErrors *difference) {
  is_unresolved = difference != nullptr && difference->inner > unresolved_difference;
  const double vertex_change = measure(stage);
  const double before = std::exchange(worst, 0);
  bool is_in_doubt = false;
  for (const Indicator &indicator : indicators) {
    worst = std::max(worst, indicator.error());
    is_in_doubt = is_in_doubt || indicator.is_in_doubt[0] || indicator.is_in_doubt[1];
  }
  ++n_stages;
  if (const double work = work_of(stage.mesh); work >= 2 * last_work) {
    convergence.add(std::sqrt(work / last_work), worst);
    last_work = work;
  }
  Estimate estimate(model.domain);
  if (difference == nullptr)
    return estimate;

  estimate.is_conclusive = has_refined_all && !is_in_doubt;
  estimate.is_singular = singular_among(*difference, tolerance, stage.rounding);
  for (std::size_t vertex = 0; vertex < estimate.is_singular.size() && may_grade; ++vertex)
    estimate.is_singular[vertex] = grading.is_graded(vertex);
  estimate.difference = difference->largest(estimate.is_singular);
  // If the error falls by the factor q, what is left of it is q / (1 - q) times the difference.
  const double q =
      std::min(0.9, std::max(vertex_change, worst > stage.rounding ? worst / before : 0));
  // A difference that the tails do not explain may be noise, which no refinement lowers.
  const bool is_explained = has_refined_all && estimate.difference > agreement * stage.rounding &&
                            estimate.difference < near_target * before;
  const double share = std::max(is_explained ? least_share_of_difference : 1,
                                has_refined_all ? extrapolation_safety * q / (1 - q) : 1);
  estimate.errors = {model.domain, std::max(stage.rounding, has_refined_all ? 0 : worst),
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
      last_work >= hp_patience && convergence.is_algebraic() &&
      convergence.best_hope(std::sqrt(limits.work / last_work)) > near_target * tolerance;
  return estimate;
}

template <typename Scalar>
Index HpRefinement<Scalar>::size_sufficient(const Patch &patch, const Indicator &indicator,
                                            int axis) const {
  Size size = patch.size;
  while (size[axis] - size_step >= sizes.least) {
    size[axis] -= size_step;
    if (indicator.decay.tail(axis, size[axis]) * grading.weight(patch, size, indicator.response) >
        lowering_margin * target)
      return size[axis] + size_step;
  }
  return size[axis];
}

template <typename Scalar>
double HpRefinement<Scalar>::size_needed(const Patch &patch, const Indicator &indicator,
                                         int axis) const {
  const Index n = patch.size[axis];
  if (indicator.is_in_doubt[axis])
    return 1.5 * static_cast<double>(n);
  if (indicator.is_noise[axis] || indicator.errors[axis] <= target)
    return static_cast<double>(n);
  // Near a singular vertex, the Green's function gains as much again.
  const double rate = indicator.decay.rate(axis, n);
  const double gain = -std::log(std::min(rate, indicator.decay.final_rate(axis, n))) *
                      (grading.is_in_neighbourhood(patch) ? 2 : 1);
  return gain > 0 ? static_cast<double>(n) + std::log(indicator.errors[axis] / target) / gain
                  : infinity;
}

template <typename Scalar>
void HpRefinement<Scalar>::add_refined(Mesh &mesh, Patch patch, const Indicator &indicator,
                                       double aim) const {
  const Patch before = patch;
  std::array<bool, 2> halves{};
  for (int axis = 0; axis < model.domain.dimension; ++axis) {
    Index &n = patch.size[axis];
    const double needed = size_needed(before, indicator, axis);
    if (has_refined_all) {
      halves[axis] =
          n + size_step > sizes.most + (limits.patch_size > 0 ? size_step : 2 * size_step);
      n += halves[axis] ? 0 : size_step;
    } else if (needed <= static_cast<double>(n)) {
      n = may_grade && has_cut ? size_sufficient(before, indicator, axis) : n;
    } else if (indicator.errors[axis] < aim && !indicator.is_in_doubt[axis]) {
      continue;
    } else if (needed <= static_cast<double>(sizes.most)) {
      n = rounded_to_even(needed);
    } else if (!is_unresolved && is_algebraic(indicator.decay, axis, n)) {
      halves[axis] = true;
    } else {
      // Waves take fewer coefficients on larger patches, so the size comes first.
      const Index usual = sizes.most - size_step;
      halves[axis] = 3 * n > 2 * usual;
      const double rate = indicator.decay.final_rate(axis, n);
      const double after =
          (std::log(target / indicator.errors[axis]) + static_cast<double>(n) * std::log(rate)) /
          std::log(gain_of_halving * rate);
      Index enough = n;
      while (enough > sizes.least + size_step &&
             indicator.decay.tail(axis, enough - size_step) *
                     std::pow(gain_of_halving, enough - 2 * size_step) <
                 target)
        enough -= size_step;
      n = halves[axis] ? std::max(enough, std::min(usual, rounded_to_even(after))) : usual;
    }
  }
  add_halves(mesh, patch, halves);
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
  const auto is_in_doubt = [](const Indicator &own) {
    return own.is_in_doubt[0] || own.is_in_doubt[1];
  };
  has_refined_all = !has_new_vertex &&
                    worst <= near_target * std::max(target, stage.rounding / agreement) &&
                    std::ranges::none_of(indicators, is_in_doubt);
  const double vertex_target = has_refined_all ? target / pollution_step : target;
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
  // While a vertex is explored, or nothing is resolved, smaller errors may be the pollution of
  // that.
  const double aim = has_new_vertex || worst > unresolved_tail ? polluted_share * worst : 0;
  Mesh finer;
  for (std::size_t p = 0; p < mesh.size(); ++p)
    if (grading.spans_graded_vertex(mesh[p]))
      add_halves(finer, mesh[p],
                 {mesh[p].extents[0].width() == 1, mesh[p].extents[1].width() == 1});
    else if (!is_graded(mesh[p]))
      add_refined(finer, mesh[p], indicators[p], aim);
    else if (const int own = levels[grading.vertex_of(mesh[p])]; own > 0)
      grading.add_pieces(finer, mesh[p], indicators[p].decay, own, vertex_target);
    else
      finer.push_back(mesh[p]);
  finer = at_least(std::move(finer));
  has_cut = finer.size() > mesh.size();
  if (work_of(finer) > limits.work || n_stages > most_stages)
    return Ending::too_much_work;
  // Patches that are down to rounding error cannot be halved.
  if (finer.size() == mesh.size() && count_coefficients(finer) == count_coefficients(mesh))
    return Ending::too_slow;
  return finer;
}

template class HpRefinement<double>;
template class HpRefinement<Complex>;

} // namespace ultradeal::internal

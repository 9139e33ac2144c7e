#include "adaptivity/p_refinement.h"

#include "model/well_posedness.h"

namespace ultradeal::internal {
namespace {

constexpr Index first_size = 17;

/// Two sizes any closer could share most of their error, which their difference would then miss.
constexpr double least_growth = 1.25;

/// Small solves are cheap, so they double; large ones should not overshoot.
double usual_growth(Index n) {
  return n < 100 ? 2 : 1.5;
}

/// Convergence at a steady order predicts the size that it needs, up to this multiple of its own.
constexpr double longest_leap = 4;

/// A variable whose tail is this far below the other's is not what limits the accuracy.
constexpr double lagging = 1e-2;
/// A tail this far below the last difference shows that convergence is fast, and all but done.
constexpr double collapsed = 1e-3;
/// A difference that grows again from below this is noise in the data, magnified by a derivative.
constexpr double settled = 1e-5;

/// Solves with fewer unknowns are so cheap that slow convergence is no reason to stop. The bound
/// is lower when the data are known to be at fault.
constexpr double patience = 200'000;
constexpr double patience_with_cause = 50'000;
/// Slow convergence is followed no further than this many unknowns, about a minute's work.
constexpr double most_effort = 2e7;
/// With fewer unknowns, a second solve takes too little time to go without.
constexpr Index least_spared = 50'000;

/// Measured: graded patches cost about as much as one polynomial with this many coefficients, or
/// this many times as many as resolve the smooth part. GMRES makes each coefficient dearer.
constexpr double cost_of_grading = 250'000;
constexpr double cost_of_patches = 30;
constexpr double cost_of_gmres = 12;

Index grown(Index n, double growth) {
  return std::max(n + 4, static_cast<Index>(std::ceil(static_cast<double>(n) * growth)));
}

} // namespace

/// What the data need, but leaving room for a second size to compare with.
template <typename Scalar>
Mesh PRefinement<Scalar>::first() {
  Size start = bounds.most;
  for (const int axis : all_axes)
    if (!bounds.is_fixed(axis))
      start[axis] = std::max(
          bounds.least[axis],
          std::min(std::max(first_size, back_end.size_of_data(axis, tolerance / 10)),
                   static_cast<Index>(static_cast<double>(bounds.most[axis]) / least_growth)));
  return coarse_mesh(model.domain, bounds.rounded_up(start));
}

template <typename Scalar>
void PRefinement<Scalar>::measure(const Stage<Scalar> &stage) {

  size = stage.mesh[0].size;
  rounding = stage.rounding;
  tails = plateaus = {};
  for (std::size_t k = 0; k < stage.fields[0]->all().size(); ++k)
    for (int axis = 0; axis < model.domain.dimension && stage.scales[k % model.n_unknowns()] > 0;
         ++axis) {
      const Vector<double> sizes =
          sizes_by_degree(stage.fields[0]->all()[k], axis) / stage.scales[k % model.n_unknowns()];
      const Index n = sizes.size();
      const Index length = std::min(n - 1, std::max<Index>(2, n / 8));
      const Index quarter = n / 8 * 2;
      const double tail = sizes.tail(length).sum();
      tails[axis] = std::max(tails[axis], tail);
      if (tail > epsilon &&
          sizes.tail(quarter).sum() > plateau_share * sizes.segment(n - 2 * quarter, quarter).sum())
        plateaus[axis] = std::max(plateaus[axis], tail);
    }
}

template <typename Scalar>
void PRefinement<Scalar>::set_errors(Estimate &target, RegionalErrors errors) const {
  errors.include({model.domain, rounding, rounding});
  target.is_singular = singular_among(errors, tolerance, rounding);
  target.errors = std::move(errors);
}

template <typename Scalar>
Estimate PRefinement<Scalar>::assess(const Stage<Scalar> &stage, const RegionalErrors *difference) {
  const std::array followed{follows_plateau(0), follows_plateau(1), follows_plateau(2)};
  const Coordinates tail = free_tails();
  const Size before = size;
  measure(stage);
  estimate = Estimate(model.domain);
  for (const int axis : all_axes)
    estimate.plateau = std::max(estimate.plateau, has_plateau(axis) ? plateaus[axis] : 0);
  if (difference == nullptr) {
    set_errors(estimate, {model.domain, bounds.are_all_fixed() ? 0. : 1.});
    return estimate;
  }
  // Differences from before a plateau gave way say nothing of convergence.
  if (std::ranges::any_of(all_axes, [&](int axis) { return followed[axis] && !has_plateau(axis); }))
    convergence = {};
  const int leading = std::ranges::max(
      all_axes, {}, [&](int axis) { return before[axis] == size[axis] ? -1 : tail[axis]; });
  const std::vector<bool> is_singular = singular_among(*difference, tolerance, rounding);
  estimate.difference = difference->largest(is_singular);
  convergence.add(static_cast<double>(size[leading]) / static_cast<double>(before[leading]),
                  estimate.difference);

  RegionalErrors errors(model.domain, 0);
  errors.include(*difference,
                 estimate.difference <= agreement * rounding ? 1 : convergence.error_factor());
  // Vertices converge at their own, lower order, so they get no credit from the extrapolation.
  for (std::size_t vertex = 0; vertex < is_singular.size(); ++vertex)
    if (is_singular[vertex])
      errors.near_vertices[vertex] =
          std::max(errors.near_vertices[vertex], difference->near_vertices[vertex]);
  const RegionalErrors measured = errors;
  bool all_grew = true;
  for (const int axis : all_axes)
    if (size[axis] > before[axis]) {
      error_at_last_growth[axis] = measured;
    } else if (!bounds.is_fixed(axis)) {
      all_grew = all_grew && !can_grow(axis);
      if (const RegionalErrors &old = error_at_last_growth[axis]; old.inner > 0)
        errors.include(old, std::min(1., 100 * tails[axis] / old.inner));
    }
  set_errors(estimate, errors);

  estimate.order = convergence.order().value_or(0);
  if (is_in_doubt(0) || is_in_doubt(1) || is_in_doubt(2))
    return estimate;
  const bool is_flat = convergence.has_stalled() && estimate.difference < highest_plateau &&
                       std::ranges::max(free_tails()) < collapsed * estimate.difference;
  estimate.is_conclusive = all_grew;
  estimate.has_levelled_off = (all_grew && is_flat) || convergence.is_receding(settled);
  estimate.is_hopeless = is_hopeless();
  return estimate;
}

template <typename Scalar>
bool PRefinement<Scalar>::is_hopeless() const {
  if (work() < patience_with_cause)
    return false;
  double room = 1;
  for (const int axis : all_axes)
    if (const Coordinates tail = free_tails(); tail[axis] >= lagging * std::ranges::max(tail))
      room =
          std::max(room, static_cast<double>(bounds.most[axis]) / static_cast<double>(size[axis]));
  // Costly solves cannot go as far.
  room = std::min(room, std::pow(std::max(1., most_effort / work()), 1. / model.domain.n_axes()));
  const bool is_slow =
      has_cause ? estimate.difference < 0.1 && convergence.order().has_value()
                : work() >= patience && estimate.difference < 1e-3 && convergence.is_algebraic();
  return is_slow && convergence.best_hope(room) > std::max(tolerance, rounding);
}

template <typename Scalar>
std::variant<Mesh, Ending> PRefinement<Scalar>::next(const Stage<Scalar> & /*stage*/) {
  if (bounds.are_all_fixed())
    return Ending::fixed_size;
  const Coordinates tail = free_tails();
  const double worst = std::ranges::max(tail);
  const double target = std::max(tolerance, rounding);
  const std::optional<double> needed = convergence.growth_needed(target);
  // An estimate counts only if every variable grew, so all grow when the end may be near.
  const bool is_near =
      worst <= target || needed.value_or(infinity) <= least_growth || estimate.difference <= target;
  const bool is_in_reach = convergence.is_algebraic() && needed.value_or(infinity) < longest_leap;
  Size larger = size;
  for (const int axis : all_axes) {
    const bool lags = tail[axis] >= lagging * worst;
    if (!can_grow(axis) || !(lags || is_near))
      continue;
    double growth = least_growth;
    if (lags && estimate.difference > target &&
        (worst > target || worst > collapsed * estimate.difference))
      growth = std::clamp(1.05 * needed.value_or(infinity), least_growth,
                          is_in_reach ? longest_leap : usual_growth(size[axis]));
    if (follows_plateau(axis) || (estimate.value() <= tolerance && is_in_doubt(axis)))
      growth = usual_growth(size[axis]);
    larger[axis] = std::max(grown(size[axis], growth), bounds.least[axis]);
    // Leave no last step that is too short to tell anything.
    if (grown(larger[axis], least_growth) > bounds.most[axis])
      larger[axis] = bounds.most[axis];
  }
  if (larger == size)
    return Ending::maximum_size;
  return coarse_mesh(model.domain, bounds.rounded_up(larger));
}

template <typename Scalar>
bool PRefinement<Scalar>::require(Size least) {
  for (const int axis : all_axes)
    if (least[axis] > size[axis]) {
      if (grown(least[axis], least_growth) > bounds.most[axis])
        return false;
      bounds.least[axis] = least[axis];
    }
  convergence = {};
  return true;
}

template <typename Scalar>
bool PRefinement<Scalar>::is_held_by_vertices(const Stage<Scalar> &stage) const {
  if (std::ranges::count(estimate.is_singular, true) == 0 ||
      estimate.difference > highest_plateau || !is_smoothing(model))
    return false;
  const std::optional<double> growth = convergence.growth_needed(std::max(tolerance, rounding));
  const double needed = work() * std::pow(growth.value_or(1), 2) *
                        (stage.splitting_rank > 2 || stage.n_steps > 0 ? cost_of_gmres : 1);
  // The coefficients of a vertex's singularity decay more slowly than the differences do.
  const bool is_algebraic =
      convergence.is_algebraic() || std::ranges::max(tails) > collapsed * estimate.difference;
  return estimate.is_hopeless ||
         (is_algebraic && needed > std::max(cost_of_grading, cost_of_patches * work()));
}

/// A large size with a tail down to rounding error is spared the second solve.
template <typename Scalar>
void PRefinement<Scalar>::check_fixed_sizes(
    Estimate &last, Ending &ending,
    const std::function<RegionalErrors(const Mesh &)> &compare) const {
  Size larger = size;
  double tail = 0;
  bool may_be_too_small = false;
  for (const int axis : all_axes)
    if (bounds.is_fixed(axis) && size[axis] > 1) {
      const Index needed = back_end.size_of_data(axis, tolerance);
      const double own_tail = needed > 2 * size[axis] ? 1 : tails[axis];
      tail = std::max(tail, own_tail);
      const bool is_short = needed > size[axis] || own_tail > rounding / 10 || has_rough_data;
      may_be_too_small = may_be_too_small || is_short;
      if (is_short || size.count() < least_spared)
        larger[axis] = std::max(grown(size[axis], least_growth), std::min(needed, 2 * size[axis]));
    }
  if (ending == Ending::fixed_size)
    ending = Ending::rounding;
  if (larger == size)
    return;
  RegionalErrors gap(model.domain, tail < 1 ? 0 : tail);
  try {
    gap.include(compare(coarse_mesh(model.domain, bounds.rounded_up(larger))), 2);
  } catch (const std::length_error &) {
    gap.inner = 100 * tail;
  }
  if (may_be_too_small && gap.largest(singular_among(gap, tolerance, rounding)) >
                              std::max({tolerance, last.value(), 2 * agreement * rounding}))
    ending = Ending::fixed_size;
  gap.include(last.errors);
  set_errors(last, gap);
}

template class PRefinement<double>;
template class PRefinement<Complex>;

} // namespace ultradeal::internal

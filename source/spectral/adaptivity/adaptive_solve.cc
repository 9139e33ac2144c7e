#include "spectral/adaptivity/adaptive_solve.h"

#include "expression/input_error.h"
#include "spectral/adaptivity/convergence.h"

namespace ultradeal::internal {

namespace {

constexpr Index first_size = 17;

/// Two sizes any closer could share most of their error, which their difference would then miss.
constexpr double least_growth = 1.25;

/// Small solves are cheap, so they double; large ones should not overshoot.
double usual_growth(Index n) {
  return n < 100 ? 2 : 1.5;
}

/// A variable whose tail is this far below the other's is not what limits the accuracy.
constexpr double lagging = 1e-2;

/// A tail this far below the last difference shows that convergence is fast, and all but done.
constexpr double collapsed = 1e-3;
/// A corner is singular if its error exceeds that of the rest by this factor.
constexpr double corner_contrast = 4;

/// Two solves that differ by less than this multiple of their rounding errors agree.
constexpr double agreement = 4;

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

/// Two sizes may agree although both miss a small part of the data, which the true problem
/// magnifies. So the size grows beyond the tolerance: while there is a tail and a solve is a
/// trifle, and further while the coefficients level off between these heights.
constexpr double trifle = 2000;
constexpr double patience_with_plateau = 100'000;
constexpr double lowest_plateau = 1e-13;
constexpr double highest_plateau = 0.1;

Index grown(Index n, double growth) {
  return std::max(n + 4, static_cast<Index>(std::ceil(static_cast<double>(n) * growth)));
}

class Adaptivity {
public:
  Adaptivity(Ladder &ladder, const SizeBounds &bounds, double tolerance)
      : ladder(ladder), bounds(bounds), tolerance(tolerance) {}

  AdaptiveResult run() {
    rung = ladder.climb(initial_size());
    if (bounds.is_fixed(0) && bounds.is_fixed(1))
      result.ending = Ending::fixed_size;
    else
      adapt();
    if (result.ending != Ending::singular && !rung.has_stalled && rung.rounding < singular_rounding)
      ladder.settle();
    check_fixed_sizes();
    for (const int axis : {0, 1})
      if ((result.estimate() <= tolerance || result.ending == Ending::rounding) &&
          has_plateau(axis))
        result.plateau = std::max(result.plateau, rung.plateaus[axis]);
    return result;
  }

private:
  Size size() const { return rung.size; }
  bool can_grow(int axis) const { return size()[axis] < bounds.most[axis]; }

  double work() const { return ladder.effort * static_cast<double>(size()[0] * size()[1]); }
  bool has_cause() const { return ladder.has_rough_data || ladder.has_jumps(); }
  bool is_above_noise(double tail) const {
    return tail > std::max(lowest_plateau, 10 * rung.rounding);
  }
  bool has_plateau(int axis) const {
    return is_above_noise(rung.plateaus[axis]) && rung.plateaus[axis] < highest_plateau &&
           !has_cause();
  }
  bool follows_plateau(int axis) const {
    return can_grow(axis) && work() < patience_with_plateau && has_plateau(axis);
  }
  bool is_in_doubt(int axis) const {
    return follows_plateau(axis) ||
           (can_grow(axis) && work() < trifle && is_above_noise(rung.tails[axis]));
  }

  /// What the data need, but leaving room for a second size to compare with.
  Size initial_size() const {
    Size start = bounds.most;
    for (const int axis : {0, 1})
      if (!bounds.is_fixed(axis))
        start[axis] = std::max(
            bounds.least[axis],
            std::min(std::max(first_size, ladder.size_of_data(axis, tolerance / 10)),
                     static_cast<Index>(static_cast<double>(bounds.most[axis]) / least_growth)));
    return bounds.rounded_up(start);
  }

  std::array<double, 2> tails() const {
    return {bounds.is_fixed(0) ? 0 : rung.tails[0], bounds.is_fixed(1) ? 0 : rung.tails[1]};
  }

  Size next_size() const {
    const std::array<double, 2> tail = tails();
    const double worst = std::max(tail[0], tail[1]);
    const double target = std::max(tolerance, rung.rounding);
    const std::optional<double> needed = convergence.growth_needed(target);
    // An estimate counts only if every variable grew, so all grow when the end may be near.
    const bool is_near =
        worst <= target || needed.value_or(infinity) <= least_growth || last_difference <= target;
    Size next = size();
    for (const int axis : {0, 1}) {
      const bool lags = tail[axis] >= lagging * worst;
      if (!can_grow(axis) || !(lags || is_near))
        continue;
      double growth = least_growth;
      if (lags && last_difference > target &&
          (worst > target || worst > collapsed * last_difference))
        growth =
            std::clamp(1.05 * needed.value_or(infinity), least_growth, usual_growth(next[axis]));
      if (follows_plateau(axis) || (result.estimate() <= tolerance && is_in_doubt(axis)))
        growth = usual_growth(next[axis]);
      next[axis] = grown(next[axis], growth);
      // Leave no last step that is too short to tell anything.
      if (grown(next[axis], least_growth) > bounds.most[axis])
        next[axis] = bounds.most[axis];
    }
    return bounds.rounded_up(next);
  }

  /// Sets the errors, rounding included, and finds the singular corners.
  void judge(ByRegion errors) {
    const double rounding = rung.rounding;
    errors.include({rounding, {rounding, rounding, rounding, rounding}});
    result.errors = errors;
    result.singular_corners = singular_among(errors);
  }

  CornerFlags singular_among(const ByRegion &errors) const {
    CornerFlags singular{};
    for (int corner = 0; corner < 4; ++corner)
      singular[corner] =
          errors.corners[corner] >
          std::max(tolerance, corner_contrast * std::max(errors.inner, rung.rounding));
    return singular;
  }

  /// Takes a larger solution as the current one. Returns whether every variable that could grew.
  bool advance(const Rung &larger) {
    const std::array followed{follows_plateau(0), follows_plateau(1)};
    const ByRegion &gap = larger.gap;
    const std::array<double, 2> tail = tails();
    const Size before = size();
    rung = larger;
    // Differences from before a plateau gave way say nothing of convergence.
    if (rung.starts_anew || (followed[0] && !has_plateau(0)) || (followed[1] && !has_plateau(1)))
      convergence = {};
    const int leading =
        before[0] == size()[0] || (before[1] != size()[1] && tail[1] > tail[0]) ? 1 : 0;
    last_difference = gap.largest(singular_among(gap));
    convergence.add(static_cast<double>(size()[leading]) / static_cast<double>(before[leading]),
                    last_difference);

    ByRegion errors;
    const bool is_noise = last_difference <= agreement * rung.rounding;
    errors.include(gap, is_noise ? 1 : convergence.error_factor());
    // Corners converge at their own, lower order, so they get no credit from the extrapolation.
    const CornerFlags singular = singular_among(gap);
    for (int corner = 0; corner < 4; ++corner)
      if (singular[corner])
        errors.corners[corner] = std::max(errors.corners[corner], gap.corners[corner]);
    const ByRegion measured = errors;
    bool all_grew = true;
    for (const int axis : {0, 1})
      if (size()[axis] > before[axis]) {
        error_at_last_growth[axis] = measured;
      } else if (!bounds.is_fixed(axis)) {
        all_grew = all_grew && !can_grow(axis);
        const ByRegion &old = error_at_last_growth[axis];
        if (old.inner > 0)
          errors.include(old, std::min(1., 100 * rung.tails[axis] / old.inner));
      }
    judge(errors);
    return all_grew;
  }

  bool is_hopeless() const {
    const double n_unknowns = work();
    if (n_unknowns < patience_with_cause)
      return false;
    double room = 1;
    for (const int axis : {0, 1})
      if (const std::array<double, 2> tail = tails(); tail[axis] >= lagging * tail[1 - axis])
        room = std::max(room,
                        static_cast<double>(bounds.most[axis]) / static_cast<double>(size()[axis]));
    // Costly solves cannot go as far.
    room = std::min(room, std::sqrt(std::max(1., most_effort / n_unknowns)));
    const bool is_slow = has_cause() ? last_difference < 0.1 && convergence.order().has_value()
                                     : n_unknowns >= patience && last_difference < 1e-3 &&
                                           convergence.is_algebraic();
    return is_slow && convergence.best_hope(room) > std::max(tolerance, rung.rounding);
  }

  std::optional<Ending> verdict(bool all_grew, double earlier_rounding) const {
    const double rounding = rung.rounding;
    const double least_rounding = std::min(rounding, earlier_rounding);
    if (rung.has_stalled)
      return Ending::solver_stalled;
    if (least_rounding >= singular_rounding && !ladder.has_rough_data)
      return Ending::singular;
    if (is_in_doubt(0) || is_in_doubt(1))
      return std::nullopt;
    if (all_grew && result.estimate() <= tolerance)
      return Ending::converged;
    const std::array<double, 2> tail = tails();
    const bool is_flat = convergence.has_stalled() && last_difference < highest_plateau &&
                         std::max(tail[0], tail[1]) < 1e-3 * last_difference;
    const bool is_noise =
        last_difference <= agreement * std::min(rounding + earlier_rounding, 10 * least_rounding);
    if ((all_grew && (is_noise || is_flat)) || convergence.is_receding(settled))
      return Ending::rounding;
    if (is_hopeless())
      return Ending::too_slow;
    return std::nullopt;
  }

  void adapt() {
    judge({1, {}});
    if (rung.has_stalled && ladder.retries_itself)
      return;
    for (std::optional<Ending> ending; !ending;
         result.ending = ending.value_or(Ending::converged)) {
      const Size next = next_size();
      const double earlier_rounding = rung.rounding;
      try {
        ending = next == size() ? Ending::maximum_size
                                : verdict(advance(ladder.climb(next)), earlier_rounding);
      } catch (const std::length_error &) {
        ending = Ending::memory;
      }
    }
    result.order = convergence.order().value_or(0);
  }

  /// A size that the user fixed is judged against a larger solve. A large one with a tail down to
  /// rounding error is spared that, if its ladder's estimate of rounding error can stand alone.
  void check_fixed_sizes() {
    const bool is_spared = ladder.knows_its_rounding && size()[0] * size()[1] >= least_spared;
    Size larger = size();
    double tail = 0;
    bool may_be_too_small = false;
    for (const int axis : {0, 1})
      if (bounds.is_fixed(axis) && larger[axis] > 1) {
        const Index needed = ladder.size_of_data(axis, tolerance);
        const double own_tail = needed > 2 * larger[axis] ? 1 : rung.tails[axis];
        tail = std::max(tail, own_tail);
        const bool is_short =
            needed > larger[axis] || own_tail > rung.rounding / 10 || ladder.has_rough_data;
        may_be_too_small = may_be_too_small || is_short;
        if (is_short || !is_spared)
          larger[axis] =
              std::max(grown(larger[axis], least_growth), std::min(needed, 2 * larger[axis]));
      }
    ByRegion errors = result.errors;
    if (larger != size() && result.ending != Ending::singular && !rung.has_stalled) {
      ByRegion gap{tail < 1 ? 0 : tail, {}};
      try {
        gap.include(ladder.compare_with(bounds.rounded_up(larger)), 2);
      } catch (const std::length_error &) {
        gap.inner = 100 * tail;
      }
      if (may_be_too_small &&
          gap.largest(singular_among(gap)) >
              std::max({tolerance, result.estimate(), 2 * agreement * rung.rounding}))
        result.ending = Ending::fixed_size;
      else if (result.ending == Ending::fixed_size)
        result.ending = Ending::rounding;
      errors.include(gap);
    } else if (result.ending == Ending::fixed_size) {
      result.ending = Ending::rounding;
    }
    if (rung.has_stalled)
      result.ending = Ending::solver_stalled;
    else if (bounds.is_fixed(0) && bounds.is_fixed(1) && rung.rounding >= singular_rounding &&
             !ladder.has_rough_data)
      result.ending = Ending::singular;
    judge(errors);
  }

  Ladder &ladder;
  const SizeBounds &bounds;
  double tolerance;
  Rung rung{};
  AdaptiveResult result;
  Convergence convergence;
  double last_difference = infinity;
  std::array<ByRegion, 2> error_at_last_growth;
};

} // namespace

AdaptiveResult solve_adaptively(Ladder &ladder, const SizeBounds &bounds, double tolerance) {
  try {
    return Adaptivity(ladder, bounds, tolerance).run();
  } catch (const std::length_error &error) {
    throw InputError("the problem is too large: {}.", error.what()).in("Solver/Size");
  }
}

} // namespace ultradeal::internal

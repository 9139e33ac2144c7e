#include "spectral/adaptivity/adaptive_solve.h"

#include "spectral/adaptivity/compatibility.h"
#include "spectral/adaptivity/convergence.h"

#include <fmt/core.h>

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

/// A corner is singular if its error exceeds that of the rest by this factor.
constexpr double corner_contrast = 4;

/// Two solves that differ by less than this multiple of their rounding errors agree.
constexpr double agreement = 4;

/// With rounding error this large at two sizes running, the operator has no inverse.
constexpr double singular_rounding = 1e-3;

/// Solves with fewer unknowns are so cheap that slow convergence is no reason to stop. The bound
/// is lower when the data are known to be at fault.
constexpr double patience = 200'000;
constexpr double patience_with_cause = 50'000;

/// The last eighth of the coefficients in one variable, summed, relative to the solution.
template <typename Scalar>
double tail_of(const DiscreteSolution<Scalar> &solution, int axis) {
  const Index n = solution.series.size()[axis];
  if (n == 1 || solution.scale == 0)
    return 0;
  const Index length = std::min(n - 1, std::max<Index>(2, n / 8));
  const Matrix<Scalar> &x = solution.series.coefficients;
  return (axis == 0 ? x.bottomRows(length).cwiseAbs().sum()
                    : x.rightCols(length).cwiseAbs().sum()) /
         solution.scale;
}

template <typename Scalar>
ByRegion difference(const DiscreteSolution<Scalar> &coarse, const DiscreteSolution<Scalar> &fine) {
  const Matrix<Scalar> &small = coarse.series.coefficients;
  Matrix<Scalar> gap = fine.series.coefficients;
  gap.topLeftCorner(small.rows(), small.cols()) -= small;
  const Matrix<double> values = magnitudes_on_grid(gap);
  ByRegion result;
  if (const double scale = fine.scale > 0 ? fine.scale : coarse.scale; scale > 0)
    result.include(largest_by_region(
                       values, {chebyshev_points(values.rows()), chebyshev_points(values.cols())}),
                   1 / scale);
  return result;
}

Index grown(Index n, double growth) {
  return std::max(n + 4, static_cast<Index>(std::ceil(static_cast<double>(n) * growth)));
}

template <typename Scalar>
class Adaptivity {
public:
  Adaptivity(const LinearProblem<Scalar> &problem, const SizeBounds &bounds,
             const SpectralOptions &options)
      : problem(problem), bounds(bounds), options(options) {}

  AdaptiveResult<Scalar> run() {
    result.solution = solve_at(initial_size());
    if (bounds.is_fixed(0) && bounds.is_fixed(1))
      result.ending = Ending::fixed_size;
    else
      adapt();
    if (result.ending != Ending::singular && !result.solution.has_stalled &&
        result.solution.rounding < singular_rounding)
      result.has_hidden_resonance =
          discretisation && discretisation->has_hidden_resonance(result.solution);
    check_fixed_sizes();
    return std::move(result);
  }

private:
  Size size() const { return result.solution.series.size(); }
  bool can_grow(int axis) const { return size()[axis] < bounds.most[axis]; }

  DiscreteSolution<Scalar> solve_at(Size wanted) {
    if (options.progress)
      options.progress(fmt::format("solving with {}{} coefficients", wanted[0],
                                   wanted[1] > 1 ? fmt::format(" x {}", wanted[1]) : ""));
    const Experience experience = discretisation ? discretisation->experience() : Experience{};
    discretisation.reset();
    discretisation.emplace(problem, wanted, options.algorithm, experience);
    return discretisation->solve();
  }

  /// What the data need, but leaving room for a second size to compare with.
  Size initial_size() const {
    Size start = bounds.most;
    for (const int axis : {0, 1})
      if (!bounds.is_fixed(axis))
        start[axis] = std::max(
            bounds.least[axis],
            std::min(std::max(first_size, problem.size_of_data(axis, options.tolerance / 10)),
                     static_cast<Index>(static_cast<double>(bounds.most[axis]) / least_growth)));
    return start;
  }

  std::array<double, 2> tails() const {
    return {bounds.is_fixed(0) ? 0 : tail_of(result.solution, 0),
            bounds.is_fixed(1) ? 0 : tail_of(result.solution, 1)};
  }

  Size next_size() const {
    const std::array<double, 2> tail = tails();
    const double worst = std::max(tail[0], tail[1]);
    const double target = std::max(options.tolerance, result.solution.rounding);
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
      if (lags && last_difference > target && (worst > target || std::isfinite(last_difference)))
        growth =
            std::clamp(1.05 * needed.value_or(infinity), least_growth, usual_growth(next[axis]));
      next[axis] = grown(next[axis], growth);
      // Leave no last step that is too short to tell anything.
      if (grown(next[axis], least_growth) > bounds.most[axis])
        next[axis] = bounds.most[axis];
    }
    return next;
  }

  /// Sets the errors, rounding included, and finds the singular corners.
  void judge(ByRegion errors) {
    const double rounding = result.solution.rounding;
    errors.include({rounding, {rounding, rounding, rounding, rounding}});
    result.errors = errors;
    result.singular_corners = singular_among(errors);
  }

  CornerFlags singular_among(const ByRegion &errors) const {
    CornerFlags singular{};
    for (int corner = 0; corner < 4; ++corner)
      singular[corner] =
          errors.corners[corner] >
          std::max(options.tolerance,
                   corner_contrast * std::max(errors.inner, result.solution.rounding));
    return singular;
  }

  /// Takes a larger solution as the current one. Returns whether every variable that could grew.
  bool advance(DiscreteSolution<Scalar> larger) {
    const ByRegion gap = difference(result.solution, larger);
    const std::array<double, 2> tail = tails();
    const Size before = size();
    result.solution = std::move(larger);
    const int leading =
        before[0] == size()[0] || (before[1] != size()[1] && tail[1] > tail[0]) ? 1 : 0;
    last_difference = gap.largest(singular_among(gap));
    convergence.add(static_cast<double>(size()[leading]) / static_cast<double>(before[leading]),
                    last_difference);

    ByRegion errors;
    const bool is_noise = last_difference <= agreement * result.solution.rounding;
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
          errors.include(old, std::min(1., 100 * tail_of(result.solution, axis) / old.inner));
      }
    judge(errors);
    return all_grew;
  }

  bool is_hopeless() const {
    const auto n_unknowns = static_cast<double>(size()[0] * size()[1]);
    if (n_unknowns < patience_with_cause)
      return false;
    double room = 1;
    for (const int axis : {0, 1})
      if (const std::array<double, 2> tail = tails(); tail[axis] >= lagging * tail[1 - axis])
        room = std::max(room,
                        static_cast<double>(bounds.most[axis]) / static_cast<double>(size()[axis]));
    const bool has_cause = !problem.rough_data.empty() ||
                           !find_jumps(problem, result.solution.scale, options.tolerance).empty();
    const bool is_slow =
        has_cause ? last_difference < 0.1 && convergence.order().value_or(0) > 0
                  : n_unknowns >= patience && last_difference < 1e-3 && convergence.is_algebraic();
    return is_slow &&
           convergence.best_hope(room) > std::max(options.tolerance, result.solution.rounding);
  }

  std::optional<Ending> verdict(bool all_grew, double earlier_rounding) const {
    const double rounding = result.solution.rounding;
    const double least_rounding = std::min(rounding, earlier_rounding);
    if (result.solution.has_stalled)
      return Ending::solver_stalled;
    if (least_rounding >= singular_rounding && problem.rough_data.empty())
      return Ending::singular;
    if (all_grew && result.estimate() <= options.tolerance)
      return Ending::converged;
    const std::array<double, 2> tail = tails();
    const bool is_flat =
        convergence.has_stalled() && std::max(tail[0], tail[1]) < 1e-3 * last_difference;
    const bool is_noise =
        last_difference <= agreement * std::min(rounding + earlier_rounding, 10 * least_rounding);
    if (all_grew && (is_noise || is_flat))
      return Ending::rounding;
    if (is_hopeless())
      return Ending::too_slow;
    return std::nullopt;
  }

  void adapt() {
    judge({1, {}});
    for (std::optional<Ending> ending; !ending;
         result.ending = ending.value_or(Ending::converged)) {
      const Size next = next_size();
      const double earlier_rounding = result.solution.rounding;
      try {
        ending = next == size() ? Ending::maximum_size
                                : verdict(advance(solve_at(next)), earlier_rounding);
      } catch (const std::length_error &) {
        ending = Ending::memory;
      }
    }
    result.order = convergence.order().value_or(0);
  }

  /// A size that the user fixed is judged by its tail if that is down to rounding error, and
  /// otherwise against a larger solve.
  void check_fixed_sizes() {
    Size larger = size();
    double tail = 0;
    for (const int axis : {0, 1})
      if (bounds.is_fixed(axis) && larger[axis] > 1) {
        const Index needed = problem.size_of_data(axis, options.tolerance);
        const double own_tail = needed > 2 * larger[axis] ? 1 : tail_of(result.solution, axis);
        tail = std::max(tail, own_tail);
        if (needed > larger[axis] || own_tail > result.solution.rounding / 10 ||
            !problem.rough_data.empty())
          larger[axis] =
              std::max(grown(larger[axis], least_growth), std::min(needed, 2 * larger[axis]));
      }
    ByRegion errors = result.errors;
    if (larger != size() && result.ending != Ending::singular && !result.solution.has_stalled) {
      ByRegion gap{tail < 1 ? 0 : tail, {}};
      try {
        gap.include(difference(result.solution, solve_at(larger)), 2);
      } catch (const std::length_error &) {
        gap.inner = 100 * tail;
      }
      if (gap.largest(singular_among(gap)) > std::max({options.tolerance, result.estimate(),
                                                       2 * agreement * result.solution.rounding}))
        result.ending = Ending::fixed_size;
      else if (result.ending == Ending::fixed_size)
        result.ending = Ending::rounding;
      errors.include(gap);
    } else if (result.ending == Ending::fixed_size) {
      result.ending = Ending::rounding;
    }
    if (result.solution.has_stalled)
      result.ending = Ending::solver_stalled;
    else if (bounds.is_fixed(0) && bounds.is_fixed(1) &&
             result.solution.rounding >= singular_rounding && problem.rough_data.empty())
      result.ending = Ending::singular;
    judge(errors);
  }

  const LinearProblem<Scalar> &problem;
  const SizeBounds &bounds;
  const SpectralOptions &options;

  std::optional<Discretisation<Scalar>> discretisation;
  AdaptiveResult<Scalar> result;
  Convergence convergence;
  double last_difference = infinity;
  std::array<ByRegion, 2> error_at_last_growth;
};

} // namespace

template <typename Scalar>
AdaptiveResult<Scalar> solve_adaptively(const LinearProblem<Scalar> &problem,
                                        const SizeBounds &bounds, const SpectralOptions &options) {
  return Adaptivity<Scalar>(problem, bounds, options).run();
}

template AdaptiveResult<double> solve_adaptively(const LinearProblem<double> &, const SizeBounds &,
                                                 const SpectralOptions &);
template AdaptiveResult<Complex> solve_adaptively(const LinearProblem<Complex> &,
                                                  const SizeBounds &, const SpectralOptions &);

} // namespace ultradeal::internal

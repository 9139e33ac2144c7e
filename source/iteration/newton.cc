#include "iteration/newton.h"

#include <fmt/format.h>

namespace ultradeal::internal {
namespace {

/// The accuracy asked of an iterative solver: for a linear problem, for a step, and for a
/// correction of which only the leading digits matter.
constexpr double linear_accuracy = 1e-12;
constexpr double step_accuracy = 1e-6;
constexpr double correction_accuracy = 1e-3;
/// Once the next correction is this small and contracts this fast, the derivative is kept.
constexpr double near_root = 1e-6;
constexpr double fast_contraction = 0.01;
/// A step this small may be rounding noise. One that does not contract is, up to the second size.
constexpr double noise_level = 1e-9;
constexpr double loudest_noise = 1e-5;
/// After a correction this small, the next would be below rounding error.
constexpr double last_correction = 2e-14;
constexpr int most_refinements = 12;

/// Continuation: the accuracy on the way, the first and least increments, and the most tries.
constexpr double waypoint_accuracy = 1e-3;
constexpr double first_increment = 0.25;
constexpr double least_increment = 2e-3;
constexpr int most_waypoints = 60;

} // namespace

template <typename Scalar>
struct Newton<Scalar>::Effort {
  int most_steps;
  double least_damping;
  /// 0 for rounding error.
  double accuracy;
};

template <typename Scalar>
Vector<Scalar> Newton<Scalar>::residual(const Vector<Scalar> &x) const {
  Vector<Scalar> defect = problem.evaluate(Quantity::value, x);
  if (offset.size() > 0)
    defect -= offset;
  return defect;
}

template <typename Scalar>
void Newton<Scalar>::record(const Vector<Scalar> &defect) {
  if (offset.size() > 0)
    return;
  if (history.first == 0)
    history.first = max_norm(defect);
  history.residuals.push_back(history.first > 0 ? max_norm(defect) / history.first : 0);
  if (progress)
    progress(fmt::format("Newton step {}, residual {:.1e}", history.residuals.size(),
                         history.residuals.back()));
}

template <typename Scalar>
std::optional<double> Newton<Scalar>::refine(Vector<Scalar> &x, Vector<Scalar> correction) {
  double previous = infinity;
  for (int step = 0; correction.allFinite(); ++step) {
    x -= correction;
    const double change = correction.isZero(0) ? 0 : max_norm(correction) / max_norm(x);
    if (change <= last_correction)
      return 0;
    if (step == most_refinements || (step > 1 && change > previous / 3))
      return change;
    previous = change;
    correction = problem.solve(residual(x), correction_accuracy);
  }
  return std::nullopt;
}

template <typename Scalar>
std::optional<double> Newton<Scalar>::solve_linear(Vector<Scalar> &x) {
  if (!problem.linearise(x))
    return std::nullopt;
  return refine(x, problem.solve(residual(x), x.isZero(0) ? linear_accuracy : step_accuracy));
}

template <typename Scalar>
std::optional<double> Newton<Scalar>::iterate(Vector<Scalar> &x, const Effort &effort) {
  Vector<Scalar> defect = residual(x);
  for (int step = 0; step < effort.most_steps; ++step) {
    if (!defect.allFinite() || !problem.linearise(x))
      return std::nullopt;
    record(defect);
    const Vector<Scalar> full =
        problem.solve(defect, effort.accuracy > 0 ? correction_accuracy : step_accuracy);
    const double length = max_norm(full);
    if (!std::isfinite(length))
      return std::nullopt;
    if (length <= noise_level * max_norm(x))
      return refine(x, full);

    double damping = 2;
    Vector<Scalar> next;
    do {
      if ((damping /= 2) < 1 && length <= loudest_noise * max_norm(x))
        return refine(x, full);
      if (damping < effort.least_damping)
        return std::nullopt;
      defect = residual(x - damping * full);
      next = defect.allFinite() ? problem.solve(defect, correction_accuracy) : defect;
    } while (!(max_norm(next) <= (1 - damping / 4) * length));
    x -= damping * full;

    const double remaining = max_norm(next) / std::max(max_norm(x), length);
    if (damping == 1 && remaining <= effort.accuracy) {
      x -= next;
      return 0;
    }
    if (damping == 1 && remaining <= near_root && max_norm(next) <= fast_contraction * length) {
      record(defect);
      return refine(x, next);
    }
  }
  return std::nullopt;
}

template <typename Scalar>
std::optional<double> Newton<Scalar>::solve(Vector<Scalar> &x) {
  const double start = max_norm(x);
  const std::optional<double> leftover = iterate(x, {40, 1. / 64, 0});
  // Steps toward zero never become small beside the iterate.
  if (leftover.value_or(1) > near_root && max_norm(x) < near_root * start &&
      residual(Vector<Scalar>::Zero(x.size())).isZero(0)) {
    x.setZero();
    return problem.linearise(x) ? std::optional(0.) : std::nullopt;
  }
  return leftover;
}

template <typename Scalar>
std::optional<double> Newton<Scalar>::solve_if_near(Vector<Scalar> &x) {
  return iterate(x, {10, 1. / 4, 0});
}

template <typename Scalar>
std::optional<double> Newton<Scalar>::follow(Vector<Scalar> &x) {
  const Vector<Scalar> at_start = residual(x);
  Vector<Scalar> tangent = Vector<Scalar>::Zero(x.size());
  double increment = first_increment;
  reached = 0;
  for (int tries = 0; reached < 1 && increment >= least_increment && tries < most_waypoints;
       ++tries) {
    const double t = std::min(1., reached + increment);
    if (progress)
      progress(fmt::format("continuation, at {:.1f}%", 100 * t));
    offset = (1 - t) * at_start;
    Vector<Scalar> trial = x + (t - reached) * tangent;
    if (iterate(trial, {6, 1, waypoint_accuracy})) {
      tangent = (trial - x) / (t - reached);
      x = std::move(trial);
      reached = t;
      increment *= 1.5;
    } else {
      increment = (t - reached) / 3;
    }
  }
  offset.resize(0);
  return reached == 1 ? solve(x) : std::nullopt;
}

template class Newton<double>;
template class Newton<Complex>;

} // namespace ultradeal::internal

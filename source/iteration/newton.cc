#include "iteration/newton.h"

#include "iteration/scales.h"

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
/// After a step that contracts this fast, secant updates cost less than new factors, as long as
/// each gains the second factor. They stand in for the last steps too if they get below the third
/// number.
constexpr double secant_contraction = 0.25;
constexpr double least_secant_gain = 2;
constexpr double secant_accuracy = 1e-12;
/// With fewer unknowns, new factors cost no more than a few secant steps.
constexpr Index least_size_for_secants = 800;
/// A step this small may be rounding noise. One that does not contract is, up to the second size.
constexpr double noise_level = 1e-9;
constexpr double loudest_noise = 1e-5;
/// After a correction this small, the next would be below rounding error. The second is for a
/// solver that has just shown its accuracy.
constexpr double last_correction = 2e-14;
constexpr double last_of_sure_corrections = epsilon / correction_accuracy;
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
Vector<double> Newton<Scalar>::weights_at(const Vector<Scalar> &x,
                                          const Vector<double> &at_least) const {
  return judging_sizes(problem.term_sizes(), problem.sizes(x).cwiseMax(at_least));
}

template <typename Scalar>
double Newton<Scalar>::relative_change(const Vector<Scalar> &change,
                                       const Vector<Scalar> &x) const {
  const Vector<double> sizes = problem.sizes(change);
  return largest_relative(sizes, weights_at(x, sizes));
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
Leftover Newton<Scalar>::refine(Vector<Scalar> &x, Vector<Scalar> correction) {
  double previous = infinity;
  for (int step = 0; correction.allFinite(); ++step) {
    x -= correction;
    const double change = relative_change(correction, x);

    if (change <=
        (step == 1 && change <= near_root * previous ? last_of_sure_corrections : last_correction))
      return no_leftover(x);
    if (step == most_refinements || (step > 1 && change > previous / 3))
      return problem.sizes(correction);
    previous = change;
    correction = problem.solve(residual(x), correction_accuracy);
  }
  return std::nullopt;
}

/// The recursion is that of Deuflhard's QNERR, which needs no more than the earlier steps.
template <typename Scalar>
bool Newton<Scalar>::follow_secants(Vector<Scalar> &x, const Vector<Scalar> &step,
                                    Vector<Scalar> correction, double accuracy) {
  const Vector<double> weights = weights_at(x, problem.sizes(step));
  const Vector<double> metric =
      (weights.array() > 0).select(weights.cwiseInverse(), 0).matrix().eval()(problem.owners());
  const auto share_along = [&](const Vector<Scalar> &earlier, const Vector<Scalar> &vector) {
    return earlier.cwiseProduct(metric).dot(vector.cwiseProduct(metric)) /
           earlier.cwiseProduct(metric).squaredNorm();
  };
  for (std::vector<Vector<Scalar>> steps{step}; correction.allFinite();) {
    for (std::size_t k = 1; k < steps.size(); ++k)
      correction += share_along(steps[k - 1], correction) * steps[k];
    if (!(least_secant_gain * correction.cwiseProduct(metric).norm() <
          steps.back().cwiseProduct(metric).norm()))
      return relative_change(correction, x) <= std::max(accuracy, secant_accuracy);
    correction /= 1. - share_along(steps.back(), correction);
    if (relative_change(correction, x) <= std::max(accuracy, last_correction)) {
      x -= correction;
      return true;
    }
    const Vector<Scalar> defect = residual(x - correction);
    if (!defect.allFinite())
      return false;
    x -= steps.emplace_back(std::move(correction));
    correction = problem.solve(defect, correction_accuracy);
  }
  return false;
}

template <typename Scalar>
Leftover Newton<Scalar>::solve_linear(Vector<Scalar> &x) {
  if (!problem.linearise(x))
    return std::nullopt;
  return refine(x, problem.solve(residual(x), x.isZero(0) ? linear_accuracy : step_accuracy));
}

template <typename Scalar>
Leftover Newton<Scalar>::iterate(Vector<Scalar> &x, const Effort &effort) {
  Vector<Scalar> defect = residual(x);
  for (int step = 0; step < effort.most_steps; ++step) {
    if (!defect.allFinite() || !problem.linearise(x))
      return std::nullopt;
    record(defect);
    const Vector<Scalar> full =
        problem.solve(defect, effort.accuracy > 0 ? correction_accuracy : step_accuracy);
    if (!full.allFinite())
      return std::nullopt;
    const Vector<double> weights = weights_at(x, problem.sizes(full));
    const auto length_of = [&](const Vector<Scalar> &step) {
      return largest_relative(problem.sizes(step), weights);
    };
    const double length = length_of(full);
    if (length <= noise_level)
      return refine(x, full);

    double damping = 2;
    Vector<Scalar> next;
    // An unknown that only this step sets off has no weight yet, so the plain norm may decide too.
    const auto contracts = [&] {
      return next.allFinite() &&
             std::min(length_of(next) / length, max_norm(next) / max_norm(full)) <= 1 - damping / 4;
    };
    do {
      if ((damping /= 2) < 1 && length <= loudest_noise)
        return refine(x, full);
      if (damping < effort.least_damping)
        return std::nullopt;
      defect = residual(x - damping * full);
      next = defect.allFinite() ? problem.solve(defect, correction_accuracy) : defect;
    } while (!contracts());
    x -= damping * full;

    const double remaining =
        largest_relative(problem.sizes(next), weights.cwiseMax(problem.sizes(next)));
    if (damping == 1 && remaining <= effort.accuracy) {
      x -= next;
      return no_leftover(x);
    }
    if (damping == 1 && remaining <= near_root && remaining <= fast_contraction * length) {
      record(defect);
      return refine(x, next);
    }
    if (damping == 1 && remaining <= secant_contraction * length &&
        x.size() >= least_size_for_secants) {
      const bool has_converged = follow_secants(x, full, next, effort.accuracy);
      if (has_converged && effort.accuracy > 0)
        return no_leftover(x);
      defect = residual(x);
      if (has_converged) {
        record(defect);
        return problem.sizes(problem.solve(defect, correction_accuracy));
      }
    }
  }
  return std::nullopt;
}

template <typename Scalar>
Leftover Newton<Scalar>::solve(Vector<Scalar> &x) {
  const double start = max_norm(x);
  Leftover leftover = iterate(x, {40, 1. / 64, 0});
  // Steps toward zero never become small beside the iterate.
  if ((!leftover || max_norm(*leftover) > near_root * max_norm(x)) &&
      max_norm(x) < near_root * start && residual(Vector<Scalar>::Zero(x.size())).isZero(0)) {
    x.setZero();
    return problem.linearise(x) ? Leftover(no_leftover(x)) : std::nullopt;
  }
  return leftover;
}

template <typename Scalar>
Leftover Newton<Scalar>::solve_if_near(Vector<Scalar> &x) {
  return iterate(x, {10, 1. / 4, 0});
}

template <typename Scalar>
Leftover Newton<Scalar>::follow(Vector<Scalar> &x) {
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

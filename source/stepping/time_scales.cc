#include "stepping/time_scales.h"

namespace ultradeal::internal {
namespace {

/// The waves that are tried, in radians across half the domain: densely up to the first bound, so
/// that no band falls between them, and then sparsely.
constexpr double dense_ratio = 1.25;
constexpr double shortest_held_wave = 1000;
constexpr double sparse_ratio = 2.5;
constexpr double shortest_tried_wave = 1e10;

/// Frozen coefficients can feign growth of the shortest waves, so unless their band ends, only
/// those below this count.
constexpr double longer_waves = 10;

/// A disturbance that grows by less than e to this over the run stays within ten times its seed.
constexpr double harmless_growth = 2.3;

/// Growth by e to this over the run, at a rate that is not the rounding error of a turn.
constexpr double unbounded_growth = 1e3;
constexpr double least_real_share = 1e-3;

/// Measured: the eigenvalues of a small pencil cost as much as so many numbers in a step.
constexpr double work_of_pencil = 100;

} // namespace

TimeScales::TimeScales(const Model &model, const std::vector<FrozenTerm> &terms, double duration,
                       bool with_short_waves)
    : model(model) {
  for (const FrozenTerm &term : terms)
    n_points = (term.values.array() != term.values[0]).any() ? term.values.size() : n_points;
  std::vector<Coordinates> directions{{1, 0}};
  if (model.domain.dimension > 1)
    directions.insert(directions.end(), {{0, 1}, {0.8, 0.6}, {0.6, -0.8}});
  if (model.domain.dimension > 2)
    directions.insert(directions.end(), {{0, 0, 1}, {0.6, 0, 0.8}, {0, 0.8, -0.6}});
  const double last =
      model.problem.is_lumped ? 0 : (with_short_waves ? shortest_tried_wave : shortest_held_wave);
  const Box &span = model.domain.span;
  for (double wave = 0; wave <= last && !terms.empty();) {
    for (const Coordinates &direction : directions)
      for (Index point = 0; point < n_points; ++point) {
        for (const Complex rate : growth_rates(terms, point,
                                               {wave * direction[0] / span[0].half_width(),
                                                wave * direction[1] / span[1].half_width(),
                                                wave * direction[2] / span[2].half_width()},
                                               duration))
          roots.push_back({point, wave, direction, rate});
        work += model.n_unknowns() == 1 ? 2 : work_of_pencil;
      }
    wave = std::max(1., wave * (wave < shortest_held_wave ? dense_ratio : sparse_ratio));
  }
}

Instability TimeScales::instability(bool is_at_worst) const {
  const double duration = 2 * model.problem.time.value().half_width();
  std::vector<Instability> by_point(n_points);
  for (Index point = 0; point < n_points; ++point) {
    const auto fastest = [&](double from, double to) {
      Complex found = 0;
      for (const Root &root : roots)
        if (root.point == point && root.wave >= from && root.wave <= to &&
            root.rate.real() > found.real())
          found = root.rate;
      return found;
    };
    const bool is_band = fastest(shortest_held_wave / dense_ratio, shortest_held_wave).real() <
                         fastest(0, shortest_held_wave).real() / 2;
    const Complex peak = fastest(0, is_band ? shortest_held_wave : longer_waves);
    if (peak.real() * duration < harmless_growth)
      continue;
    by_point[point].rate = std::abs(peak);
    for (const Root &root : roots)
      for (int axis = 0;
           axis < most_axes && is_band && root.point == point && root.rate.real() > peak.real() / 2;
           ++axis)
        by_point[point].waves[axis] =
            std::max(by_point[point].waves[axis], root.wave * std::abs(root.direction[axis]) /
                                                      model.domain.span[axis].half_width());
  }
  std::ranges::sort(by_point, {}, &Instability::rate);
  return is_at_worst ? by_point.back() : by_point[by_point.size() / 2];
}

double TimeScales::fastest_lasting(double time, double decay) const {
  double fastest = 0;
  for (const Root &root : roots)
    fastest = std::max(fastest, -root.rate.real() * time < decay ? std::abs(root.rate) : 0);
  return fastest;
}

double TimeScales::decay_rate(double wave) const {
  double fastest = 0;
  for (const Root &root : roots)
    fastest = std::max(fastest, root.wave <= wave ? -root.rate.real() : 0);
  return fastest;
}

std::optional<IllPosedness::Cause> TimeScales::ill_posedness() const {
  const double duration = 2 * model.problem.time.value().half_width();
  for (const Root &root : roots)
    if (root.wave * sparse_ratio > shortest_tried_wave && model.n_unknowns() == 1 &&
        root.rate.real() * duration > unbounded_growth &&
        root.rate.real() > least_real_share * std::abs(root.rate))
      return model.time_order() == 1 ? IllPosedness::Cause::backward_diffusion
                                     : IllPosedness::Cause::elliptic_with_initial_data;
  return std::nullopt;
}

} // namespace ultradeal::internal

#include "adaptivity/convergence.h"

#include <algorithm>
#include <cmath>

namespace ultradeal::internal {

namespace {

/// An order is believed only between these, since a slower term may be about to take over.
constexpr double least_order = 0.5;
constexpr double most_order = 5;

/// No extrapolation promises more than one digit.
constexpr double least_factor = 0.1;
constexpr double safety = 2;

/// Above this order, or when the order grows by more than this factor, convergence is spectral.
constexpr double spectral_order = 12;
constexpr double acceleration = 1.6;

} // namespace

std::optional<double> Convergence::order(std::size_t back) const {
  if (steps.size() < back + 2)
    return std::nullopt;
  const Step &earlier = steps[steps.size() - back - 2];
  const Step &later = steps[steps.size() - back - 1];
  const double result = std::log(earlier.difference / later.difference) / std::log(earlier.growth);
  return std::isfinite(result) ? std::optional(result) : std::nullopt;
}

double Convergence::error_factor() const {
  if (!order())
    return 1;
  const double observed = std::min(*order(), order(1).value_or(*order()));
  const double p = std::clamp(observed, least_order, most_order);
  const double factor = safety / (std::pow(steps.back().growth, p) - 1);
  if (*order() > most_order && !is_algebraic())
    return std::min(factor, 1.);
  return std::clamp(factor, is_algebraic() ? least_factor : 1, 1 / least_factor);
}

std::optional<double> Convergence::growth_needed(double target) const {
  if (order().value_or(0) < least_order)
    return std::nullopt;
  // The next difference will be about the last solve's error.
  return std::pow(steps.back().difference / target, 1 / *order()) / steps.back().growth;
}

bool Convergence::is_algebraic() const {
  if (!order() || !order(1))
    return false;
  return std::min(*order(), *order(1)) > least_order / 2 &&
         std::max(*order(), *order(1)) < spectral_order &&
         *order() < acceleration * *order(1) + least_order;
}

double Convergence::best_hope(double growth) const {
  const double p = std::max({order().value_or(spectral_order), order(1).value_or(0), 0.}) + 1;
  return steps.back().difference * std::pow(growth * steps.back().growth, -p);
}

bool Convergence::is_receding(double level) const {
  return order().value_or(0) < -1 && order(1).value_or(0) < -1 &&
         steps[steps.size() - 3].difference < level;
}

bool Convergence::has_stalled() const {
  const std::size_t n = steps.size();
  return n >= 3 && 2 * steps[n - 1].difference > steps[n - 2].difference &&
         2 * steps[n - 2].difference > steps[n - 3].difference;
}

} // namespace ultradeal::internal

#include "stepping/pace.h"

namespace ultradeal::internal {
namespace {

/// Roughness is judged over about a third of a second's work, and may ask for a few seconds' more.
constexpr double window_work = 3e6;
constexpr double rough_budget = 3e7;

/// The first mark is set after about half a second.
constexpr double first_mark = 4e6;

/// A run has stalled if two doublings of its work have each gained less than the first share of the
/// time that the one before gained, and the last less than the second share of what is left.
constexpr double stalling_gain = 0.5;
constexpr double stalled_share = 1e-3;
/// The same where no higher derivative could hold a front open.
constexpr double shocked_share = 2e-2;

} // namespace

Pace::Advice Pace::after(double work, bool is_rough, double time) {
  total += work;
  rough += is_rough ? work : 0;
  if (const double spent = total - window.work; spent > window_work) {
    const bool is_hopeless =
        2 * rough > spent && spent * (run.high - time) > rough_budget * (time - window.time);
    window = {total, time};
    rough = 0;
    if (is_hopeless) {
      doublings.clear();
      return Advice::relax;
    }
  }
  if (total < (doublings.empty() ? first_mark : 2 * doublings.back().work))
    return Advice::go_on;
  doublings.push_back({total, time});
  const auto gain = [&](std::size_t back) {
    const std::size_t k = doublings.size() - 1 - back;
    return doublings[k].time - (k > 0 ? doublings[k - 1].time : run.low);
  };
  return doublings.size() > 2 && gain(0) <= stalling_gain * gain(1) &&
                 gain(1) <= stalling_gain * gain(2) &&
                 gain(0) < (is_hyperbolic ? shocked_share : stalled_share) * (run.high - time)
             ? Advice::stop
             : Advice::go_on;
}

} // namespace ultradeal::internal

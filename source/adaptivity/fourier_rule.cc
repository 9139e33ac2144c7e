#include "adaptivity/fourier_rule.h"

#include "algebra/arrays.h"
#include "algebra/columns.h"
#include "chebyshev/fourier.h"

namespace ultradeal::internal {
namespace {

/// A wave's rounding error, relative to the series' magnitude.
constexpr double rounding_of_wave = 4 * epsilon;

/// A guess multiplies the number of waves by a factor between these.
constexpr double least_fourier_growth = 1.15;
constexpr double most_fourier_growth = 2;

constexpr double slowest_wave_fall = 0.9;

} // namespace

void WaveProfile::include(const Series<double> &series, int axis, double scale) {
  if (scale == 0)
    return;
  // Many coefficients that are rounding error must not add up to a tail.
  const Vector<double> own =
      sums_across((series.coefficients.array().abs() / scale - rounding_of_wave / 8).max(0),
                  series.size(), axis);
  sums.conservativeResizeLike(Vector<double>::Zero(own.size() / 2 + 1));
  for (Index k = 0; k < sums.size(); ++k)
    sums[k] = std::max(sums[k], k == 0 ? own[0] : std::hypot(own[2 * k - 1], own[2 * k]));
}

/// A solution with a shorter period has only every so many waves, and the tail must hold one of
/// those.
Index WaveProfile::window(Index last, double level) const {
  Index widest = std::max<Index>(2, last / waves_for_tail);
  for (Index k = 1, before = 0; k < sums.size(); ++k)
    if (sums[k] > level)
      widest = std::max(widest, k - std::exchange(before, k));
  return widest;
}

double WaveProfile::tail() const {
  if (sums.size() < 2)
    return 0;
  const Index last = sums.size() - 1;
  const double plain = sums.tail(std::min(last, window(last, infinity))).sum();
  const Index length = std::min(last, window(last, std::max(100 * plain, rounding_of_data)));
  const double own = sums.tail(length).sum();
  // The waves beyond the end add up to more, if they fall slowly.
  const double ratio =
      own > 10 * rounding_of_data && 2 * length < last
          ? std::min(slowest_wave_fall, own / sums.tail(2 * length).head(length).sum())
          : 0;
  return own * std::max(1., ratio / (1 - ratio));
}

Index WaveProfile::size_for(double level) const {
  const Index last = sums.size() - 1;
  Index kept = last;
  for (double dropped = 0;
       kept > 0 && (dropped += std::max(0., sums[kept] - rounding_of_wave)) <= level;)
    --kept;
  auto waves = static_cast<double>(kept + window(kept, std::max(level, rounding_of_data)));
  if (waves > static_cast<double>(last) && last > 0) {
    // The coefficients are taken to fall on as they do in their upper half.
    const Index half = last / 2 + 1;
    const double fall = std::log(sums.tail(half).sum() / tail()) / static_cast<double>(half);
    const double growth = 1 + std::log(tail() / level) / fall / static_cast<double>(last);
    waves = std::max(
        waves,
        static_cast<double>(last) *
            (growth > 0 ? std::clamp(growth, least_fourier_growth, most_fourier_growth) : 1));
  }
  return fourier_size(2 * std::max(least_waves, std::lround(waves)) + 1);
}

Index largest_fourier_size(int dimension) {
  return ByAxis<Index>{1535, 639, 191}.at(dimension - 1);
}

} // namespace ultradeal::internal

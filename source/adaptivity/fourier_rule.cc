#include "adaptivity/fourier_rule.h"

#include "algebra/columns.h"
#include "chebyshev/fourier.h"
#include "expression/graph.h"
#include "model/sampling.h"

namespace ultradeal::internal {
namespace {

/// The tail is this share of the waves, and at least two.
constexpr Index waves_for_tail = 16;

constexpr Index least_waves = 5;

/// A wave's rounding error, relative to the series' magnitude. The second is that of data, whose
/// formulas may lose digits.
constexpr double rounding_of_wave = 4 * epsilon;
constexpr double rounding_of_data = 1e-14;

/// A guess multiplies the number of waves by a factor between these.
constexpr double least_fourier_growth = 1.15;
constexpr double most_fourier_growth = 2;

constexpr double slowest_wave_fall = 0.9;
constexpr Index n_fourier_lines = 5;

} // namespace

void WaveProfile::include(const Matrix<double> &coefficients, int axis, double scale) {
  if (scale == 0)
    return;
  // Many coefficients that are rounding error must not add up to a tail.
  const auto sizes = (coefficients.array().abs() / scale - rounding_of_wave / 8).max(0);
  const Vector<double> own =
      axis == 0 ? Vector<double>(sizes.rowwise().sum()) : Vector<double>(sizes.colwise().sum());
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
  return dimension == 1 ? 1535 : 639;
}

std::optional<Index> fourier_size_of(const std::vector<Expression> &formulas,
                                     const ProblemData &problem, int axis, double share) {
  const Index most = largest_fourier_size(problem.dimension());
  // A number of points that no likely period divides.
  const Index n = 2 * 7 * 13 * (most / 91 + 1) - 1;
  Grid grid;
  grid[axis] =
      fourier_points(n).unaryExpr([&](double s) { return problem.box[axis].from_reference(s); });
  grid[1 - axis] =
      scattered_points(problem.dimension() == 2 ? n_fourier_lines : 1, problem.box[1 - axis]);
  Index size = 1;
  for (const Expression &formula : formulas) {
    if (!formula->depends_on(axis))
      continue;
    Matrix<double> values = SampledFunction(formula, problem, "the data")
                                .unchecked()
                                .values<double>(grid, [&](const Node &leaf) {
                                  return Matrix<Complex>::Constant(grid[0].size(), grid[1].size(),
                                                                   0.6 + 0.01 * leaf.index);
                                });
    if (!values.allFinite())
      return std::nullopt;
    if (axis == 1)
      values.transposeInPlace();
    const Matrix<double> sizes = fourier_coefficients(values).cwiseAbs();
    const Index kept = support_of(sizes, std::max(share, rounding_of_data) * max_norm(values))[1];
    size = std::max(size, kept + kept / waves_for_tail + 4);
  }
  return size <= most ? std::optional(fourier_size(std::max(size, 2 * least_waves + 1)))
                      : std::nullopt;
}

} // namespace ultradeal::internal

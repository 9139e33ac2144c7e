#include "chebyshev/approximation.h"

#include "algebra/columns.h"
#include "algebra/parity.h"
#include "chebyshev/transform.h"

#include <optional>

namespace ultradeal::internal {

namespace {

constexpr Index first_size = 17;

/// By the number of variables: the off-grid points in each, which see any feature that the largest
/// series can resolve; and those at which the noise is measured.
constexpr ByAxis<Index> n_checks{512, 96, 32};
constexpr ByAxis<Index> n_noise_points{96, 24, 9};
/// One in so many of those may straddle a jump.
constexpr Index samples_for_outlier = 24;

/// Measured: from this many samples on, patches cost less than a series whose tail is still above
/// this, if its median error is below this share of its largest.
constexpr Index costly_samples = 60'000;
constexpr double far_from_resolved = 1e-7;
constexpr double local_contrast = 0.02;

/// The tail is the last eighth of the coefficients, and holds both parities twice at least.
Index tail_length(Index n) {
  return std::min(n - 1, std::max<Index>(4, n / 8));
}

Index by_dimension(const ByAxis<Index> &table, Size size) {
  return table.at(std::max<Index>(0, most_axes - 1 - std::ranges::count(size, 1)));
}

struct Noise {
  double typical = 0, largest = 0;
};

/// The rounding error of the samples, from sixth differences over steps so short that a function
/// with n coefficients contributes nothing (More and Wild, SIAM J. Sci. Comput. 33, 2011).
template <typename Scalar>
Noise measure_noise(const Sampler<Scalar> &sample, const Box &box, Size size) {
  constexpr std::array<double, 7> stencil{1, -6, 15, -20, 15, -6, 1};
  const double stencil_norm = std::sqrt(924.);
  Matrix<Scalar> differences;
  for (int k = 0; k < 7; ++k) {
    Grid grid;
    for (const int axis : all_axes) {
      const Index n = size[axis] == 1 ? 1 : by_dimension(n_noise_points, size);
      // Points are rounded as those of the real grid are, so far from 0 the step is longer.
      const Range &range = box[axis];
      const double step = std::max(1e-4 / static_cast<double>(size[axis]),
                                   7.3 * epsilon * std::abs(range.middle()) / range.half_width());
      const double shift = size[axis] == 1 ? 0 : (k - 3) * std::min(step, 1e-3);
      grid[axis] = scattered_points(n).unaryExpr(
          [&](double s) { return range.from_reference(0.99 * s + shift); });
    }
    const Matrix<Scalar> term = stencil[k] / stencil_norm * sample(grid);
    differences = k == 0 ? term : differences + term;
  }
  // Leaving out the largest few forgives a stencil that straddles a jump.
  Vector<double> sizes = differences.cwiseAbs().reshaped();
  std::sort(sizes.begin(), sizes.end());
  const Index n_kept = sizes.size() - sizes.size() / samples_for_outlier;
  return {sizes.head(n_kept).stableNorm() / std::sqrt(static_cast<double>(n_kept)),
          sizes[n_kept - 1]};
}

template <typename Scalar>
class Builder {
public:
  Builder(const Sampler<Scalar> &sample, const Box &box, Size largest, const Grid &landmarks)
      : sample(sample), box(box), largest(largest) {
    for (const int axis : all_axes) {
      size[axis] = largest[axis] == 1 ? 1 : first_size;
      checks[axis] = chebyshev_points(1, box[axis]);
      if (largest[axis] > 1) {
        const Index n = by_dimension(n_checks, largest);
        checks[axis].resize(n + landmarks[axis].size());
        checks[axis] << scattered_points(n, box[axis]), landmarks[axis];
      }
    }
    checked_values = sample(checks);
  }

  Approximation<Scalar> build(bool gives_up_if_local) {
    for (;;) {
      interpolate();
      const ByAxis<bool> decayed{has_decayed(0), has_decayed(1), has_decayed(2)};
      if (decayed[0] && decayed[1] && decayed[2]) {
        Approximation<Scalar> result = finish();
        if (result.resolved || !grow({}))
          return result;
      } else if ((gives_up_if_local && is_local()) || !grow(decayed)) {
        Approximation<Scalar> result = finish();
        result.resolved = false;
        return result;
      }
    }
  }

private:
  void interpolate() {
    series.coefficients = {};
    Matrix<Scalar> values = sample(chebyshev_grid(size, box));
    scale = std::max(largest_entry(values), max_norm(checked_values));
    series = Series<Scalar>::interpolant(box, std::move(values), size);
    profiles = {series.profile(0), series.profile(1), series.profile(2)};
    measured_noise.reset();
  }

  const Noise &noise() {
    if (!measured_noise)
      measured_noise = measure_noise(sample, box, size);
    return *measured_noise;
  }

  /// Rounding a point moves its value by the slope there, which a narrow feature hides from
  /// noise().
  double noise_of_points() const {
    double sum = 0;
    for (const int axis : all_axes)
      sum += (1 + std::abs(box[axis].middle()) / box[axis].half_width()) *
             profiles[axis]
                 .cwiseProduct(
                     Vector<double>::LinSpaced(size[axis], 0, static_cast<double>(size[axis] - 1)))
                 .stableNorm();
    return epsilon * sum / 4;
  }

  bool is_local() const {
    if (size[0] * size[1] < costly_samples ||
        std::max(tail(0), tail(1)) < far_from_resolved * scale)
      return false;
    Vector<double> errors = (series.values(checks) - checked_values).cwiseAbs().reshaped();
    std::nth_element(errors.begin(), errors.begin() + errors.size() / 2, errors.end());
    return errors[errors.size() / 2] < local_contrast * errors.maxCoeff();
  }

  double tail(int axis) const { return max_norm(profiles[axis].tail(tail_length(size[axis]))); }

  bool has_decayed(int axis) {
    if (tail(axis) <= epsilon * scale / 2)
      return true;
    // A plateau: flat, and no higher than the noise in the samples explains.
    const Index length = tail_length(size[axis]);
    const double last = max_norm(profiles[axis].tail(length / 2));
    const double explained = std::max(8 * std::max(noise().typical, noise_of_points()) /
                                          std::sqrt(static_cast<double>(size[axis])),
                                      4 * epsilon * scale);
    return tail(axis) <= explained && (tail(axis) <= 8 * last || length < 8);
  }

  bool grow(ByAxis<bool> held) {
    const Size before = size;
    for (const int axis : all_axes)
      if (!held[axis] && size[axis] < largest[axis])
        size[axis] = 2 * size[axis] - 1;
    return size != before;
  }

  /// For each degree in one variable, the typical size of the tail in the other.
  Vector<double> plateau(int axis) const {
    const Index length = tail_length(size[1 - axis]);
    const double unit = scale > 0 ? scale : 1;
    if (length == 0 || size[2] > 1)
      return Vector<double>::Zero(size[axis]);
    const auto &c = series.coefficients;
    const Vector<double> sums =
        axis == 0 ? Vector<double>((c.rightCols(length) / unit).cwiseAbs2().rowwise().sum())
                  : Vector<double>((c.bottomRows(length) / unit).cwiseAbs2().colwise().sum());
    return unit * (sums / static_cast<double>(length)).cwiseSqrt();
  }

  Approximation<Scalar> finish() {
    const bool decayed = has_decayed(0) && has_decayed(1) && has_decayed(2);
    const double floor = epsilon * std::max(profiles[0].maxCoeff() / 2, scale / 64);
    const double level = decayed ? std::max({floor, 2 * tail(0), 2 * tail(1), 2 * tail(2)}) : floor;
    Approximation<Scalar> result{series.chopped(level), scale, 0, true, {plateau(0), plateau(1)}};
    drop_empty_parities(result.series.coefficients, level);
    result.error = max_norm(result.series.values(checks) - checked_values);
    // Rounding a point moves the value by its slope, at most about n times the function's size.
    double slopes = 100;
    for (const int axis : all_axes)
      slopes += 4 * static_cast<double>(size[axis] - 1) *
                (1 + std::abs(box[axis].middle()) / box[axis].half_width());
    result.resolved =
        result.error <= slopes * epsilon * scale || result.error <= 30 * noise().largest;
    return result;
  }

  const Sampler<Scalar> &sample;
  Box box;
  Size largest, size{};
  Grid checks;
  Matrix<Scalar> checked_values;

  Series<Scalar> series;
  ByAxis<Vector<double>> profiles;
  double scale = 0;
  std::optional<Noise> measured_noise;
};

} // namespace

template <typename Scalar>
Approximation<Scalar> approximate(const Sampler<Scalar> &sample, const Box &box, Size largest,
                                  const Grid &landmarks, bool gives_up_if_local) {
  return Builder<Scalar>(sample, box, largest, landmarks).build(gives_up_if_local);
}

template Approximation<double> approximate(const Sampler<double> &, const Box &, Size, const Grid &,
                                           bool);
template Approximation<Complex> approximate(const Sampler<Complex> &, const Box &, Size,
                                            const Grid &, bool);

} // namespace ultradeal::internal

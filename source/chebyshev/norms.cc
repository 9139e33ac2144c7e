#include "chebyshev/norms.h"

#include "chebyshev/transform.h"

#include <algorithm>
#include <vector>

namespace ultradeal::internal {

namespace {

constexpr std::size_t most_peaks = 16;

/// Each zoom narrows the search fourfold; the height is exact once the place is known to 1e-8.
constexpr Index zoom_points = 9;
constexpr int n_zooms = 14;

/// Twice as fine as the series, which is exact for its square.
template <typename Scalar>
Matrix<double> fine_magnitudes(const Series<Scalar> &series) {
  const Size n = series.size();
  return to_values(resized(series.coefficients, fast_size(2 * n[0] - 1), fast_size(2 * n[1] - 1)))
      .cwiseAbs();
}

/// Climbs from the entry `at` of a grid, between its neighbours.
template <typename Scalar>
double climb(const Series<Scalar> &series, Grid grid, Size at) {
  double height = 0;
  for (int zoom = 0; zoom < n_zooms; ++zoom) {
    for (const int axis : {0, 1})
      if (const Index n = grid[axis].size(); n > 1)
        grid[axis] =
            Vector<double>::LinSpaced(zoom_points, grid[axis][std::max<Index>(0, at[axis] - 1)],
                                      grid[axis][std::min(n - 1, at[axis] + 1)])
                .eval();
    height = series.values(grid).cwiseAbs().maxCoeff(at.data(), &at[1]);
  }
  return height;
}

} // namespace

template <typename Scalar>
double root_mean_square(const Series<Scalar> &series) {
  const Matrix<double> values = fine_magnitudes(series);
  const double scale = values.maxCoeff();
  if (scale == 0)
    return 0;
  return scale *
         std::sqrt(
             Series<double>{{}, to_coefficients<double>((values / scale).cwiseAbs2())}.mean());
}

template <typename Scalar>
double largest_magnitude(const Series<Scalar> &series) {
  const Matrix<double> values = fine_magnitudes(series);
  const double highest = values.maxCoeff();
  std::vector<std::pair<double, Size>> peaks;
  const auto near = [](Index k, Index n) {
    return Eigen::seq(std::max<Index>(0, k - 1), std::min(n - 1, k + 1));
  };
  for (Index j = 0; j < values.cols(); ++j)
    for (Index i = 0; i < values.rows(); ++i)
      if (2 * values(i, j) > highest &&
          values(i, j) == values(near(i, values.rows()), near(j, values.cols())).maxCoeff())
        peaks.emplace_back(-values(i, j), Size{i, j});
  std::ranges::sort(peaks);
  peaks.resize(std::min(peaks.size(), most_peaks));

  const Grid grid{chebyshev_points(values.rows(), series.box[0]),
                  chebyshev_points(values.cols(), series.box[1])};
  double largest = highest;
  for (const auto &peak : peaks)
    largest = std::max(largest, climb(series, grid, peak.second));
  return largest;
}

template double root_mean_square(const Series<double> &);
template double root_mean_square(const Series<Complex> &);
template double largest_magnitude(const Series<double> &);
template double largest_magnitude(const Series<Complex> &);

} // namespace ultradeal::internal

#include "chebyshev/norms.h"

#include "algebra/arrays.h"
#include "algebra/lapack.h"
#include "algebra/random.h"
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
Size fine_size(Size n) {
  return fast_size({2 * n[0] - 1, 2 * n[1] - 1, 2 * n[2] - 1});
}

/// Climbs from the entry `at` of a grid, between its neighbours.
template <typename Scalar>
double climb(const Series<Scalar> &series, Grid grid, Size at) {
  double height = 0;
  for (int zoom = 0; zoom < n_zooms; ++zoom) {
    for (const int axis : all_axes)
      if (const Index n = grid[axis].size(); n > 1)
        grid[axis] =
            Vector<double>::LinSpaced(zoom_points, grid[axis][std::max<Index>(0, at[axis] - 1)],
                                      grid[axis][std::min(n - 1, at[axis] + 1)])
                .eval();
    Index highest = 0;
    height = series.values(grid).cwiseAbs().reshaped().maxCoeff(&highest);
    at = shape_of(grid).place_of(highest);
  }
  return height;
}

} // namespace

template <typename Scalar>
double root_mean_square(const Series<Scalar> &series) {
  const Size size = fine_size(series.size());
  const Matrix<double> values = series.values_at_extrema(size).cwiseAbs();
  const double scale = values.maxCoeff();
  if (scale == 0)
    return 0;
  return scale *
         std::sqrt(Series<double>::interpolant({}, (values / scale).cwiseAbs2(), size).mean());
}

template <typename Scalar>
double largest_magnitude(const Series<Scalar> &series) {
  const Size size = fine_size(series.size());
  const Matrix<double> values = series.values_at_extrema(size).cwiseAbs();
  const double highest = values.maxCoeff();
  std::vector<std::pair<double, Size>> peaks;
  for (Index k = 0; k < values.size(); ++k)
    if (2 * values(k) > highest && is_local_maximum(values, size, size.place_of(k)))
      peaks.emplace_back(-values(k), size.place_of(k));
  std::ranges::sort(peaks);
  peaks.resize(std::min(peaks.size(), most_peaks));
  double largest = highest;
  for (const auto &peak : peaks)
    largest = std::max(largest, climb(series, chebyshev_grid(size, series.box), peak.second));
  return largest;
}

template <typename Scalar>
double rough_magnitude(const ImplicitMatrix<Scalar> &coefficients) {
  constexpr Index n_mixtures = 4;
  constexpr Index n_lines = 12;
  const Size size = coefficients.size;
  if (const int shorter = size[0] < size[1] ? 0 : 1; size[shorter] < 8 * n_lines)
    return largest_entry(to_values(padded_for_grid(
        coefficients.summed(shorter, Matrix<Scalar>::Identity(size[shorter], size[shorter])))));
  const auto values_of = [](const Vector<Scalar> &line) -> Vector<double> {
    return to_values(padded_for_grid<Scalar>(line)).cwiseAbs();
  };
  // A random mixture of the rows is about as large as the mean square along each line.
  const Matrix<Scalar> mixtures =
      coefficients.summed(0, Matrix<Scalar>::NullaryExpr(n_mixtures, size[0], [](Index i, Index j) {
                            return Scalar(pseudo_random(i, j));
                          }));
  Vector<double> sizes = values_of(mixtures.row(0));
  for (Index k = 1; k < n_mixtures; ++k)
    sizes += values_of(mixtures.row(k));
  const Vector<double> places = chebyshev_points(sizes.size());
  Vector<double> chosen(n_lines);
  for (Index k = 0; k < n_lines; ++k) {
    const Index first = k * sizes.size() / n_lines;
    Index highest = 0;
    sizes.segment(first, (k + 1) * sizes.size() / n_lines - first).maxCoeff(&highest);
    chosen[k] = places[first + highest];
  }
  const Matrix<Scalar> lines =
      coefficients.summed(1, chebyshev_table(chosen, size[1]).template cast<Scalar>());
  double largest = 0;
  for (const auto &line : lines.rowwise())
    largest = std::max(largest, largest_entry(values_of(line)));
  return largest;
}

template double rough_magnitude(const ImplicitMatrix<double> &);
template double rough_magnitude(const ImplicitMatrix<Complex> &);
template double root_mean_square(const Series<double> &);
template double root_mean_square(const Series<Complex> &);
template double largest_magnitude(const Series<double> &);
template double largest_magnitude(const Series<Complex> &);

} // namespace ultradeal::internal

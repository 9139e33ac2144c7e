#include "spectral/adaptivity/ladder.h"

#include "chebyshev/transform.h"
#include "spectral/discretisation/discretisation.h"

#include <fmt/core.h>

namespace ultradeal::internal {
namespace {

/// The last quarter of a plateau holds more than this share of the quarter before.
constexpr double plateau_share = 0.6;

/// The summed magnitudes of the coefficients of `count` degrees in one variable.
template <typename Scalar>
double sum_of_degrees(const Matrix<Scalar> &coefficients, int axis, Index first, Index count) {
  return axis == 0 ? coefficients.middleRows(first, count).cwiseAbs().sum()
                   : coefficients.middleCols(first, count).cwiseAbs().sum();
}

template <typename Scalar>
double tail_of(const Matrix<Scalar> &coefficients, int axis, double scale) {
  const Index n = axis == 0 ? coefficients.rows() : coefficients.cols();
  if (n == 1 || scale == 0)
    return 0;
  const Index length = std::min(n - 1, std::max<Index>(2, n / 8));
  return sum_of_degrees(coefficients, axis, n - length, length) / scale;
}

} // namespace

std::string describe_solve(Size size) {
  return fmt::format("solving with {}{} coefficients", size[0],
                     size[1] > 1 ? fmt::format(" x {}", size[1]) : "");
}

template <typename Scalar>
double longest_tail(const std::vector<Series<Scalar>> &components, int axis, double scale) {
  double tail = 0;
  for (const Series<Scalar> &series : components)
    tail = std::max(tail, tail_of(series.coefficients, axis, scale));
  return tail;
}

template <typename Scalar>
void Rung::include(const Matrix<Scalar> &coefficients, double scale) {
  for (const int axis : {0, 1}) {
    const double tail = tail_of(coefficients, axis, scale);
    tails[axis] = std::max(tails[axis], tail);
    const Index n = axis == 0 ? coefficients.rows() : coefficients.cols();
    const Index quarter = n / 8 * 2;
    if (tail > epsilon &&
        sum_of_degrees(coefficients, axis, n - quarter, quarter) >
            plateau_share * sum_of_degrees(coefficients, axis, n - 2 * quarter, quarter))
      plateaus[axis] = std::max(plateaus[axis], tail);
  }
}

template <typename Scalar>
ByRegion difference_by_region(const Matrix<Scalar> &coarse, const Matrix<Scalar> &fine,
                              double scale) {
  Matrix<Scalar> gap = padded_for_grid(evaluated(fine));
  for_each_column(coarse, [&](Index j) { gap.col(j).head(coarse.rows()) -= coarse.col(j); });
  const Matrix<double> values = evaluated(to_values(std::move(gap)).cwiseAbs());
  ByRegion result;
  if (scale > 0)
    result.include(largest_by_region(
                       values, {chebyshev_points(values.rows()), chebyshev_points(values.cols())}),
                   1 / scale);
  return result;
}

template void Rung::include(const Matrix<double> &, double);
template void Rung::include(const Matrix<Complex> &, double);
template double longest_tail(const std::vector<Series<double>> &, int, double);
template double longest_tail(const std::vector<Series<Complex>> &, int, double);
template ByRegion difference_by_region(const Matrix<double> &, const Matrix<double> &, double);
template ByRegion difference_by_region(const Matrix<Complex> &, const Matrix<Complex> &, double);

} // namespace ultradeal::internal

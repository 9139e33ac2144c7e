#include "chebyshev/approximation.h"
#include "chebyshev/norms.h"
#include "chebyshev/point_evaluator.h"
#include "chebyshev/transform.h"
#include "support/dense.h"
#include "support/random.h"

#include <gtest/gtest.h>

#include <numbers>

namespace ultradeal::testing {
namespace {

const Box box{{{0, 2}, {-1, 0.5}}};

Approximation<double> fit(const std::function<double(double, double)> &f, const Box &domain = box,
                          Size largest = {2049, 2049}) {
  return approximate<double>(
      [&](const Grid &grid) -> Matrix<double> {
        return Matrix<double>::NullaryExpr(grid[0].size(), grid[1].size(), [&](Index p, Index q) {
          return f(grid[0][p], grid[1][q]);
        });
      },
      domain, largest);
}

template <typename Scalar>
void check_transforms() {
  Random random(1);
  for (const Size size : {Size{1, 1}, {2, 1}, {1, 7}, {9, 20}, {38, 35}}) {
    const Matrix<Scalar> c = random.matrix<Scalar>(size[0], size[1]);
    const auto cosines = [](Index n) -> Matrix<Scalar> {
      return Matrix<Scalar>::NullaryExpr(n, n, [&](Index p, Index k) {
        return std::cos(std::numbers::pi * static_cast<double>(p * k) /
                        static_cast<double>(std::max<Index>(1, n - 1)));
      });
    };
    const Matrix<Scalar> values = times(times(cosines(size[0]), c), cosines(size[1]));
    EXPECT_LT(distance(to_values(c), values), 1e-13);
    EXPECT_LT(distance(to_coefficients(values), c), 1e-13);
  }
}

TEST(Transform, AgreesWithTheSumOfCosines) {
  check_transforms<double>();
  check_transforms<Complex>();
}

TEST(Series, CalculusOfAKnownFunction) {
  const Series<double> series =
      fit([](double x, double y) { return std::exp(x) * std::sin(3 * y); }).series;
  EXPECT_NEAR(series.value(0.7, 0.2), std::exp(0.7) * std::sin(0.6), 1e-14);
  EXPECT_NEAR(series.derivative({1, 2}).value(0.7, 0.2), -9 * std::exp(0.7) * std::sin(0.6), 1e-11);
  for (const Size n : {Size{1, 200}, Size{200, 1}}) // Either variable may be summed first.
    EXPECT_NEAR(
        series.values({Vector<double>::Constant(n[0], 0.7), Vector<double>::Constant(n[1], 0.2)},
                      {1, 2})(0, 0),
        -9 * std::exp(0.7) * std::sin(0.6), 1e-11);
  EXPECT_NEAR(series.integral(0).value(1, 0.2), (std::exp(2) - 1) * std::sin(0.6), 1e-14);
  EXPECT_NEAR(series.mean(), (std::exp(2) - 1) * (std::cos(3) - std::cos(1.5)) / 9, 1e-14);
  EXPECT_NEAR(largest_magnitude(series), std::exp(2), 1e-13);
  EXPECT_NEAR(std::pow(root_mean_square(series), 2),
              (std::exp(4) - 1) / 6 * (0.75 - (std::sin(3) + std::sin(6)) / 12), 1e-13);
}

TEST(Series, AVeryLongOneIsSummedInPieces) {
  Series<double> series{{}, Matrix<double>::Zero(20000, 1)};
  series.coefficients(19999) = series.coefficients(2048) = 1;
  EXPECT_NEAR(series.value(std::cos(0.3), 0), std::cos(0.3 * 19999) + std::cos(0.3 * 2048), 1e-10);
}

TEST(Series, ScatteredPointsForLowAndFullRank) {
  Random random(2);
  for (const double coupling : {0., 30.}) {
    const auto f = [=](double x, double y) { return std::cos(40 * x + 35 * y + coupling * x * y); };
    std::vector<Coordinates> coordinates;
    for (int k = 0; k < 600; ++k)
      coordinates.push_back({0.2 * random.integer(0, 10), random.real(-1, 0.5)});
    std::vector<double> values(600);
    PointEvaluator<double>(fit(f).series).evaluate(coordinates, values);
    for (std::size_t k = 0; k < values.size(); ++k)
      EXPECT_NEAR(values[k], f(coordinates[k][0], coordinates[k][1]), 1e-12);
  }
}

TEST(Series, TilesKeepItsDigitsInAnyNumberOfVariables) {
  Random random(3);
  for (const Size size :
       {Size{3000, 1}, Size{150, 40}, Size{5, 200}, Size{45, 7, 60}, Size{30, 30, 30}})
    for (const double digits : {0., 15.}) {
      auto series = Series<Complex>::zero({{{-3, 1}, {0, 2}, {-1, 1}}}, size);
      for (Index k = 0; k < size.count(); ++k) {
        double fall = 0;
        for (const int axis : all_axes)
          fall = std::max(fall, static_cast<double>(size.place_of(k)[axis]) /
                                    static_cast<double>(size[axis]));
        series.coefficients(k) =
            Complex(random.real(-1, 1), random.real(-1, 1)) * std::pow(10, -digits * fall);
      }
      Grid grid;
      for (const int axis : all_axes)
        grid[axis] = chebyshev_points(size[axis] > 1 ? 12 : 1, series.box[axis]);
      const Matrix<Complex> wanted = series.values(grid);
      std::vector<Coordinates> points(wanted.size());
      for (Index k = 0; k < wanted.size(); ++k)
        points[k] = point_of(grid, k);
      Vector<Complex> values(wanted.size());
      PointEvaluator<Complex>(series).evaluate(points, {values.data(), points.size()});
      // Rounding a point moves the value by its slope, which is the square of the degree at an end.
      const double degree = static_cast<double>(std::ranges::max(size)) / (1 + digits);
      EXPECT_LT(max_norm(values - wanted.reshaped()),
                (20 + degree * degree) * epsilon * max_norm(wanted))
          << size[0] << ", " << digits;
    }
}

TEST(Series, TheSumsOnAPlaneServeOnlyTheirOwnSeries) {
  const std::vector<Coordinates> points{{0.1, 0.2, 0.5}, {0.3, -0.4, 0.5}, {0.3, -0.4, -0.25}};
  std::vector<double> values(points.size());
  for (int factor = 1; factor < 200; ++factor) {
    auto series = Series<double>::zero({}, {2, 2, 2});
    series.coefficients(7) = factor;
    PointEvaluator<double>(series).evaluate(points, values);
    for (std::size_t k = 0; const auto &[px, py, pz] : points)
      EXPECT_NEAR(values[k++], factor * px * py * pz, 1e-13);
  }
}

TEST(Series, ARoughMagnitudeFindsANarrowPeak) {
  const auto peak = [](double x, double y) {
    return 3 * std::exp(-2000 * (std::pow(x - 0.31, 2) + std::pow(y + 0.43, 2)));
  };
  EXPECT_NEAR(rough_magnitude(implicit(fit(peak).series.coefficients)), 3, 0.3);
}

TEST(Approximation, APolynomialGetsItsOwnDegree) {
  EXPECT_EQ(fit([](double x, double y) { return x * x * x * y + 2; }).series.size(), (Size{4, 2}));
  EXPECT_EQ(fit([](double, double) { return 0.; }).series.size(), (Size{1, 1}));
}

TEST(Approximation, IsNotFooledByAliasing) {
  // T_32 is 1 at all the points of the first grid.
  const auto found =
      fit([](double x, double) { return std::cos(32 * std::acos(x)); }, {}, {2049, 1});
  ASSERT_EQ(found.series.size()[0], 33);
  EXPECT_NEAR(found.series.coefficients(32), 1, 1e-13);
}

TEST(Approximation, StopsAtARoundingPlateau) {
  const auto found = fit([](double x, double y) { return (1e7 + std::sin(x + y)) - 1e7; });
  EXPECT_TRUE(found.resolved);
  EXPECT_LT(found.series.size()[0], 20);
  EXPECT_NEAR(found.series.value(1, 0.25), std::sin(1.25), 1e-8);
}

TEST(Approximation, DoesNotTakeSlowDecayForAPlateau) {
  for (const double power : {0., 2.})
    EXPECT_FALSE(
        fit([=](double x,
                double) { return std::copysign(1., x - 0.1) * std::pow(std::abs(x - 0.1), power); },
            {}, {2049, 1})
            .resolved);
}

TEST(Approximation, KeepsSymmetryExactly) {
  const auto found = fit([](double x, double y) { return std::cos(50 * (x - 1)) * std::exp(y); });
  EXPECT_TRUE(
      found.series.coefficients(Eigen::seq(1, Eigen::last, 2), Eigen::seq(0, Eigen::last, 2))
          .isZero(0));
  EXPECT_TRUE(
      found.series.coefficients(Eigen::seq(1, Eigen::last, 2), Eigen::seq(1, Eigen::last, 2))
          .isZero(0));
}

} // namespace
} // namespace ultradeal::testing

#include "model/edge_powers.h"

#include "support/problems.h"

#include <boost/math/special_functions/bessel.hpp>

namespace ultradeal::testing {
namespace {

Expression radial_laplacian() {
  return diff(u, x, 2) + diff(u, x) / x;
}

/// The lowest mode of `left` = lambda u.
Report lowest_mode(Problem problem, const Expression &left, const EdgeConditions &conditions,
                   double tolerance) {
  const Expression lambda = problem.add_eigenvalue(1);
  return converted<Complex>(solve_any(with(problem, left == lambda * u, conditions).data(),
                                      {.tolerance = tolerance}))
      .at(0)
      .report;
}

void expect_honest(const Report &report, double exact) {
  EXPECT_LT(std::abs(report.eigenvalue.value() - exact), 2 * report.error_estimate * exact);
}

TEST(EdgePowers, AreTheRootsOfTheIndicialEquation) {
  const auto powers_of = [](const Expression &left, const EdgeConditions &conditions) {
    return find_edge_powers(
        Model(with(Problem(Interval{0, 1}), left == 1, conditions).data(), false));
  };
  // With d = 1 - x, this is d^2 u'' + 2 d u' - 3 u / 4, whose powers are 1/2 and -3/2.
  const Expression d = 1 - x;
  const auto powers =
      powers_of(diff(u, x, 2) - 2 * diff(u, x) / d - 0.75 * u / (d * d), {{Edge::left, u == 0}});
  ASSERT_EQ(powers.size(), 1);
  EXPECT_EQ(powers[0].edge, 1);
  EXPECT_NEAR(powers[0].exponent, 0.5, 1e-6);
  EXPECT_NEAR(powers[0].gap, 2, 1e-6);
  // A weaker pole has no power of its own, and that of a nonlinear term is not known beforehand.
  for (const Expression &term : {u / pow(x, 1.7), sin(2 * u) / (x * x)})
    EXPECT_TRUE(powers_of(radial_laplacian() - term, {{Edge::right, u == 0}}).empty());
  // The regular solutions of these are smooth.
  for (const double order : {0, 1, 3})
    EXPECT_TRUE(powers_of(radial_laplacian() - order * order * u / (x * x), {{Edge::right, u == 0}})
                    .empty());
  EXPECT_TRUE(
      powers_of(diff(u, x, 2) + exp(x) * diff(u, x) + u / x, {{Edge::all, u == 0}}).empty());
}

TEST(EdgePowers, BesselsEquationOfASmallOrderHasAnHonestEstimate) {
  for (const double order : {1e-6, 1e-3, 0.05, 0.2})
    for (const double tolerance : {1e-3, 1e-7}) {
      const Report report =
          lowest_mode(Problem(Interval{0, 1}), order * order * u / (x * x) - radial_laplacian(),
                      {{Edge::right, u == 0}}, tolerance);
      expect_honest(report, std::pow(boost::math::cyl_bessel_j_zero(order, 1), 2));
      EXPECT_TRUE(report.resolved || order < 0.1) << report.message;
    }
}

TEST(EdgePowers, SoHasTheSameInACylinder) {
  const Report report = lowest_mode(
      Problem(Rectangle{0, 1, 0, 1}), 1e-8 * u / (x * x) - radial_laplacian() - diff(u, y, 2),
      {{Edge::right, u == 0}, {Edge::bottom, u == 0}, {Edge::top, u == 0}}, 1e-3);
  expect_honest(report, std::pow(boost::math::cyl_bessel_j_zero(1e-4, 1), 2) + pi * pi);
}

TEST(EdgePowers, SoHasAPotentialNearItsCriticalStrength) {
  // The lowest mode is sin(x)^a.
  for (const double a : {0.5, 0.55, 0.65, 0.75})
    for (const double tolerance : {1e-3, 1e-12}) {
      const Report report =
          lowest_mode(Problem(Interval{0, pi}), a * (a - 1) * u / pow(sin(x), 2) - diff(u, x, 2),
                      {{Edge::all, u == 0}}, tolerance);
      expect_honest(report, a * a);
      if (a == 0.5) {
        EXPECT_THAT(report.message, HasSubstr("goes as d^0.5"));
      }
    }
}

TEST(EdgePowers, ASlightPowerIsStillZeroOnTheEdge) {
  const Problem fin =
      with(Problem(Interval{0, 1}), x * x * diff(u, x, 2) + 2 * x * diff(u, x) == 0.0025 * u,
           {{Edge::right, u == 1}});
  const Solved<double> solved = solve<double>(fin.data(), {.tolerance = 2e-2});
  EXPECT_LT(solved.field->value(0, 0), 2 * solved.report.error_estimate);
}

TEST(EdgePowers, ARunThatMissesOneSaysSo) {
  Problem problem(Interval{0, 1});
  const Expression t = problem.add_time(0, 0.2);
  problem =
      with(problem, diff(u, t) == radial_laplacian() - 1e-8 * u / (x * x), {{Edge::right, u == 0}});
  problem.add_initial_condition(u == x * x * pow(1 - x * x, 3));
  const Report report = solve<double>(problem.data(), {.tolerance = 1e-4}).report;
  EXPECT_FALSE(report.resolved);
  EXPECT_THAT(report.message, HasSubstr("goes as d^0.0001"));
}

TEST(EdgePowers, AValueOnAnAxisIsNamedUnlessASmoothSolutionHasIt) {
  const auto held_at = [](double value) {
    return with(Problem(Interval{0, 1}), radial_laplacian() == 4 * (1 + x * x) * exp(x * x),
                {{Edge::left, u == value}, {Edge::right, u == std::exp(1.)}});
  };
  EXPECT_THAT(solve<double>(held_at(0).data(), {}).report.message, HasSubstr("An axis takes no"));
  EXPECT_EQ(expect_exact(held_at(1), exp(x * x), 1e-14).n_patches, 1);
}

} // namespace
} // namespace ultradeal::testing

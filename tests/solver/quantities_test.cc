#include "support/problems.h"
#include "support/random.h"

namespace ultradeal::testing {
namespace {

using Expectations = std::vector<std::pair<Expression, Complex>>;

/// Each must be within `accuracy`, and so must its estimate, which must cover its error.
void expect_quantities(Problem problem, const Expectations &expected, double accuracy,
                       const SpectralOptions &options = {}) {
  for (std::size_t k = 0; k < expected.size(); ++k)
    problem.add_quantity("q" + std::to_string(k), expected[k].first);
  const Report report = converted<Complex>(solve_any(problem.data(), options))[0].report;
  ASSERT_TRUE(report.resolved) << report.message;
  ASSERT_EQ(report.quantities.size(), expected.size());
  for (std::size_t k = 0; k < expected.size(); ++k) {
    const QuantityValue &found = report.quantities[k];
    EXPECT_LE(std::abs(found.value - expected[k].second), 3 * found.error)
        << found.name << " = " << found.value;
    EXPECT_LT(found.error, accuracy) << found.name;
  }
}

Problem solved_by(const Expression &exact) {
  return on_square(lap(u) == lap(exact), {{Edge::all, u == exact}});
}

/// The harmonic function r^(2/3) sin(2 a / 3) on three quarters of a square round (1, 1).
Problem reentrant_corner() {
  const Expression angle = 0.75 * pi + atan2(-(y - 1) - (x - 1), (y - 1) - (x - 1));
  const Expression exact = pow(pow(x - 1, 2) + pow(y - 1, 2), 1. / 3) * sin(2 * angle / 3);
  return with(Problem::on_union({{1, 2, 1, 2}, {0, 1, 1, 2}, {0, 1, 0, 1}}), lap(u) == 0,
              {{Edge::all, u == exact}});
}

TEST(Quantities, OfEachKindHaveTheirClosedForms) {
  const double e = std::numbers::e;
  const Expression mean = integral(u) / integral(1);
  expect_quantities(solved_by(exp(x) * cos(y)),
                    {{integral(u), 2 * (e - 1 / e) * std::sin(1.)},
                     {integral(pow(u - mean, 2)), std::sinh(2.) * (1 + std::sin(2.) / 2) -
                                                      std::pow((e - 1 / e) * std::sin(1.), 2)},
                     {integral(if_else(x > 0.2, u, 0)), 2 * (e - std::exp(0.2)) * std::sin(1.)},
                     {integral(at(u, x, 0.5), y), 2 * std::exp(0.5) * std::sin(1.)},
                     {boundary_integral(normal_derivative(u)), 0},
                     {boundary_integral(normal_derivative(u), {Edge::left, Edge::right}),
                      2 * (e - 1 / e) * std::sin(1.)},
                     {value_at(diff(u, y), 0.3, -1), std::exp(0.3) * std::sin(1.)},
                     {maximum(u), e},
                     {minimum(u), std::cos(1.) / e},
                     {maximum(at(u, x, 0)), 1}},
                    2e-10);
}

TEST(Quantities, AnIntegrandMayHaveFeaturesOfItsOwn) {
  expect_quantities(solved_by(x + 2),
                    {{integral(u * exp(-(pow(x - 0.3, 2) + y * y) / 1e-8)) / 1e-8, 2.3 * pi},
                     {integral(u / sqrt(abs(y))), 16}},
                    1e-5);
  // The solution itself draws this jump, along a curve.
  expect_quantities(solved_by(x * x + y * y), {{integral(u < 0.5), pi / 2}}, 1e-2);
}

TEST(Quantities, ALevelSetOfTheSolutionMayLieBetweenAllPoints) {
  const Problem arch = with(Problem(Interval{0, 1}), diff(u, x, 2) == -2, {{Edge::all, u == 0}});
  expect_quantities(arch,
                    {{integral(u > 0.249999), 0.002},
                     {integral(max(u - 0.2499, 0)), 4e-6 / 3},
                     {integral(abs(u - 0.1) < 0.001), std::sqrt(0.604) - std::sqrt(0.596)}},
                    1e-7);
  expect_quantities(solved_by(pow(x - 0.3, 2) + y * y), {{integral(u < 1e-4), 1e-4 * pi}}, 1e-5);
}

TEST(Quantities, TheHighestOfManyNearlyEqualPeaksIsFound) {
  for (unsigned int seed = 0; seed < 4; ++seed) {
    Random random(seed);
    const Expression a = x - random.real(-0.9, 0.9);
    const Expression b = y - random.real(-0.9, 0.9);
    const Expression exact = cos(20 * a + 7 * b) * cos(15 * b) * (1 - 1e-5 * (a * a + b * b));
    expect_quantities(solved_by(exact), {{maximum(u), 1}}, 1e-10);
  }
}

TEST(Quantities, AFluxBesideASingularCornerMeetsTheTolerance) {
  // On the two edges at the corner, the outward derivative is -2/3 r^(-1/3).
  expect_quantities(
      reentrant_corner(),
      {{boundary_integral(if_else(x > 0.5 && y > 0.5, normal_derivative(u), 0), {Edge::bottom}),
        -1},
       {value_at(u, 1 - 1e-6, 1 + 1e-6), std::cbrt(2e-12)}},
      3e-9, {.tolerance = 1e-9});
}

TEST(Quantities, AtAnInterfaceTheFluxHasOneValueAndTheSlopeTwo) {
  const Expression k = if_else(x < 0.4, 1, 50);
  Problem rod = with(Problem(Interval{0, 1}), diff(k * diff(u, x), x) == 0,
                     {{Edge::left, u == 0}, {Edge::right, u == 0.412}});
  expect_quantities(rod,
                    {{value_at(k * diff(u, x), 0.4), 1},
                     {boundary_integral(k * normal_derivative(u), {Edge::right}), 1},
                     {integral(u, x), 0.3236}},
                    1e-10);
  rod.add_quantity("slope", value_at(diff(u, x), 0.4));
  rod.add_quantity("bend", integral(diff(u, x, 2)));
  const Report report = solve<double>(rod.data()).report;
  EXPECT_NEAR(report.quantities.at(0).error, 0.49, 1e-3);
  EXPECT_THAT(report.warnings, Contains(HasSubstr("slope may be wrong")));
  EXPECT_THAT(report.warnings, Contains(HasSubstr("bend integrates a highest derivative")));
}

TEST(Quantities, WithATimeTheyHoldAtItsEnd) {
  const Problem heat =
      with(Problem(Rectangle{0, pi, 0, 1}, {"x", "t"}), diff(u, y) == diff(u, x, 2),
           {{Edge::left, u == 0}, {Edge::right, u == 0}, {Edge::bottom, u == sin(x)}});
  const double left = std::exp(-1.);
  expect_quantities(heat,
                    {{integral(u), 2 * left},
                     {maximum(u), left},
                     {boundary_integral(normal_derivative(u)), -2 * left},
                     {integral(at(diff(u, x), x, 0), y), 1 - left}},
                    1e-10);
}

TEST(Quantities, OfComplexSolutionsAndOfModes) {
  expect_quantities(solved_by(exp(i * x) * (2 + y)),
                    {{integral(u * conj(u)), 52. / 3},
                     {value_at(u, 1, 0), 2. * std::exp(i)},
                     {maximum(abs(u)), 3}},
                    1e-10);
  Problem string(Interval{0, pi});
  string.add_unknown("u");
  const Expression lambda = string.add_eigenvalue(1);
  string.add_equation(-diff(u, x, 2) == lambda * u);
  string.add_condition(Edge::all, u == 0);
  expect_quantities(string, {{integral(pow(diff(u, x), 2)) / integral(lambda * u * u), 1}}, 1e-10);
}

TEST(Quantities, OneThatDivergesIsNamedAndTheOthersAreKept) {
  const auto expect_divergence = [](Problem problem, const Expression &quantity,
                                    const std::string &place) {
    problem.add_quantity("area", integral(1));
    problem.add_quantity("endless", quantity);
    const Report report = solve<double>(problem.data(), {.tolerance = 1e-7}).report;
    EXPECT_FALSE(report.resolved);
    EXPECT_THAT(report.message,
                AllOf(HasSubstr("endless has no value: it diverges"), HasSubstr(place)));
    EXPECT_EQ(report.quantities.size(), 1);
  };
  expect_divergence(solved_by(x + 2), integral(u / (1 - x)), "x = 1");
  expect_divergence(solved_by(x + 2), maximum(u / sqrt(y + 1)), "y = -1");
  expect_divergence(solved_by(pow(x + 1, 2)), minimum(diff(u, x) / (x + 1)), "x = -1");
  expect_divergence(reentrant_corner(), maximum(dot(grad(u), grad(u))), "x = 1, y = 1");
  expect_divergence(on_square(lap(u) == 0, {{Edge::all, u == 0}, {Edge::top, u == 1}}),
                    boundary_integral(normal_derivative(u), {Edge::left}), "x = -1, y = 1");
  expect_divergence(on_square(lap(u) == delta(x) * delta(y)), integral(dot(grad(u), grad(u))),
                    "x = 0, y = 0");
}

TEST(Quantities, WhatIsNoNumberIsRefusedBeforeTheSolve) {
  const auto refused = [](const Expression &quantity, const std::string &words) {
    Problem problem = solved_by(i * x);
    problem.add_quantity("q", quantity);
    expect_refusal(
        [&] {
          solve<Complex>(problem.data(), {.progress = [](const std::string &) { ADD_FAILURE(); }});
        },
        words);
  };
  refused(u, "no number");
  refused(integral(u, x), "no number");
  refused(value_at(u, 2, 0), "outside the domain");
  refused(integral(normal_derivative(u)), "normal derivative");
  refused(maximum(u), "complex");
  expect_refusal([] { solve<double>(on_square(lap(u) == integral(u)).data()); },
                 "only in Quantities and Constraints");
}

TEST(Quantities, AnIntegralFixesAFreeConstant) {
  const Expression exact = x * x * y + 3;
  Problem problem =
      on_square(lap(u) == lap(exact), {{Edge::all, normal_derivative(u - exact) == 0}});
  problem.add_constraint(integral((1 + y) * u) == 12 + 4. / 9);
  EXPECT_THAT(expect_exact(problem, exact, 1e-13).warnings, IsEmpty());
  Problem held = solved_by(x);
  held.add_constraint(integral(u) == 1);
  expect_refusal([&] { solve<double>(held.data()); }, "free constant");
}

TEST(Probes, TheToleranceHoldsAtOneCloseToASingularCorner) {
  Problem problem = reentrant_corner();
  problem.add_probes({{1 - 1e-5, 1 + 1e-5}});
  const Solved<double> solved = solve<double>(problem.data(), {.tolerance = 1e-8});
  EXPECT_TRUE(solved.report.resolved);
  EXPECT_NEAR(solved.field->value(1 - 1e-5, 1 + 1e-5), std::cbrt(2e-10),
              solved.report.error_estimate);
}

} // namespace
} // namespace ultradeal::testing

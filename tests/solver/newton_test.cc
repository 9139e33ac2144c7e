#include "support/problems.h"

namespace ultradeal::testing {
namespace {

TEST(Newton, ConvergesQuadratically) {
  const Expression g = 1 + sin(x + 2 * y) / 2;
  const auto op = [](const Expression &e) { return -lap(e) + 5 * pow(e, 3); };
  const std::vector<double> r =
      expect_exact(on_square(op(u) == op(g), {{Edge::all, u == g}}), g, 1e-12, {.size = {24, 28}})
          .newton_residuals;
  int n_seen = 0;
  // Each finer resolution starts again, from the error of the last.
  for (std::size_t k = 1; k < r.size() && r[k - 1] > 1e-6; ++k)
    if (r[k - 1] < 0.1 && r[k] > 1e-13) {
      EXPECT_LT(r[k], 5 * r[k - 1] * r[k - 1]);
      ++n_seen;
    }
  EXPECT_GE(n_seen, 2);
}

TEST(Newton, TheInitialGuessChoosesBratusBranch) {
  // u = 2 log(cosh(c) / cosh(c x)) solves u'' + 2 (c / cosh(c))^2 exp(u) = 0.
  const double c = 2.5;
  Problem problem =
      with(Problem(Interval{-1, 1}),
           diff(u, x, 2) + 2 * std::pow(c / std::cosh(c), 2) * exp(u) == 0, {{Edge::all, u == 0}});
  EXPECT_LT(solve<double>(problem.data()).field->value(0, 0), 0.5);
  problem.set_initial_guess(u, 4 * (1 - x * x));
  expect_exact(problem, 2 * log(std::cosh(c) / cosh(c * x)), 1e-12);
}

TEST(Newton, FailureGivesTheResiduals) {
  const Report report = solve<double>(with(Problem(Interval{0, 1}), diff(u, x, 2) + 4 * exp(u) == 0,
                                           {{Edge::all, u == 0}})
                                          .data())
                            .report;
  EXPECT_FALSE(report.resolved);
  // The fold is at 3.5138.
  EXPECT_THAT(report.message, AllOf(HasSubstr("its residuals were 1.0e+00"),
                                    ::testing::ContainsRegex("stopped at [6-9][0-9]%")));
}

TEST(Newton, ASineGordonBreather) {
  const Expression g = 4 * atan(0.75 * sin(0.8 * y) / cosh(0.6 * x));
  expect_exact(with(Problem(Rectangle{-3, 3, 0, 2}), diff(u, y, 2) - diff(u, x, 2) + sin(u) == 0,
                    {{Edge::left, u == g},
                     {Edge::right, u == g},
                     {Edge::bottom, u == 0},
                     {Edge::bottom, diff(u, y) == diff(g, y)}}),
               g, 1e-10);
}

TEST(Newton, ExplainsWhatItCannotStartFrom) {
  expect_refusal(
      [] {
        solve<double>(on_square(lap(u) == log(u), {{Edge::all, u == -1}}).data());
      },
      "Initial guess");
}

TEST(Newton, StartsFromTheEdgesValuesOrFromOneWhereZeroFails) {
  const Expression root = sqrt(3 + x * y + x);
  expect_exact(on_square(div(u * grad(u)) == 0, {{Edge::all, u == root}}), root, 1e-12);
  const Expression g = 2 + sin(x + y);
  expect_exact(on_square(lap(u) - log(u) == lap(g) - log(g), {{Edge::all, u == g}}), g, 1e-12);
  expect_exact(on_square(lap(u) == pow(u, 3) - 8, {{Edge::all, normal_derivative(u) == 0}}), 2,
               1e-13);
}

TEST(Newton, StartsElsewhereIfOnlyItsDerivativeFailsAtZero) {
  expect_exact(with(Problem(Interval{0, 1}), diff(u, x) == -sqrt(u), {{Edge::left, u == 1}}),
               pow(1 - x / 2, 2), 1e-13);
}

TEST(Newton, FindsATemperatureInKelvin) {
  const double surface = std::pow(1e4 / 5.67e-8 + std::pow(300, 4), 0.25);
  expect_exact(with(Problem(Interval{0, 0.1}), -diff(u, x, 2) == 1e5,
                    {{Edge::left, diff(u, x) == 0},
                     {Edge::right, -diff(u, x) == 5.67e-8 * (pow(u, 4) - std::pow(300, 4))}}),
               surface + 5e4 * (0.01 - x * x), 1e-12);
}

TEST(InitialValues, ReplacesARootThatOnlyTheDiscreteProblemHas) {
  Problem problem = with(Problem(Interval{0, 1}), u * diff(u, x) == x, {{Edge::left, u == -1}});
  problem.set_initial_guess(u, sqrt(1 + x * x));
  expect_exact(problem, -sqrt(1 + x * x), 1e-12);
}

TEST(Newton, FindsZeroBelowABifurcation) {
  // Only zero solves it, as 1 is below the least eigenvalue, pi^2 / 2.
  Problem problem = on_square(-lap(u) == u - pow(u, 3));
  problem.set_initial_guess(u, (1 - x * x) * (1 - y * y));
  const Solved<double> solved = solve<double>(problem.data());
  EXPECT_TRUE(solved.report.resolved) << solved.report.message;
  EXPECT_EQ(solved.field->value(0.1, 0.2), 0);
}

TEST(InitialValues, FollowsAnOrbitFromEitherEnd) {
  // Kepler's problem with this angular momentum has a circle of radius 1 for its orbit.
  for (const Edge start : {Edge::left, Edge::right}) {
    Problem problem(Interval{0, 20});
    const std::array exact{cos(x), sin(x)};
    const std::array place{problem.add_unknown("a"), problem.add_unknown("b")};
    const Expression cube = pow(place[0] * place[0] + place[1] * place[1], 1.5);
    for (const int k : {0, 1}) {
      problem.add_equation(diff(place.at(k), x, 2) == -place.at(k) / cube);
      problem.add_condition(start, place.at(k) == exact.at(k));
      problem.add_condition(start, diff(place.at(k), x) == diff(exact.at(k), x));
      problem.set_exact_solution(place.at(k), exact.at(k));
    }
    expect_exact(problem, 1e-10, {.tolerance = 1e-10});
    expect_exact(problem, 1e-9, {.tolerance = 1e-9, .algorithm = Algorithm::patches});
  }
}

TEST(InitialValues, SaysWhereASolutionBlowsUp) {
  // The solution is 1 / (1 - x).
  const Report report =
      solve<double>(
          with(Problem(Interval{0, 2}), diff(u, x) == u * u, {{Edge::left, u == 1}}).data())
          .report;
  EXPECT_FALSE(report.resolved);
  EXPECT_THAT(report.message, ::testing::ContainsRegex("blows up near x = (0\\.99|1,)"));
}

} // namespace
} // namespace ultradeal::testing

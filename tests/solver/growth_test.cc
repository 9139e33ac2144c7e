#include "support/problems.h"

namespace ultradeal::testing {
namespace {

Expression logistic(double seed, const Expression &time) {
  return 1 / (1 + (1 / seed - 1) * exp(-time));
}

TEST(Growth, ASeedBelowTheToleranceStillGrows) {
  for (const double seed : {1e-5, 1e-9})
    for (const double duration : {40, 120}) {
      // The seed is small beside the offset, which sets the scale of errors.
      const Expression w = u - 1;
      expect_exact(with(Problem(Interval{0, duration}), diff(u, x) == w * (1 - w),
                        {{Edge::left, w == seed}}),
                   1 + logistic(seed, x), 1e-3, {.tolerance = 1e-3});
    }
}

TEST(Growth, SoDoesOneInAWaveThatTheFirstGridCannotHold) {
  // Only waves near the 20th grow, and that one at the rate 1.
  const auto detuned = [](const Expression &e) { return e + diff(e, x, 2) / 400; };
  const Expression g = 1 + 1e-7 * cos(20 * x) * exp(y);
  Problem problem =
      with(Problem(Rectangle{0, 2 * pi, 0, 16}), diff(u, y) == u - 1 - 9 * detuned(detuned(u - 1)),
           {{Edge::bottom, u == g}});
  problem.set_periodic(x);
  expect_exact(problem, g, 1e-3, {.tolerance = 1e-3});
}

TEST(Growth, AndOneThatTurnsAsItGrows) {
  const Complex rate(0.15, 3);
  const Expression g = 1 + 1e-7 * exp(rate * x);
  Problem problem =
      with(Problem(Interval{0, 100}), diff(u, x) == unknown(1), {{Edge::left, u == g}});
  const Expression slope = problem.add_unknown("v");
  problem.add_equation(slope == rate * (u - 1));
  problem.set_exact_solution(slope, diff(g, x));
  expect_exact(problem, g, 1e-2, {.tolerance = 1e-2});
}

TEST(Growth, ASizeThatCannotShowItIsNotResolved) {
  const Problem problem =
      with(Problem(Interval{0, 100}), diff(u, x) == u - 1, {{Edge::left, u == 1 + 1e-10}});
  const Report report = solve<double>(problem.data(), {.tolerance = 1e-4, .size = {16, 0}}).report;
  EXPECT_FALSE(report.resolved);
  EXPECT_THAT(report.message, HasSubstr("may grow"));
}

TEST(SmallData, AreFollowedUntilTheirMagnificationShows) {
  const SpectralOptions loose{.tolerance = 1e-3};
  const Expression swing = 1 + 1e-7 * exp(0.15 * x) * cos(2 * x);
  const auto oscillator = [](const Expression &e) {
    return diff(e, x, 2) - 0.3 * diff(e, x) + 4.0225 * e;
  };
  expect_exact(with(Problem(Interval{0, 100}), oscillator(u - 1) == 0,
                    {{Edge::left, u == swing}, {Edge::left, diff(u - swing, x) == 0}}),
               swing, 1e-3, loose);

  const double k = 20 * pi + 1e-6;
  const Expression standing = 1 + sin(k * (x + 1));
  const Problem resonant =
      on_square(lap(u) + k * k * (u - 1) == 0, {{Edge::left, u == 1},
                                                {Edge::right, u == 1 + std::sin(2 * k)},
                                                {Edge::all, diff(u, y) == 0}});
  expect_exact(resonant, standing, 1e-3, loose);
  EXPECT_THAT(solve<double>(resonant.data(), {.tolerance = 1e-3, .size = {24, 8}}).report.warnings,
              Contains(HasSubstr("level off")));
}

TEST(Growth, DecayAsksForNoLargerSize) {
  const Expression g = 1 + 1e-10 * exp(-x);
  EXPECT_LT(
      expect_exact(with(Problem(Interval{0, 1000}), diff(u, x) == 1 - u, {{Edge::left, u == g}}), g,
                   1e-6, {.tolerance = 1e-6})
          .size[0],
      400);
}

} // namespace
} // namespace ultradeal::testing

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

TEST(Growth, ASizeThatCannotShowItIsNotResolved) {
  const Problem problem =
      with(Problem(Interval{0, 100}), diff(u, x) == u - 1, {{Edge::left, u == 1 + 1e-10}});
  const Report report = solve<double>(problem.data(), {.tolerance = 1e-4, .size = {16, 0}}).report;
  EXPECT_FALSE(report.resolved);
  EXPECT_THAT(report.message, HasSubstr("may grow"));
}

TEST(Growth, DecayAsksForNoLargerSize) {
  const Expression g = 1 + 1e-10 * exp(-x);
  EXPECT_LT(
      expect_exact(with(Problem(Interval{0, 1000}), diff(u, x) == 1 - u, {{Edge::left, u == g}}), g,
                   1e-6, {.tolerance = 1e-6})
          .size[0],
      30);
}

} // namespace
} // namespace ultradeal::testing

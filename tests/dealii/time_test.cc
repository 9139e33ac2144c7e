#include "support/library.h"
#include "support/scratch.h"

#include <deal.II/base/function_parser.h>

namespace ultradeal::testing {
namespace {

/// exp(-t) sin(x + 2 y + t) on the unit square, from t = 0 to 1.
double travelling(const Point &p, double time) {
  return std::exp(-time) * std::sin(p[0] + 2 * p[1] + time);
}

Problem travelling_problem(unsigned int order = 1) {
  Problem problem(Rectangle{0, 1, 0, 1});
  const Expression t = problem.add_time(0, 1);
  const Expression g = exp(-t) * sin(x + 2 * y + t);
  for (unsigned int k = 0; k < order; ++k)
    problem.add_initial_condition(diff(u - g, t, k) == 0);
  problem = with(problem, diff(u - g, t, order) == lap(u - g),
                 {{Edge::all, u == g}, {Edge::top, diff(u - g, y) == 0}});
  problem.set_exact_solution(u, g);
  return problem;
}

const Point inner_point(0.3, 0.6);

TEST(SolutionInTime, FollowsSetTimeAndSoDoItsParts) {
  Solution<double> solution = solve<2>(travelling_problem(), {.tolerance = 1e-10});
  EXPECT_EQ(solution.get_time(), 1);
  const Solution<double> start = solution.at_time(0);
  Solution<double> slope = solution.derivative(0, 1);
  Solution<double> diagonal = solution.along({0, 0}, {0.6, 0.8});
  for (dealii::Function<2> *function : {&solution, &slope, &diagonal})
    function->set_time(0.25);
  solution.advance_time(0.25);
  EXPECT_NEAR(solution.value(inner_point), travelling(inner_point, 0.5), 1e-10);
  EXPECT_NEAR(start.value(inner_point), travelling(inner_point, 0), 1e-10);
  EXPECT_NEAR(slope.value(inner_point), 2 * std::exp(-0.25) * std::cos(1.75), 1e-8);
  EXPECT_NEAR(diagonal.value({0.5, 0}), travelling({0.3, 0.4}, 0.25), 1e-10);
  const double rate = std::exp(-0.5) * (std::cos(2.) - std::sin(2.));
  EXPECT_NEAR(solution.time_derivative().value(inner_point), rate, 1e-8);
  EXPECT_NEAR(solution.evaluate(value_at(diff(u, time_variable()), 0.3, 0.6)), rate, 1e-8);
  expect_invalid([&] { solution.set_time(1.1); }, "outside the run");
  EXPECT_EQ(solution.get_time(), 0.5);
}

TEST(SolutionInTime, AProgramsFunctionFollowsTheRunAndKeepsItsOwnTime) {
  dealii::FunctionParser<1> source;
  source.initialize("x,t", "if(t < 0.4, 2*t, 0)", {}, true);
  source.set_time(7);
  Problem problem(Interval{0, 1});
  const Expression t = problem.add_time(0, 1);
  problem.add_initial_condition(u == 1);
  auto solution = solve<1>(
      with(problem, diff(u, t) == lap(u) + as_expression(source), {{Edge::all, diff(u, x) == 0}}),
      {.tolerance = 1e-9});
  EXPECT_EQ(source.get_time(), 7);
  EXPECT_NEAR(solution.value(dealii::Point<1>(0.3)), 1.16, 1e-9);

  // It is data for another run.
  const auto sum = solve<1>(
      with(problem, diff(u, t) == lap(u) + as_expression(solution), {{Edge::all, diff(u, x) == 0}}),
      {.tolerance = 1e-8});
  EXPECT_NEAR(sum.value(dealii::Point<1>(0.3)), 2 + 0.064 / 3 + 0.6 * 0.16, 1e-8);
  solution.set_time(0.2);
  EXPECT_NEAR(solution.value(dealii::Point<1>(0.3)), 1.04, 1e-9);
}

TEST(SolutionInTime, IsSavedWholeAndWrittenAsASeries) {
  const Scratch scratch;
  Problem problem = travelling_problem();
  problem.add_times({0, 0.5});
  problem.add_quantity("=a, <b>", value_at(u, 0.3, 0.6));
  const Solution<double> solution = solve<2>(problem, {.tolerance = 1e-8});
  solution.save(scratch / "a.h5");
  const auto loaded = Solution<double>::load(scratch / "a.h5");
  EXPECT_EQ(loaded.at_time(0.37).value(inner_point), solution.at_time(0.37).value(inner_point));
  EXPECT_NEAR(loaded.report().history.at(1).quantities.at(0).value.real(),
              travelling(inner_point, 0.5), 1e-8);

  write_vtu_series(loaded, {0, 0.125}, scratch / "a&b.pvd");
  EXPECT_THAT(contents_of(scratch / "a&b.pvd"),
              HasSubstr(R"(timestep="0.125" part="0" file="a&amp;b_0001.vtu")"));
  EXPECT_THAT(contents_of(scratch / "a&b_0001.vtu"), HasSubstr("UnstructuredGrid"));
  write_history(loaded.report(), scratch / "h.csv");
  EXPECT_THAT(contents_of(scratch / "h.csv"),
              HasSubstr("t,\"'=a, <b>\",\"'=a, <b>_error\"\n0,0.997494"));
  write_history(loaded.report(), scratch / "h.svg");
  EXPECT_THAT(contents_of(scratch / "h.svg"), HasSubstr("=a, &lt;b&gt;"));
}

TEST(SolutionInTime, OfVersionTwoStillLoads) {
  const auto loaded = Solution<Complex>::load(ULTRADEAL_SOURCE_DIR "/tests/data/version_2_time.h5");
  EXPECT_LT(std::abs(loaded.at_time(0.3).value({1, 0}) - std::exp(i * (2 - 3 * 0.3))), 1e-8);
  EXPECT_EQ(loaded.report().history.size(), 3);
}

TEST(ElementsInTime, ConvergeAtTheirRateForHeatAndWaves) {
  for (const unsigned int order : {1, 2}) {
    std::vector<double> errors;
    for (const unsigned int refinements : {2, 3}) {
      const Solution<double> solution =
          FiniteElementSolver({.degree = 2, .refinements = refinements})
              .solve(travelling_problem(order));
      errors.push_back(solution.report().error.value());
      EXPECT_LT(errors.back(), solution.report().error_estimate);
      EXPECT_NEAR(solution.at_time(0.4).value(inner_point), travelling(inner_point, 0.4),
                  solution.report().error_estimate);
    }
    EXPECT_NEAR(std::log2(errors[0] / errors[1]), 3, 0.4);
  }
}

TEST(ElementsInTime, KnowTheErrorsOfQuantitiesAndOfTheirStart) {
  Problem problem = travelling_problem(2);
  problem.add_times({0, 0.5});
  problem.add_quantity("rate", value_at(diff(u, time_variable()), 0.3, 0.6));
  const FiniteElementSolver solver({.refinements = 3, .accept_unresolved = true});
  for (const Report report = solver.solve(problem).report();
       const auto &[time, quantities] : report.history)
    EXPECT_NEAR(quantities.at(0).value.real(),
                std::exp(-time) * (std::cos(1.5 + time) - std::sin(1.5 + time)),
                std::min(0.01, 3 * quantities[0].error));

  Problem peak(Interval{0, 1});
  const Expression t = peak.add_time(0, 1);
  peak.add_initial_condition(u == 1 + 1e3 * exp(-1e6 * pow(x - 0.3, 2)));
  EXPECT_FALSE(solver.solve(with(peak, diff(u, t) == lap(u), {{Edge::all, diff(u, x) == 0}}))
                   .report()
                   .resolved);
}

TEST(ElementsInTime, AreComparedAtTheEndOfTheRun) {
  ComparisonOptions options;
  options.spectral.tolerance = 1e-8;
  options.degrees = {1};
  options.maximum_unknowns = 1100;
  const Comparison comparison = compare(travelling_problem(), options);
  const auto finest = std::ranges::find(comparison.rows, 289, &ComparisonRow::n_unknowns);
  ASSERT_NE(finest, comparison.rows.end());
  EXPECT_NEAR(finest->rates.value().l2, 2, 0.2);
  EXPECT_LT(comparison.rows.back().errors.l2, 1e-8);
}

} // namespace
} // namespace ultradeal::testing

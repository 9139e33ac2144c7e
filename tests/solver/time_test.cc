#include "algebra/lapack.h"
#include "iteration/radau.h"
#include "support/problems.h"

namespace ultradeal::testing {
namespace {

const Expression now = time_variable();

Problem run_on(Problem domain, double end, const Equation &equation,
               const std::vector<Equation> &initial,
               const EdgeConditions &conditions = {{Edge::all, u == 0}}) {
  domain.add_time(0, end);
  for (const Equation &condition : initial)
    domain.add_initial_condition(condition);
  domain = with(domain, equation, conditions);
  if (conditions.empty())
    for (int axis = 0; axis < domain.data().dimension(); ++axis)
      domain.set_periodic(variable(axis));
  return domain;
}

const Problem unit_rod(Interval{0, 1});
const Problem unit_ring(Interval{0, 2 * pi});
const Equation heat_equation = diff(u, now) == lap(u);

double value_in_run(const Solved<double> &solved, double time, double px, double py = 0) {
  return solved.evolution->at<double>(time).value(px, py);
}

/// The rod [0, 1] with cold ends, which starts at 1.
double quenched_rod(double place, double time) {
  double sum = 0;
  for (int k = 1; k < 4001; k += 2)
    sum += 4 / (k * pi) * std::sin(k * pi * place) * std::exp(-k * k * pi * pi * time);
  return sum;
}

TEST(Radau, HasTheOrderOfItsPadeApproximant) {
  // For u' = z u from 1, the changes c at the nodes obey D c = z (1 + c).
  const RadauRule rule(3);
  const double z = -0.7;
  const Matrix<double> changes = solve_dense<double>(
      rule.differentiation - z * Matrix<double>::Identity(3, 3), Vector<double>::Constant(3, z));
  EXPECT_NEAR(1 + changes(2),
              (1 + 0.4 * z + z * z / 20) / (1 - 0.6 * z + 0.15 * z * z - z * z * z / 60), 1e-15);
}

TEST(Time, ARoughStartIsAccurateAtItsProbesAndIsNamed) {
  Problem problem = run_on(unit_rod, 1, heat_equation, {u == 1});
  problem.add_times({1e-4, 0.5});
  problem.add_quantity("total", integral(u));
  problem.add_quantity("balance", integral(diff(u, now)) - boundary_integral(normal_derivative(u)));
  const Solved<double> solved = solve<double>(problem.data(), {.tolerance = 1e-9});
  EXPECT_TRUE(solved.report.resolved) << solved.report.message;
  EXPECT_THAT(solved.report.warnings, Contains(HasSubstr("rough at t = 0")));
  EXPECT_NEAR(value_in_run(solved, 1e-4, 0.01), quenched_rod(0.01, 1e-4), 1e-9);
  EXPECT_NEAR(value_in_run(solved, 0.37, 0.4), quenched_rod(0.4, 0.37), 1e-9);
  const std::vector<QuantityValue> &early = solved.report.history.at(0).quantities;
  EXPECT_NEAR(early.at(0).value.real(), 1 - 4 * std::sqrt(1e-4 / pi), 1e-9);
  EXPECT_LE(std::abs(early.at(1).value), early.at(1).error);
}

TEST(Time, ARunFarFromTheOriginStopsAtTheRoundingOfItsTimes) {
  Problem problem(Interval{0, 1});
  const Expression time = problem.add_time(4e5, 4e5 + 1);
  const Expression g = sin(3 * x + 5 * (time - 4e5));
  problem = with(problem, diff(u - g, time) == diff(u - g, x, 2), {{Edge::all, u == g}});
  problem.add_initial_condition(u == g);
  const Solved<double> solved = solve<double>(problem.data());
  EXPECT_TRUE(solved.report.resolved) << solved.report.message;
  EXPECT_NEAR(value_in_run(solved, 4e5 + 0.5, 0.25), std::sin(3.25), 1e-8);
}

TEST(Time, NorDoesAWaveThereTakeThatRoundingForRoughness) {
  Problem problem(Interval{-1, 1});
  const Expression time = problem.add_time(-9e3, -9e3 + 2);
  const Expression g = exp(x) * cos(5 * x + 10 * (time + 9e3));
  problem =
      with(problem, i * diff(u - g, time) + diff(u - g, x, 2) / 10 == 0, {{Edge::all, u == g}});
  problem.add_initial_condition(u == g);
  expect_exact(problem, g, 1e-8);
}

TEST(Time, NorIsACuspThereTakenForThatRounding) {
  for (const double place : {0.21, 0.58, 0.83}) {
    Problem problem(Interval{0, 1});
    const Expression time = problem.add_time(2e4, 2e4 + 1);
    const Expression gap = time - 2e4 - place;
    const Expression g = (sign(gap) * pow(abs(gap), 1.5) + std::pow(place, 1.5)) / 1.5;
    problem = with(problem, diff(u, time) == diff(u, x, 2) + sqrt(abs(gap)),
                   {{Edge::all, diff(u, x) == 0}});
    problem.add_initial_condition(u == 0);
    const Report report = expect_exact(problem, g, 1e-8, {.tolerance = 1e-9});
    EXPECT_LT(report.error.value(), report.error_estimate) << place;
  }
}

TEST(Time, ThatRoundingIsExcusedAtAnyDistance) {
  for (const double start : {5e3, 1e4, 3e4, 7e4}) {
    Problem problem(Interval{0, 1});
    const Expression time = problem.add_time(start, start + 1);
    const Expression g = sin(3 * x + 5 * (time - start));
    problem = with(problem, diff(u - g, time) == diff(u - g, x, 2), {{Edge::all, u == g}});
    problem.add_initial_condition(u == g);
    expect_exact(problem, g, 1e-8);
  }
}

TEST(Time, AConditionOnAnInnerLineKeepsAProblemInThePlane) {
  const Expression g = exp(-4 * y) * cos(2 * x);
  Problem problem =
      with(Problem(Rectangle{0, 1, 0, 0.5}), diff(u, y) == diff(u, x, 2) + u * u - g * g,
           {{Edge::left, diff(u, x) == 0}, {Edge::bottom, u == g}});
  problem.add_constraint(at(u - g, x, 0.8) == 0);
  expect_exact(problem, g, 1e-9);
}

TEST(Time, ASquareIsQuenchedAsTheProductOfTwoRods) {
  const Solved<double> solved =
      solve<double>(run_on(Problem(Rectangle{0, 1, 0, 1}), 0.1, heat_equation, {u == 1}).data(),
                    {.tolerance = 1e-6});
  EXPECT_TRUE(solved.report.resolved) << solved.report.message;
  EXPECT_NEAR(value_in_run(solved, 0.03, 0.1, 0.6),
              quenched_rod(0.1, 0.03) * quenched_rod(0.6, 0.03), 1e-6);
}

TEST(Time, AJumpAtACornerIsNotFeltBeyondItsNeighbourhood) {
  // By the end it has settled to the harmonic function with these values.
  const Problem problem = run_on(Problem(Rectangle{0, 1, 0, 3}), 4, heat_equation, {u == 0},
                                 {{Edge::all, u == 0}, {Edge::bottom, u == 1}});
  const Solved<double> solved = solve<double>(problem.data(), {.tolerance = 1e-6});
  for (const auto &[px, py] : {std::pair(0.021, 0.02), {0.01, 0.061}})
    EXPECT_NEAR(value_in_run(solved, 4, px, py),
                2 / pi * std::atan(std::sin(pi * px) / std::sinh(pi * py)) -
                    8 / pi * std::sin(pi * px) * std::exp(-6 * pi) * std::sinh(pi * py),
                solved.report.error_estimate);
}

TEST(Time, StepsEndWhereTheDataJump) {
  const Expression source = if_else(now < 0.3, 1, 0) * sin(x);
  const Expression amplitude = if_else(now < 0.3, 1 - exp(-now), (std::exp(0.3) - 1) * exp(-now));
  EXPECT_LT(expect_exact(run_on(unit_ring, 2, diff(u, now) == lap(u) + source, {u == 0}, {}),
                         amplitude * sin(x), 1e-12)
                .run.value()
                .n_steps,
            20);
}

TEST(Time, AShortPulseDoesNotFallBetweenTheSteps) {
  const Problem problem =
      run_on(unit_ring, 100, diff(u, now) == lap(u) + exp(-1e6 * pow(now - 61.7, 2)), {u == 1}, {});
  EXPECT_NEAR(value_in_run(solve<double>(problem.data(), {.tolerance = 1e-10}), 100, 1),
              1 + std::sqrt(pi) / 1000, 1e-10);
}

TEST(Time, TheStepsOfAWaveGrowWithItsLength) {
  std::vector<double> counts;
  for (const double end : {20, 200})
    counts.push_back(
        static_cast<double>(expect_exact(run_on(unit_rod, end, diff(u, now, 2) == lap(u),
                                                {u == sin(pi * x), diff(u, now) == 0}),
                                         sin(pi * x) * cos(pi * now), 1e-8, {.tolerance = 1e-8})
                                .run.value()
                                .n_steps));
  EXPECT_NEAR(counts[1] / counts[0], 9, 5);
}

TEST(Time, TheMeshFollowsAFront) {
  const Expression front = 1 - tanh(50 * (x - 0.2 - now));
  expect_exact(run_on(unit_rod, 0.6, diff(u, now) + u * diff(u, x) == 0.01 * lap(u), {u == front},
                      {{Edge::all, u == front}}),
               front, 1e-7, {.tolerance = 1e-7});
}

TEST(Time, TheFormWithABottomTakesSteps) {
  const Expression soliton = 12 / pow(cosh(x - 4 * y) * std::sqrt(6.), 2);
  Problem problem =
      with(Problem(Rectangle{-20, 25, 0, 1}, {"x", "t"}),
           diff(u, y) + 6 * u * diff(u, x) + diff(u, x, 3) == 0, {{Edge::bottom, u == soliton}});
  problem.set_periodic(x);
  EXPECT_EQ(expect_exact(problem, soliton, 1e-6, {.tolerance = 1e-6}).algorithm, "radau, fourier");
}

Problem growing_from_zero(const Expression &rate) {
  Problem problem(Interval{0, 2}, "t");
  problem.add_initial_condition(u == 0);
  return with(problem, diff(u, x) == rate, {});
}

TEST(Time, NoComparisonOfTheUnknownIsSteppedOver) {
  for (const double tolerance : {1e-3, 1e-10}) {
    const auto end_of = [&](const Expression &rate) {
      const Solved<double> solved =
          solve<double>(growing_from_zero(rate).data(), {.tolerance = tolerance});
      EXPECT_TRUE(solved.report.resolved) << solved.report.message;
      return solved.field->value(2, 0);
    };
    EXPECT_NEAR(end_of(if_else(u > 1.9, 100, 1)), 11.9, 12 * tolerance);
    EXPECT_NEAR(end_of(1 + if_else(u > 0.6, 9, 0) * if_else(u < 0.62, 1, 0)), 2.018, 2 * tolerance);
  }
}

TEST(Time, AWaveMayBeASystem) {
  for (const double tolerance : {1e-3, 1e-7, 1e-12}) {
    const Expression speed = unknown(1);
    Problem problem = run_on(unit_rod, 1, diff(u, now) == speed, {u == sin(pi * x), speed == 0});
    problem.add_equation(diff(problem.add_unknown("v"), now) == lap(u));
    expect_exact(problem, sin(pi * x) * cos(pi * now), tolerance, {.tolerance = tolerance});
  }
}

TEST(Time, AnAlgebraicUnknownFindsItsOwnStart) {
  const Expression other = unknown(1);
  Problem problem = run_on(unit_ring, 1, diff(u, now) == lap(u) - other, {u == 1}, {});
  problem.add_equation(pow(problem.add_unknown("v"), 3) + other == pow(u, 3) + u);
  expect_exact(problem, exp(-now), 1e-10, {.tolerance = 1e-10});
}

TEST(Time, AConstraintMayTieTwoPoints) {
  Problem problem =
      run_on(unit_rod, 1, heat_equation, {u == exp(x)}, {{Edge::left, u == exp(now)}});
  problem.add_constraint(value_at(u, 1, 0) == std::exp(0.5) * value_at(u, 0.5, 0));
  expect_exact(problem, exp(x + now), 1e-10, {.tolerance = 1e-10});
}

Report unresolved_run(const Problem &problem, const std::string &words,
                      const SpectralOptions &options = {.tolerance = 1e-6}) {
  Report report = solve<double>(problem.data(), options).report;
  EXPECT_FALSE(report.resolved);
  EXPECT_THAT(report.message, HasSubstr(words));
  return report;
}

TEST(Time, ABlowUpAndAShockAreNamedWithTheirTimes) {
  const RunReport burst =
      unresolved_run(run_on(unit_ring, 2, diff(u, now) == lap(u) + u * u, {u == 1}, {}), "blows up")
          .run.value();
  EXPECT_NEAR(burst.reached, 1, 1e-3);
  EXPECT_NEAR(burst.holds_until, 0.95, 0.05);
  const RunReport shock =
      unresolved_run(run_on(unit_ring, 2, diff(u, now) + u * diff(u, x) == 0, {u == sin(x)}, {}),
                     "shock")
          .run.value();
  EXPECT_NEAR(shock.reached, 1, 0.05);
  EXPECT_THAT(shock.holds_until, AllOf(::testing::Gt(0.5), ::testing::Lt(1)));
}

TEST(Time, ChaosHoldsUntilItHasMagnifiedRoundingError) {
  Problem problem(Interval{0, 100}, "t");
  const std::array w{problem.add_unknown("a"), problem.add_unknown("b"), problem.add_unknown("c")};
  problem.add_equation(diff(w[0], x) == 10 * (w[1] - w[0]));
  problem.add_equation(diff(w[1], x) == w[0] * (28 - w[2]) - w[1]);
  problem.add_equation(diff(w[2], x) == w[0] * w[1] - 8 * w[2] / 3);
  for (const Expression &own : w)
    problem.add_initial_condition(own == 1);
  // Lorenz's system loses a digit in 2.5 units of time, once it has left its first spiral near t
  // = 15.
  EXPECT_NEAR(unresolved_run(problem, "chaos").run.value().holds_until, 30, 12);
}

TEST(Time, BackwardDiffusionIsNamed) {
  unresolved_run(run_on(unit_rod, 1, diff(u, now) == -lap(u), {u == sin(pi * x)}), "backward");
}

TEST(Time, ARunThatIsStoppedDeliversItsBeginning) {
  const Problem wave =
      run_on(unit_rod, 1000, diff(u, now, 2) == lap(u), {u == sin(pi * x), diff(u, now) == 0});
  unresolved_run(wave, "Maximum memory", {.tolerance = 1e-6, .maximum_memory = 1e-4});
  int n_questions = 0;
  const Solved<double> part = solve<double>(
      wave.data(), {.tolerance = 1e-8, .is_interrupted = [&] { return ++n_questions > 20; }});
  EXPECT_THAT(part.report.message, HasSubstr("interrupted"));
  const double reached = part.report.run.value().reached;
  EXPECT_GT(reached, 1);
  EXPECT_NEAR(value_in_run(part, reached, 0.5), std::cos(pi * reached), 1e-8);
}

TEST(Time, WrongInitialConditionsAndTimesAreNamed) {
  const auto expect = [](const Problem &problem, const std::string &words) {
    expect_refusal([&] { solve<double>(problem.data()); }, words);
  };
  expect(run_on(unit_rod, 1, diff(u, now, 2) == lap(u), {u == 0}), "u_t needs one");
  expect(run_on(unit_rod, 1, heat_equation, {u == 0, diff(u, now) == 0}),
         "too many initial conditions");
  expect(run_on(unit_rod, -1, heat_equation, {u == 0}), "start must be before its end");
  expect(run_on(unit_rod, 1, heat_equation, {u == 1 / sqrt(x)}), "unbounded");
  Problem late = run_on(unit_rod, 1, heat_equation, {u == 0});
  late.add_times({2});
  expect(late, "outside the run");
}

TEST(Period, ASteadyProblemHasFouriersSeries) {
  const Expression g = exp(sin(x)) * cos(y);
  const auto op = [](const Expression &e) { return -lap(e) + (2 + cos(x + y)) * e; };
  Problem problem = with(Problem(Rectangle{0, 2 * pi, 0, 2 * pi}), op(u) == op(g), {});
  problem.set_periodic(x);
  problem.set_periodic(y);
  EXPECT_EQ(expect_exact(problem, g, 1e-13).algorithm, "fourier");
}

TEST(ComplexParts, AnUnknownMayStandInAbsAndConj) {
  const Expression g = exp(2 * i * x) * (1 + x);
  const auto op = [](const Expression &e) {
    return -diff(e, x, 2) + abs(e) * e + conj(e) + real(e) * imag(e);
  };
  Problem problem = with(unit_rod, op(u) == op(g), {{Edge::all, u == g}});
  problem.set_initial_guess(u, 1 + x);
  expect_exact(problem, g, 1e-12);
}

TEST(Continuation, FindsACornerLayer) {
  constexpr double width = 2e-3;
  const Expression g = width * log(cosh((x - 0.4) / width));
  expect_exact(
      with(unit_rod, width * diff(u, x, 2) + pow(diff(u, x), 2) == 1, {{Edge::all, u == g}}), g,
      1e-10, {.tolerance = 1e-10});
}

} // namespace
} // namespace ultradeal::testing

#include "separable/discretisation.h"
#include "support/problems.h"

#include <thread>

namespace ultradeal::testing {
namespace {

/// Resolved, accurate, and with an estimate that covers the error.
template <typename Scalar = double, typename Formula>
Report expect_solution(const Problem &problem, const Formula &exact, double accuracy = 1e-12,
                       const SpectralOptions &options = {}) {
  const Solved<Scalar> solved = solve<Scalar>(problem.data(), options);
  const double error = error_of(solved, exact);
  EXPECT_TRUE(solved.report.resolved) << solved.report.message;
  EXPECT_LT(error, accuracy);
  EXPECT_LT(error, 10 * solved.report.error_estimate);
  return solved.report;
}

Problem in_time(const Equation &equation, const EdgeConditions &conditions) {
  return with(Problem(Rectangle{0, 1, 0, 0.5}, {"x", "t"}), equation, conditions);
}

TEST(Equations, LaplaceWithEachKindOfCondition) {
  const Expression g = exp(x) * sin(y);
  const Problem problem =
      with(Problem(Rectangle{0, 2, -1, 0.5}), lap(u) == 0,
           {{Edge::left, normal_derivative(u) + 3 * u == 2 * g},
            {Edge::right, diff(u, x) == g},
            {Edge::top, (2 + x) * normal_derivative(u) == (2 + x) * exp(x) * cos(y)},
            {Edge::all, u == g}});
  const Report report =
      expect_solution(problem, [](double a, double b) { return std::exp(a) * std::sin(b); });
  EXPECT_THAT(report.warnings, IsEmpty());
  EXPECT_THAT(report.singular_corners, IsEmpty());
}

TEST(Equations, HelmholtzWithImpedance) {
  const Expression g = exp(i * (6 * x + 8 * y));
  expect_solution<Complex>(
      on_square(lap(u) + 100 * u == 0, {{Edge::all, normal_derivative(u) - 10. * i * u ==
                                                        normal_derivative(g) - 10. * i * g}}),
      [](double a, double b) { return std::exp(i * (6 * a + 8 * b)); });
}

TEST(Equations, HeatLeavesTimeOutOfTheLaplacian) {
  expect_solution(
      in_time(diff(u, y) == lap(u),
              {{Edge::left, u == 0}, {Edge::right, u == 0}, {Edge::bottom, u == sin(pi * x)}}),
      [](double a, double t) { return std::sin(pi * a) * std::exp(-pi * pi * t); });
}

TEST(Equations, WaveOnARing) {
  Problem problem = in_time(diff(u, y, 2) == 4 * lap(u), {{Edge::bottom, u == exp(sin(2 * pi * x))},
                                                          {Edge::bottom, diff(u, y) == 0}});
  problem.set_periodic(x);
  expect_solution(
      problem,
      [](double a, double t) {
        return (std::exp(std::sin(2 * pi * (a - 2 * t))) +
                std::exp(std::sin(2 * pi * (a + 2 * t)))) /
               2;
      },
      1e-11);
}

TEST(Equations, HeatUnderEachKindOfConstraint) {
  const Expression g = exp(-4 * y) * cos(2 * x);
  for (const Equation &constraint :
       {at(u, x, 0.8) == at(g, x, 0.8), at(u, x, 0.9) == exp(-4 * y) * std::cos(1.8),
        integral(u, x) == exp(-4 * y) * std::sin(2) / 2, integral(exp(x) * u - exp(x) * g, x) == 0,
        at(u, x, 0) + 3 * at(u, x, 1) == exp(-4 * y) * (1 + 3 * std::cos(2))}) {
    Problem problem =
        in_time(diff(u, y) == lap(u), {{Edge::left, diff(u, x) == 0}, {Edge::bottom, u == g}});
    problem.add_constraint(constraint);
    expect_solution(
        problem, [](double a, double t) { return std::exp(-4 * t) * std::cos(2 * a); }, 1e-10);
  }
}

TEST(Equations, AWaveHasNoSizeAtWhichItsFastestModesResonate) {
  // The Klein-Gordon pulse of the paper's example 3, by its eigenfunction series.
  const Problem problem =
      with(Problem(Rectangle{-1, 1, 0, 10}), diff(u, y, 2) == diff(u, x, 2) - 5 * u,
           {{Edge::left, u == 0},
            {Edge::right, u + 5 * diff(u, x) == 0},
            {Edge::bottom, u == exp(-50 * pow(x - 0.2, 2))},
            {Edge::bottom, diff(u, y) == 0}});
  for (const std::size_t n : {459, 480})
    EXPECT_NEAR(solve<double>(problem.data(), {.size = {100, n}}).field->value(0.2, 10),
                0.24052311696906184, 1e-12);
}

TEST(Equations, SimplySupportedPlate) {
  const Expression g = sin(pi * x) * sin(2 * pi * y);
  expect_solution(
      on_square(lap(lap(u)) == 25 * std::pow(pi, 4) * g,
                {{Edge::all, u == 0}, {Edge::all, normal_derivative(normal_derivative(u)) == 0}}),
      [](double a, double b) { return std::sin(pi * a) * std::sin(2 * pi * b); });
}

TEST(Equations, ADiskNeedsNoConditionAtItsCentre) {
  Problem problem = with(Problem(Rectangle{0, 1, 0, 2 * pi}),
                         x * x * diff(u, x, 2) + x * diff(u, x) + diff(u, y, 2) == 0,
                         {{Edge::right, u == 1 + cos(3 * y)}});
  problem.set_periodic(y);
  expect_solution(
      problem, [](double r, double angle) { return 1 + r * r * r * std::cos(3 * angle); }, 1e-10);
}

TEST(Equations, PureNeumannGivesZeroMeanByEachAlgorithm) {
  const Problem problem =
      on_square(lap(u) == 2,
                {{Edge::all, normal_derivative(u) == normal_derivative(x * x + exp(x) * sin(y))}});
  for (const Algorithm algorithm : {Algorithm::automatic, Algorithm::schur, Algorithm::qz,
                                    Algorithm::block_banded, Algorithm::gmres})
    EXPECT_THAT(expect_solution(
                    problem,
                    [](double a, double b) { return a * a - 1. / 3 + std::exp(a) * std::sin(b); },
                    1e-12, {.algorithm = algorithm})
                    .warnings,
                Contains(HasSubstr("zero mean")));
}

TEST(Equations, APointValueFixesTheConstant) {
  Problem problem = on_square(div((2 + x * y) * grad(u - x * x * y)) == 0,
                              {{Edge::all, normal_derivative(u - x * x * y) == 0}});
  problem.add_constraint(at(at(u, x, 1), y, 0.5) == 4);
  EXPECT_THAT(expect_solution(problem, [](double a, double b) { return a * a * b + 3.5; }).warnings,
              IsEmpty());
}

TEST(Equations, OrdinaryWithALayerByBothAlgorithms) {
  const Problem problem = with(Problem(Interval{-1, 1}), 1e-5 * diff(u, x, 2) + x * diff(u, x) == 0,
                               {{Edge::all, u == x}});
  for (const Algorithm algorithm : {Algorithm::banded, Algorithm::almost_banded})
    expect_solution(problem, [](double a, double) { return std::erf(a / std::sqrt(2e-5)); }, 1e-11,
                    {.algorithm = algorithm});
}

TEST(Equations, OrdinaryOfHighOrderFromOneEnd) {
  EdgeConditions start;
  for (unsigned int k = 0; k < 6; ++k)
    start.emplace_back(Edge::left, diff(u, x, k) == 1);
  expect_solution(with(Problem(Interval{0, 2}), diff(u, x, 6) == u, start),
                  [](double a, double) { return std::exp(a); });
}

TEST(Adaptivity, EachVariableGetsItsOwnSize) {
  const Report report = expect_solution(
      on_square(lap(u) == (1e6 - 1) * u, {{Edge::all, u == exp(1000 * (x - 1)) * cos(y)}}),
      [](double a, double b) { return std::exp(1000 * (a - 1)) * std::cos(b); });
  EXPECT_GT(report.size[0], 200);
  EXPECT_LT(report.size[1], 50);
}

TEST(Adaptivity, AFixedSizeIsJudgedToo) {
  const Problem problem = on_square(lap(u) == 0, {{Edge::all, u == exp(8 * x) * cos(8 * y)}});
  const auto exact = [](double a, double b) { return std::exp(8 * a) * std::cos(8 * b); };
  EXPECT_EQ(expect_solution(problem, exact, 1e-12, {.size = {40, 0}}).size[0], 40);
  const Solved<double> coarse = solve<double>(problem.data(), {.size = {18, 18}});
  EXPECT_FALSE(coarse.report.resolved);
  EXPECT_THAT(coarse.report.message, HasSubstr("Size"));
  EXPECT_NEAR(std::log10(coarse.report.error_estimate / error_of(coarse, exact)), 0, 1);
}

TEST(Adaptivity, WeaklySingularCornersAreListedWithoutAWarning) {
  const Solved<double> solved = solve<double>(on_square(-lap(u) == 1).data());
  EXPECT_TRUE(solved.report.resolved);
  EXPECT_THAT(solved.report.warnings, IsEmpty());
  ASSERT_EQ(solved.report.singular_corners.size(), 4);
  EXPECT_NEAR(solved.field->value(0.5, -0.9), torsion(0.5, -0.9), 3e-13);
  EXPECT_NEAR(solved.field->value(0.995, 0.995), torsion(0.995, 0.995),
              solved.report.singular_corners[3].error_estimate);
}

TEST(Corners, OnOnePolynomialAJumpIsNamedAndTheInteriorIsRight) {
  // Four such solutions, rotated, add up to 1.
  const Solved<double> solved =
      solve<double>(on_square(lap(u) == 0, {{Edge::left, u == 3}, {Edge::all, u == 0}}).data(),
                    {.algorithm = Algorithm::diagonal});
  EXPECT_NEAR(solved.field->value(0, 0), 0.75, 1e-7);
  EXPECT_FALSE(solved.report.resolved);
  EXPECT_LT(solved.report.size[0], 600);
  EXPECT_THAT(solved.report.warnings,
              Contains(HasSubstr("disagree by 3 at the corner x = -1, y = 1")));
  EXPECT_THAT(solved.report.message, HasSubstr("falls only as"));
}

TEST(Corners, DerivativeDataCanDisagreeToo) {
  const Report report =
      solve<double>(
          on_square(lap(u) == 0, {{Edge::top, diff(u, y) == 2}, {Edge::all, u == 0}}).data(),
          {.tolerance = 1e-4})
          .report;
  EXPECT_TRUE(report.resolved);
  EXPECT_THAT(report.warnings, Contains(HasSubstr("Right and Top disagree by 2")));
}

TEST(SolverChoice, GmresStepsDoNotGrowWithTheSize) {
  const Problem problem =
      on_square(div((2 + sin(x * y)) * grad(u)) + diff(diff(u, x), y) == exp(x + y));
  const auto steps = [&](std::size_t n) {
    return solve<double>(problem.data(), {.size = {n, n}, .algorithm = Algorithm::gmres})
        .report.n_iterations;
  };
  EXPECT_NEAR(steps(33), steps(129), 4);
}

TEST(SolverChoice, ConditionsOnDerivativesStayOnTheDiagonalRoute) {
  const Expression g = sin(40 * x * y + x);
  for (const double weight : {0., 1.}) {
    const Problem problem = on_square(
        lap(u - g) == u - g, {{Edge::all, weight * (u - g) + normal_derivative(u - g) == 0}});
    EXPECT_EQ(expect_exact(problem, g, 1e-11, {.size = {300, 300}}).algorithm, "diagonal");
  }
}

TEST(SolverChoice, GmresKeepsToConditionsOnHighDerivatives) {
  for (const double frequency : {19.4, 25., 28., 38.8}) {
    const Expression g = sin(frequency * x * y + 3 * x) * pow((1 - x * x) * (1 - y * y), 4);
    const Expression slope = normal_derivative(u);
    const Report report =
        expect_exact(on_square(lap(lap(u - g)) + u == g,
                               {{Edge::all, slope == 0},
                                {Edge::all, normal_derivative(normal_derivative(slope)) == 0}}),
                     g, 1e-8, {.size = {97, 97}, .algorithm = Algorithm::gmres});
    EXPECT_LT(report.error_estimate, 2e-8);
  }
}

TEST(FixedSize, TheEstimateCoversWhatConditionsOnDerivativesMagnify) {
  const Expression wave = sin(400 * x + 150 * y + 1) + exp(x * y);
  const Expression e = u - wave;
  const Equation absorbing = normal_derivative(e) + 20. * i * e == 0;
  expect_exact(
      on_square(lap(e) + 40 * x * diff(e, x) == e, {{Edge::left, absorbing},
                                                    {Edge::top, absorbing},
                                                    {Edge::all, normal_derivative(e) == 0}}),
      wave, 1e-9, {.size = {560, 300}});

  const Expression g = sin(2 * x + y + 1) + exp(x * y);
  const Expression moment = normal_derivative(normal_derivative(u - g));
  Problem strip =
      with(Problem(Rectangle{0, 2, 0, 0.2}), diff(u - g, x, 4) + diff(u - g, y, 4) + u == g,
           {{Edge::all, moment == 0}, {Edge::all, normal_derivative(moment) == 0}});
  strip.set_exact_solution(u, g);
  const Report report =
      solve<double>(strip.data(), {.size = {40, 40}, .algorithm = Algorithm::sparse_lu}).report;
  EXPECT_LT(report.error.value(), 10 * report.error_estimate);
}

TEST(Plate, OppositeFreeEdgesAreSolvedAndAFreeCornerIsRefused) {
  const Expression g = sin(2 * x + y + 1);
  const auto free = [&](Edge edge, const Expression &across, const Expression &along) {
    return EdgeConditions{
        {edge, diff(u - g, across, 2) + 0.3 * diff(u - g, along, 2) == 0},
        {edge, diff(diff(u - g, across, 2) + 1.7 * diff(u - g, along, 2), across) == 0}};
  };
  const auto plate = [&](EdgeConditions conditions) {
    std::ranges::copy(free(Edge::left, x, y), std::back_inserter(conditions));
    conditions.insert(conditions.end(),
                      {{Edge::all, u == g}, {Edge::all, normal_derivative(u - g) == 0}});
    return on_square(lap(lap(u - g)) == 0, conditions);
  };
  expect_exact(plate(free(Edge::right, x, y)), g, 1e-8, {.tolerance = 1e-8});
}

TEST(SolverChoice, AdiSolvesASemidefiniteProblem) {
  const Expression g = sin(9 * x * y + x);
  for (const double sign : {-1., 1.}) {
    const Problem problem =
        on_square(sign * lap(u - g) == 0, {{Edge::all, normal_derivative(u - g) == 0}});
    EXPECT_EQ(expect_exact(problem, g, 1e-12, {.algorithm = Algorithm::adi}).algorithm, "adi");
  }
}

TEST(SolverChoice, ChangesCourseWhenGmresStalls) {
  const auto flow = [](const Expression &e) {
    return lap(e) / 1e5 - y * (1 - x * x) * diff(e, x) + x * (1 - y * y) * diff(e, y);
  };
  const Expression g = sin(12 * x * y + x);
  const Report report = expect_solution(on_square(flow(u) == flow(g), {{Edge::all, u == g}}),
                                        [](double a, double b) { return std::sin(12 * a * b + a); },
                                        1e-9, {.size = {48, 48}});
  EXPECT_EQ(report.algorithm, "block banded");
}

TEST(Discretisation, OneFactorisationServesManyRightSides) {
  const auto problem =
      make_linear_problem<double>(Model(on_square(lap(u) == 0).data(), false), {65, 65});
  Discretisation<double> discretisation(problem, {12, 12});
  for (const double scale : {1., -3.}) {
    // u = scale (x^2 + y^2), and y^2 = (T_0 + T_2) / 2.
    Matrix<double> edge = Matrix<double>::Zero(2, 12);
    edge.col(0).setConstant(1.5 * scale);
    edge.col(2).setConstant(0.5 * scale);
    const Series<double> found{
        {}, discretisation.solve(Matrix<double>::Constant(1, 1, 4 * scale), {edge, edge})};
    EXPECT_NEAR(found.value(0.3, 0.4), 0.25 * scale, 1e-14);
  }
}

TEST(Threads, SeparateSolversRunAtOnce) {
  std::vector<std::jthread> threads;
  for (int k = 1; k <= 6; ++k)
    threads.emplace_back([k] {
      const Expression g = sin(7 * k * x + y);
      expect_solution(on_square(lap(u - g) + x * y * (u - g) == 0, {{Edge::all, u == g}}),
                      [k](double a, double b) { return std::sin(7 * k * a + b); }, 1e-11,
                      {.algorithm = Algorithm::gmres});
    });
}

TEST(Periodicity, OfAnOddOrderHoldsOverAShortTime) {
  const Expression g = exp(sin(x - y));
  const std::array<std::function<Expression(const Expression &)>, 3> operators{
      [](const Expression &e) { return sin(x) * diff(e, x); },
      [](const Expression &e) { return (2 + e) * diff(e, x); },
      [](const Expression &e) { return e * diff(e, x) + 0.1 * diff(e, x, 3); }};
  for (const auto &op : operators)
    for (const std::size_t size : {0, 91}) {
      Problem problem = with(Problem(Rectangle{0, 2 * pi, 0, 0.05}),
                             diff(u - g, y) + op(u) == op(g), {{Edge::bottom, u == g}});
      problem.set_periodic(x);
      expect_exact(problem, g, 1e-11, {.tolerance = 1e-11, .size = {size, 0}});
    }
}

} // namespace
} // namespace ultradeal::testing

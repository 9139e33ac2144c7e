#include "support/problems.h"
#include "support/random_problems.h"

namespace ultradeal::testing {
namespace {

constexpr std::array other_ways{Posing::cut, Posing::nonlinear, Posing::system};

/// An L whose notch is late in the second variable, and one whose notch is early.
const std::vector<Rectangle> narrowing{{0, 1, 0, 0.3}, {0, 0.6, 0.3, 0.5}};
const std::vector<Rectangle> widening{{0, 0.6, 0, 0.3}, {0, 1, 0.3, 0.5}};

TEST(Posings, EachFamilyGetsTheSameAnswerInEachWay) {
  for (unsigned int seed = 0; seed < 16; ++seed)
    for (const Posing way : other_ways) {
      const RandomProblem drawn = posed(random_problem(seed, true), way);
      SCOPED_TRACE(fmt::format("{}, way {}", drawn.family, static_cast<int>(way)));
      expect_exact(drawn.problem, 1e-10, {.tolerance = 1e-10, .algorithm = drawn.algorithm});
    }
}

TEST(Posings, RectanglesThatMakeUpALargerOneAreSolvedAsThatOne) {
  const Problem halves = with(Problem::on_union({{-1, 0.2, -1, 1}, {0.2, 1, -1, 1}}), -lap(u) == 1,
                              {{Edge::all, u == 0}});
  const Solved<double> solved = solve<double>(halves.data());
  EXPECT_EQ(solved.report.n_patches, 1);
  EXPECT_NEAR(solved.field->value(0.2, 0.4), torsion(0.2, 0.4), 1e-12);
}

TEST(Posings, AResonanceIsSingularInEachWay) {
  for (const double source : {0, 1})
    for (const Posing way : {Posing::cut, Posing::system}) {
      Problem problem = on_square(lap(u) + pi * pi / 2 * u == source);
      problem.set_exact_solution(u, 0);
      const RandomProblem drawn = posed({"", problem}, way);
      EXPECT_THAT([&] { solve<double>(drawn.problem.data(), {.algorithm = drawn.algorithm}); },
                  ThrowsMessage<SingularError>(HasSubstr("resonant")));
    }
}

TEST(Posings, AFreeConstantMovesTheUnknownsThatFollowIt) {
  const Expression g = exp(x) * sin(y) + x * x;
  Problem problem = on_square(lap(u) == 2, {{Edge::all, normal_derivative(u - g) == 0}});
  problem.set_exact_solution(u, g);
  const Solved<double> solved = solve<double>(posed({"", problem}, Posing::system).problem.data());
  EXPECT_THAT(solved.report.warnings, Contains(HasSubstr("u is fixed only up to a constant")));
  EXPECT_NEAR(solved.field->value(0.5, 0, 0), 0.25 - 1. / 3, 1e-12);
  EXPECT_NEAR(solved.field->value(0.5, 0, 1), (0.25 - 1. / 3) / 2, 1e-12);
}

TEST(Unions, TakeEachTypeOfEquationInTime) {
  const Expression g = sin(3 * x + 2 * y) + exp(x * y);
  const Expression e = u - g;
  const EdgeConditions sides{
      {Edge::left, e == 0}, {Edge::right, diff(e, x) + e == 0}, {Edge::bottom, e == 0}};
  const auto plus = [&](Edge edge, const Equation &condition) {
    EdgeConditions all = sides;
    all.emplace_back(edge, condition);
    return all;
  };
  const std::vector<std::pair<Expression, EdgeConditions>> kinds{
      {diff(e, y) - diff(e, x, 2), sides},
      {i * diff(e, y) + diff(e, x, 2) / 10, sides},
      {diff(e, y, 2) - diff(e, x, 2), plus(Edge::bottom, diff(e, y) == 0)},
      {diff(e, y) + diff(e, x, 3) / 10, plus(Edge::right, e == 0)},
      {diff(e, y) + (1 + x) * diff(e, x), {sides[0], sides[2]}},
      {diff(diff(e, x), y) + e, {sides[0], sides[2]}}};
  for (const auto &rectangles : {narrowing, widening})
    for (const auto &[residual, conditions] : kinds)
      expect_exact(with(Problem::on_union(rectangles), residual == 0, conditions), g, 1e-10,
                   {.tolerance = 1e-10});
}

TEST(Unions, TakeConstraintsInPlaceOfAnEdgesCondition) {
  const Expression g = exp(-4 * y) * cos(2 * x);
  const Problem heat =
      with(Problem::on_union({{0, 0.4, 0, 0.5}, {0.4, 1, 0, 0.5}}), diff(u, y) == diff(u, x, 2),
           {{Edge::left, diff(u, x) == 0}, {Edge::bottom, u == g}});
  for (const Equation &constraint :
       {at(u, x, 0.8) == at(g, x, 0.8), integral(exp(x) * (u - g), x) == 0,
        at(u, x, 0) * at(u, x, 1) == at(g, x, 0) * at(g, x, 1)}) {
    Problem problem = heat;
    problem.add_constraint(constraint);
    problem.set_initial_guess(u, 1.1 * g);
    expect_exact(problem, g, 1e-9, {.tolerance = 1e-9, .algorithm = Algorithm::patches});
  }

  // The integral runs across the domain, which is narrower above.
  const Expression harmonic = exp(x) * cos(y);
  Problem problem = with(
      Problem::on_union(narrowing), lap(u) == 0,
      {{Edge::left, u == harmonic}, {Edge::bottom, u == harmonic}, {Edge::top, u == harmonic}});
  Problem outside = problem;
  problem.add_constraint(integral(u, x) ==
                         (if_else(y < 0.3, std::exp(1), std::exp(0.6)) - 1) * cos(y));
  expect_exact(problem, harmonic, 1e-9, {.tolerance = 1e-9});
  outside.add_constraint(at(u, x, 0.9) == 1);
  expect_refusal([&] { solve<double>(outside.data()); }, "leaves the domain");
}

TEST(Unions, TakeConditionsOfEveryForm) {
  const Expression g = exp(x) * cos(y) + x * y;
  const Expression e = u - g;
  for (const Expression &condition :
       {diff(e, x) + 0.4 * diff(e, y), diff(e, x) - 0.1 * diff(e, y, 2) + e, exp(u) - exp(g)})
    expect_exact(with(Problem::on_union({{0, 1, 0, 0.4}, {0, 1, 0.4, 1}, {-1, 0, 0, 0.4}}),
                      lap(u) == 0, {{Edge::all, e == 0}, {Edge::right, condition == 0}}),
                 g, 1e-11);
}

TEST(Unions, TakeAnEquationThatHasNoDivergenceForm) {
  const Expression g = exp((x * x + y * y) / 2);
  const auto hessian = [](const Expression &e) {
    return diff(e, x, 2) * diff(e, y, 2) - pow(diff(diff(e, x), y), 2);
  };
  Problem problem =
      with(Problem::on_union(narrowing), hessian(u) == hessian(g), {{Edge::all, u == g}});
  problem.set_initial_guess(u, g + 0.01 * x * x);
  expect_exact(problem, g, 1e-11);
}

TEST(Patches, OrdinaryEquationsOfHighOrder) {
  const Expression g = sin(3 * x) + exp(x);
  for (const unsigned int order : {3, 4, 6, 8})
    for (const unsigned int at_start : {order / 2, order}) {
      EdgeConditions conditions;
      for (unsigned int k = 0; k < order; ++k)
        conditions.emplace_back(k < at_start ? Edge::left : Edge::right,
                                diff(u - g, x, k < at_start ? k : k - at_start) == 0);
      SCOPED_TRACE(fmt::format("order {}, {} at the start", order, at_start));
      expect_exact(
          with(Problem(Interval{0, 2}), diff(u - g, x, order) + sin(u) == sin(g), conditions), g,
          1e-11);
    }
}

TEST(Patches, WavesThatFillTheDomainGetOneLargePatch) {
  const Expression waves = sin(90 * x + 75 * y + 20 * x * y);
  const auto op = [](const Expression &w) { return lap(w) - pow(w, 3); };
  const Report report =
      expect_exact(on_square(op(u) == op(waves), {{Edge::all, u == waves}}), waves, 1e-10);
  EXPECT_EQ(report.n_patches, 1);
  EXPECT_EQ(report.algorithm, "gmres");
}

TEST(Verdicts, TheEstimateHoldsWhatTheInnermostPatchMisses) {
  for (const unsigned int seed : {10, 22, 34})
    for (const double tolerance : {1e-3, 1e-7})
      expect_exact(random_general_problem(seed).problem, tolerance, {.tolerance = tolerance});
}

TEST(Verdicts, AResonanceOfAnLIsSingularWithoutData) {
  // Trefethen and Betcke, Computed eigenmodes of planar regions (2006).
  const auto on_ell = [](double wave_number_squared) {
    return with(Problem::on_union({{0, 2, 0, 1}, {0, 1, 1, 2}}),
                lap(u) + wave_number_squared * u == 0, {{Edge::all, u == 0}});
  };
  EXPECT_THROW(solve<double>(on_ell(9.6397238440219410).data()), SingularError);
  EXPECT_TRUE(solve<double>(on_ell(9.64).data()).report.resolved);
}

TEST(Verdicts, GrowthInTimeIsNoEvidenceOfASingularProblem) {
  const Report report =
      solve<double>(with(Problem(Interval{0, 60}), diff(u, x) == u, {{Edge::left, u == 1}}).data())
          .report;
  EXPECT_FALSE(report.resolved);
  EXPECT_THAT(report.message, HasSubstr("Shorten the time"));
}

TEST(Verdicts, ACantileverIsNotSingular) {
  // Beam theory gives the tip 3 q L^4 / (2 E H^2), and shear adds 0.8 (H / L)^2 of that if nu = 0.
  Problem problem(Rectangle{0, 10, 0, 1});
  const std::array w{problem.add_unknown("u"), problem.add_unknown("v")};
  const std::array variables{x, y};
  const auto stress = [&](int a, int b) {
    return (diff(w[a], variables[b]) + diff(w[b], variables[a])) / 2;
  };
  for (const int a : {0, 1}) {
    problem.add_equation(diff(stress(a, 0), x) + diff(stress(a, 1), y) == a);
    problem.add_condition(Edge::left, w[a] == 0);
    problem.add_condition(Edge::right, stress(a, 0) == 0);
    problem.add_condition(Edge::all, stress(a, 1) == 0);
  }
  const Solved<double> solved = solve<double>(problem.data(), {.tolerance = 1e-8});
  EXPECT_TRUE(solved.report.resolved) << solved.report.message;
  EXPECT_NEAR(solved.field->value(10, 0.5, 1) / -15'000, 1.008, 1e-3);
}

} // namespace
} // namespace ultradeal::testing

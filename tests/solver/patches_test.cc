#include "support/problems.h"
#include "support/random.h"

namespace ultradeal::testing {
namespace {

const std::vector<Rectangle> ell{{-1, 0, -1, 1}, {0, 1, 0, 1}};

TEST(Patches, RandomUnionsWithVariableCoefficientsAndMixedConditions) {
  for (unsigned int seed = 0; seed < 4; ++seed) {
    Random random(seed);
    std::vector<Rectangle> columns;
    for (double left = 0; columns.size() < 3; left = columns.back().right)
      columns.push_back(
          {left, left + random.real(0.4, 1), random.real(-1, -0.2), random.real(0.2, 1)});
    const double wave = random.real(1, 3);
    const Expression g = sin(wave * x + y * y) * exp(y / 2);
    const auto op = [&](const Expression &e) {
      return div((2 + sin(x * y)) * grad(e)) + 0.5 * diff(diff(e, x), y) + diff(e, x) +
             (seed < 2 ? wave * e : -pow(e, 3));
    };
    expect_exact(with(Problem::on_union(columns), op(u) == op(g),
                      {{Edge::all, u == g},
                       {Edge::left, normal_derivative(u) == normal_derivative(g)},
                       {Edge::top,
                        normal_derivative(u) + (1 + x) * u == normal_derivative(g) + (1 + x) * g}}),
                 g, 1e-9, {.tolerance = 1e-9});
  }
}

TEST(Patches, AReentrantCornerIsFoundAndNamed) {
  const Expression g =
      pow(x * x + y * y, 1. / 3) * sin(2 * (atan2(-x - y, y - x) + 3 * pi / 4) / 3);
  const Report report =
      expect_exact(with(Problem::on_union(ell), lap(u) == 0, {{Edge::all, u == g}}), g, 1e-8,
                   {.tolerance = 1e-8});
  ASSERT_EQ(report.singular_corners.size(), 1);
  EXPECT_EQ(report.singular_corners[0].point, (std::array{0., 0.}));
  EXPECT_THAT(report.warnings, IsEmpty());
}

TEST(Patches, AConditionMayChangeItsTypeAlongAnEdge) {
  const Expression g = pow(x * x + y * y, 0.25) * cos(atan2(y, x) / 2);
  expect_exact(with(Problem(Rectangle{-1, 1, 0, 1}), lap(u) == 0,
                    {{Edge::all, u == g}, {Edge::bottom, if_else(x < 0, u, diff(u, y)) == 0}}),
               g, 1e-7, {.tolerance = 1e-7});
}

TEST(Patches, DataMayJumpAlongAnEdge) {
  const Expression g = atan2(y, x - 0.3) / pi;
  const Report report = expect_exact(with(Problem(Rectangle{-1, 1, 0, 1}), lap(u) == 0,
                                          {{Edge::all, u == g}, {Edge::bottom, u == (x < 0.3)}}),
                                     g, 1e-8, {.tolerance = 1e-8});
  EXPECT_THAT(report.warnings,
              Contains(HasSubstr("Bottom jump by 1 at the corner x = 0.3, y = 0")));
}

TEST(Patches, InitialDataMayDisagreeWithTheBoundary) {
  const Expression g = erf(x / sqrt(4 * y + 1e-300));
  expect_exact(with(Problem(Rectangle{0, 1, 0, 0.2}), diff(u, y) == diff(u, x, 2),
                    {{Edge::left, u == 0}, {Edge::right, u == g}, {Edge::bottom, u == 1}}),
               g, 1e-7, {.tolerance = 1e-7});
}

TEST(Patches, TheFluxIsWhatStandsInTheDivergence) {
  const Expression a = if_else(x < 0, 1, 10);
  const auto solves = [&](const Equation &equation, const Expression &g) {
    expect_exact(
        with(Problem::on_union({{-1, 0, 0, 1}, {0, 1, 0, 1}}), equation, {{Edge::all, u == g}}), g,
        1e-12);
  };
  const Expression harmonic = sinh(x) * cos(y);
  solves(div(a * grad(u)) == 0, harmonic / a);
  solves(diff(a * diff(u, x), x) + a * diff(u, y, 2) == 0, harmonic / a);
  solves(div(a * grad(u)) / a == 0, harmonic / a);
  solves(a * lap(u) == 0, harmonic);
  solves(div(a * grad(u)) == div(a * grad(exp(x + y))), exp(x + y));
  solves(lap(u) == lap(abs(x) * y), abs(x) * y);
}

TEST(Patches, AConditionMeansTheMaterialInside) {
  // At x = 0, the formula for a has the value of the other material.
  const Expression a = if_else(x < 0, 1, 10);
  const Expression g = sinh(x) * cos(y) / a;
  Problem problem = with(Problem::on_union(ell), div(a * grad(u)) == 0, {{Edge::all, u == g}});
  problem.add_condition(Edge::right, if_else(x < 0, 1, 10) * diff(u, x) == cosh(x) * cos(y));
  expect_exact(problem, g, 1e-12);
}

TEST(Patches, APatchMayBeResonantWhereTheWholeIsNot) {
  // The first eigenvalue of each square, and none of their union.
  const Expression g = cos(pi * x + 0.3) * cos(pi * y + 0.2);
  expect_exact(with(Problem::on_union(ell), lap(u) + 2 * pi * pi * u == 0,
                    {{Edge::all, normal_derivative(u) + u == normal_derivative(g) + g}}),
               g, 1e-11);
}

TEST(Patches, PureNeumannAndComplexProblems) {
  const Expression g = exp(x) * sin(y) + x * x;
  EXPECT_THAT(expect_exact(with(Problem::on_union(ell), lap(u) == 2,
                                {{Edge::all, normal_derivative(u) == normal_derivative(g)}}),
                           g, 1e-11)
                  .warnings,
              Contains(HasSubstr("zero mean")));
  const Expression wave = exp(i * (3 * x + 4 * y));
  expect_exact(with(Problem::on_union(ell), lap(u) + 25 * u == 0,
                    {{Edge::all, normal_derivative(u) - 5. * i * u ==
                                     normal_derivative(wave) - 5. * i * wave}}),
               wave, 1e-11);
}

TEST(Patches, FluxesThatDoNotBalanceHaveNoSolution) {
  EXPECT_THROW(solve<double>(with(Problem::on_union(ell), lap(u) == 1,
                                  {{Edge::all, normal_derivative(u) == 0}})
                                 .data()),
               SingularError);
}

TEST(Patches, RectanglesMustMakeOneDomain) {
  const auto refuses = [](const std::vector<Rectangle> &rectangles, const Equation &equation,
                          const std::string &words) {
    expect_refusal(
        [&] {
          solve<double>(
              with(Problem::on_union(rectangles), equation, {{Edge::all, u == 0}}).data());
        },
        words);
  };
  refuses({{0, 2, 0, 1}, {1, 3, 0.5, 2}}, lap(u) == 1, "rectangles 1 and 2 overlap");
  refuses({{0, 1, 0, 1}, {1, 2, 1, 2}}, lap(u) == 1, "not connected");
  refuses(ell, lap(lap(u)) == 1, "too few conditions in x");
}

} // namespace
} // namespace ultradeal::testing

#include "support/continua.h"
#include "support/meshes.h"
#include "support/sampled.h"

namespace ultradeal::testing {
namespace {

Problem between(const std::array<Expression, 4> &limits) {
  return Problem::between([&](const Expression &, const Expression &) { return limits; });
}

const Expression radius_squared = x * x + y * y;
const Expression harmonic = exp(x) * sin(y + 1);

TEST(Shapes, LimitsThatDependOnTheOtherVariable) {
  const std::vector<std::pair<std::array<Expression, 4>, double>> shapes{
      {{0, pi, 0, 2 + sin(x)}, 2 * pi + 2},
      {{0, 2 - 2 * y, 0, 1}, 1},
      {{-0.3, 0.3, -sqrt(0.09 - x * x), sqrt(0.09 - x * x)}, 0.09 * pi},
      {{0, 1, 0, x * x}, 1. / 3},
      {{-1, 1, 0, 2 - abs(x)}, 3},
      {{-1, 1, 0, if_else(x < 0, 1, 2 + x)}, 3.5}};
  for (const auto &[limits, area] : shapes) {
    Problem problem =
        with(between(limits), lap(u) == 0,
             {{Edge::bottom, u + normal_derivative(u) == harmonic + normal_derivative(harmonic)},
              {Edge::all, u == harmonic}});
    problem.add_quantity("area", integral(1));
    EXPECT_NEAR(
        expect_exact(problem, harmonic, 1e-10, {.tolerance = 1e-10}).quantities.at(0).value.real(),
        area, 1e-13);
  }
}

TEST(Shapes, LimitsThatDescribeNoDomainAreRefused) {
  expect_refusal([] { between({0, 2, 0, 1 - x}); }, "must be below its upper limit");
  expect_refusal([] { between({0, y + 1, 0, x + 1}); }, "must be finite, real constants");
  expect_refusal([] { between({0, 1, 0, sqrt(x - 0.5)}); }, "not finite at x");
  expect_refusal(
      [] {
        solve<double>(with(between({0, 1, 0, 1 - x}), lap(u) == 1,
                           {{Edge::right, u == 0}, {Edge::all, u == 0}})
                          .data());
      },
      "shrunk to a point");
}

/// A quantity of a problem that is quick to solve.
QuantityValue measured(const Problem &domain, const Expression &quantity) {
  Problem problem = with(domain, lap(u) == 0, {{Edge::all, u == 1}});
  problem.add_quantity("it", quantity);
  return solve<double>(problem.data(), {.tolerance = 1e-4}).report.quantities.at(0);
}

TEST(Shapes, ANarrowBumpIsFollowedOrRefused) {
  for (const double height : {1e-2, 1e-6}) {
    const Expression top = 1 + height * exp(-pow((x - 0.37) / 0.004, 2));
    EXPECT_NEAR(measured(between({0, 1, 0, top}), integral(1)).value.real(),
                1 + height * 0.004 * std::sqrt(pi), 1e-12);
    CoarseMesh mesh = grid_mesh(1, [](const Position &p) -> Position { return p; });
    expect_refusal([&] { bend_lines(mesh, {{3, y - top}}); }, "more of them on its bends");
  }
}

TEST(Shapes, TheRoundingOfAFarBoundaryIsInTheErrors) {
  CoarseMesh mesh = fan_mesh(2 * pi, 7, 0.3, true);
  for (Position &vertex : mesh.vertices)
    vertex += Position(5e5, 4e6);
  bend_lines(mesh, {{2, pow(x - 5e5, 2) + pow(y - 4e6, 2) - 1}});
  const QuantityValue length = measured(on(mesh), boundary_integral(1));
  EXPECT_LT(std::abs(length.value - 2 * pi), length.error);
  EXPECT_LT(length.error, 1e-5);
}

/// The square [-1, 1]^2, and one with vertices of its own.
CoarseMesh two_squares(const Position &centre, double half_side) {
  CoarseMesh mesh = grid_mesh(1, [](const Position &p) -> Position { return p; });
  for (std::size_t k = 0; k < 4; ++k)
    mesh.vertices.emplace_back(centre + half_side * mesh.vertices[k]);
  mesh.cells.push_back({{4, 5, 7, 6}});
  mesh.lines.clear();
  return mesh;
}

TEST(Shapes, CellsThatOverlapAreRefused) {
  for (const Position &centre :
       {Position(0, 0), Position(0.5, 0), Position(0.8, 0.8), Position(1.3, 1.3)})
    expect_refusal([&] { on(two_squares(centre, 0.5)); }, "cells overlap");
}

TEST(Shapes, PartsThatShareNoEdgeGetAWarning) {
  for (const double shift : {2, 3}) {
    const Problem problem =
        with(on(two_squares({shift, 0}, 1)), lap(u) == 0, {{Edge::all, u == harmonic}});
    EXPECT_THAT(expect_exact(problem, harmonic, 1e-10, {.tolerance = 1e-10}).warnings,
                ::testing::Contains(::testing::HasSubstr("a body of its own")));
  }
}

TEST(Shapes, ASampledCoefficientThatIsConstantAlongTheArcs) {
  const Expression k = sampled([](double a, double b) { return 1 / std::hypot(a, b); });
  const Expression exact = sqrt(radius_squared);
  expect_exact(with(ring(1, 2), k * lap(u) + dot(grad(k), grad(u)) == 0, {{Edge::all, u == exact}}),
               exact, 1e-12);
}

TEST(Shapes, ModesOfADisc) {
  Problem problem = disc();
  problem = with(problem, -lap(u) == problem.add_eigenvalue(4) * u, {{Edge::all, u == 0}});
  const std::vector<double> values = eigenvalues_of(problem, 1e-12);
  for (std::size_t k = 0; const int order : {0, 1, 1, 2})
    EXPECT_NEAR(std::cyl_bessel_j(order, std::sqrt(values.at(k++))), 0, 1e-13);
}

TEST(Shapes, NewtonFindsLiouvillesSolution) {
  const double b = 3 - std::sqrt(8);
  expect_exact(with(disc(), -lap(u) == exp(u), {{Edge::all, u == 0}}),
               log(8 * b / pow(1 + b * radius_squared, 2)), 1e-12);
}

TEST(Shapes, AnOutgoingWave) {
  const Expression wave =
      bessel_j(0, 5 * sqrt(radius_squared)) + i * bessel_y(0, 5 * sqrt(radius_squared));
  Problem problem = with(ring(1, 2), lap(u) + 25 * u == 0,
                         {{Edge::all, normal_derivative(u - wave) == 5. * i * (u - wave)}});
  problem.add_condition(0, u == wave);
  expect_exact(problem, wave, 1e-9, {.tolerance = 1e-9});
}

TEST(Shapes, AFreeRingUnderPressure) {
  Problem problem = ring(1, 2);
  const VectorExpression displacement = problem.add_vector_unknown("u");
  const TensorExpression stress = hooke(displacement, 1, 1);
  problem.add_equation(div(stress) == 0);
  problem.add_condition(0, dot(stress, problem.normal()) == -problem.normal());
  problem.add_condition(1, natural);
  problem.set_exact_solution(displacement,
                             (1. / 12 + 2. / 3 / radius_squared) * vector_of(x, y)); // Lame's.
  problem.add_quantity("hoop", value_at(stress[1][1], 1, 0));
  const Report report = expect_exact(problem, 1e-9, {.tolerance = 1e-9});
  EXPECT_NEAR(report.quantities.at(0).value.real(), 5. / 3, 1e-8);
  EXPECT_THAT(report.warnings, Contains(HasSubstr("3 rigid motions")));
}

TEST(Shapes, ASlipWallLetsTheFluidTurnAsAWhole) {
  Problem problem = ring(1, 2);
  const VectorExpression velocity = problem.add_vector_unknown("u");
  const Expression p = problem.add_unknown("p");
  problem.add_equation(dot(grad(velocity), velocity) ==
                       div(2 * sym(grad(velocity)) - p * identity));
  problem.add_equation(div(velocity) == 0);
  problem.add_condition(0, velocity == vector_of(-y, x));
  problem.add_condition(1, dot(velocity, problem.normal()) == 0);
  problem.add_condition(1, natural);
  problem.set_exact_solution(velocity, vector_of(-y, x));
  problem.set_exact_solution(p, radius_squared / 2);
  expect_exact(problem, 1e-8, {.tolerance = 1e-8});
}

TEST(Shapes, RoundPlates) {
  const double nu = 0.3;
  const Problem plate = with(disc(), div(div(bending_moments(u, nu))) == 64, {{Edge::all, u == 0}});
  Problem clamped = plate;
  clamped.add_condition(Edge::all, normal_derivative(u) == 0);
  expect_exact(clamped, pow(1 - radius_squared, 2), 1e-9, {.tolerance = 1e-9});
  // The edge's curvature brings Poisson's ratio into the solution.
  Problem supported = plate;
  supported.add_condition(Edge::all, natural);
  expect_exact(supported, (1 - radius_squared) * ((5 + nu) / (1 + nu) - radius_squared), 1e-9,
               {.tolerance = 1e-9});
}

TEST(Shapes, AFreePlateCarriesItsLoadToTheClamp) {
  // With the Poisson's ratio 0, a cantilever bends as a beam does, however it is turned.
  const Position along(0.8, 0.6);
  Problem problem =
      with(on(grid_mesh(2,
                        [&](const Position &p) -> Position {
                          return (p[0] + 1) * along +
                                 (p[1] + 0.2 * p[0] * (1 - p[1] * p[1])) * left_normal(along);
                        })),
           div(div(bending_moments(u, 0))) == 24, {});
  problem.add_condition(0, u == 0);
  problem.add_condition(0, normal_derivative(u) == 0);
  problem.add_condition(Edge::all, natural);
  const Expression s = along[0] * x + along[1] * y;
  expect_exact(problem, s * s * (s * s - 8 * s + 24), 1e-8, {.tolerance = 1e-8});
}

TEST(Shapes, TheTwoSidesOfACrackHaveTheirOwnConditions) {
  const Expression exact = pow(radius_squared, 1. / 8) * sin((pi + atan2(-y, -x)) / 4);
  Problem problem = with(on(fan_mesh(2 * pi, 6)), lap(u) == 0, {{Edge::all, u == exact}});
  problem.add_condition(1, normal_derivative(u) == 0);
  const Report report = expect_exact(problem, exact, 1e-6, {.tolerance = 1e-6});
  EXPECT_THAT(report.singular_corners,
              Contains(::testing::Field(&SingularCorner::point, std::array{0., 0.})));
}

TEST(Shapes, APolygonIsSolvedAsThePolygon) {
  Problem problem = with(on(fan_mesh(2 * pi, 12, 0, true)), -lap(u) == 1, {{Edge::all, u == 0}});
  problem.add_quantity("flow", boundary_integral(-normal_derivative(u), 2));
  const Report report = solve<double>(problem.data(), {.tolerance = 1e-5}).report;
  EXPECT_NEAR(report.quantities.at(0).value.real(), 3, 1e-4);
  EXPECT_THAT(report.warnings, Contains(HasSubstr("Curves")));
}

TEST(Shapes, PointAndRingSources) {
  const Problem point =
      with(disc(), -lap(u) == 4 * pi * delta(x - 0.3) * delta(y), {{Edge::all, u == 0}});
  expect_exact(point, log((pow(0.3 * x - 1, 2) + 0.09 * y * y) / (pow(x - 0.3, 2) + y * y)), 1e-6,
               {.tolerance = 1e-6});
  const Problem line = with(disc(), -lap(u) == delta(circle(0.5)), {{Edge::all, u == 0}});
  expect_exact(line, -log(max(radius_squared, 0.25)) / 4, 1e-10, {.tolerance = 1e-10});
  // The line x = 0.6 meets the circle twice, at an angle whose sine is 0.8.
  const Problem rim =
      with(disc(), lap(u) == 0, {{Edge::all, normal_derivative(u) + u == delta(x - 0.6)}});
  EXPECT_NEAR(quantity_of(rim, value_at(u, 0, 0), 1e-6), 2.5 / (2 * pi), 1e-6);
}

TEST(Shapes, APeriodicChannel) {
  const Expression exact = sin(x) * exp(y);
  Problem problem = with(between({0, 2 * pi, 0, 1 + 0.3 * sin(x)}), lap(u) == 0,
                         {{Edge::all, u == exact + (x - pi) * y * (1 + 0.3 * sin(x) - y)}});
  problem.set_periodic(x);
  expect_exact(problem, exact, 1e-11);
}

TEST(Shapes, AConeNeedsNoConditionOnItsAxis) {
  const Expression exact = pow(y, 3) - 1.5 * x * x * y;
  expect_exact(with(between({0, 1 - y, 0, 1}), lap(u) + diff(u, x) / x == 0,
                    {{Edge::right, u == exact}, {Edge::bottom, u == exact}}),
               exact, 1e-10);
}

TEST(Shapes, QuantitiesAlongALineThatCrossesAHole) {
  const Problem problem = with(ring(1, 2), lap(u) == 4, {{Edge::all, u == radius_squared}});
  const auto primitive = [](double s) { return 0.36 * s + s * s * s / 3; };
  EXPECT_NEAR(quantity_of(problem, integral(at(u, x, 0.6), y), 1e-10),
              2 * (primitive(std::sqrt(3.64)) - primitive(0.8)), 1e-10);
  // This line runs along the edges of cells.
  EXPECT_NEAR(quantity_of(problem, integral(at(diff(u, x) * x, y, 0), x), 1e-10), 28. / 3, 1e-10);
  EXPECT_NEAR(quantity_of(problem, minimum(at(u, x, 1.5)), 1e-10), 2.25, 1e-10);
}

TEST(Shapes, WhatNeedsARectangleIsRefused) {
  const auto refuses = [](const Problem &problem, const char *words) {
    expect_refusal([&] { solve<double>(problem.data()); }, words);
  };
  const Problem plain = with(ring(1, 2), lap(u) == 1, {});
  Problem problem = plain;
  problem.add_condition(0, u == 0);
  refuses(problem, "the boundary with the id 1 takes 1, but has none");
  problem.add_condition(7, u == 0);
  refuses(problem, "no part of the boundary has the id 7. Its ids are 0, 1");
  refuses(with(disc(), lap(u) == 1, {{Edge::left, u == 0}}), "no named edges");
  refuses(with(disc(), diff(u, x) + diff(u, y) == 1, {{Edge::all, u == 0}}),
          "order 2 or 4 in both variables");
  refuses(with(disc(), lap(u) == 1, {{Edge::all, u == div(plain.normal())}}),
          "differentiates the normal");
  refuses(on_square(lap(u) == plain.material()), "no such cells");
}

} // namespace
} // namespace ultradeal::testing

#include "support/problems.h"

namespace ultradeal::testing {
namespace {

const Expression z = variable(2);

Problem in_cube(const Equation &equation,
                const EdgeConditions &conditions = {{Edge::all, u == 0}}) {
  return with(Problem(Cuboid(0, 1, 0, 1, 0, 1)), equation, conditions);
}

double at_centre(const Solved<double> &solved) {
  return solved.field->value({0.5, 0.5, 0.5});
}

TEST(Boxes, EachVariableGetsItsOwnSize) {
  const Expression g = sin(60 * x) * exp(y) * cos(8 * z);
  const Report report = expect_exact(
      in_cube(lap(u) == lap(g), {{Edge::all, u == g}, {Edge::front, diff(u - g, z) + u - g == 0}}),
      g, 1e-11);
  EXPECT_EQ(report.algorithm, "diagonal");
  ASSERT_EQ(report.size.size(), 3);
  EXPECT_GT(report.size[0], 2 * report.size[1]);
}

TEST(Boxes, AFixedSizeIsKept) {
  const Expression g = sin(x * y + 2 * z);
  const Report report = expect_exact(in_cube(lap(u) == lap(g), {{Edge::all, u == g}}), g, 1e-11,
                                     {.size = {70, 66}, .third_size = 17});
  EXPECT_EQ(report.size, (std::vector<std::size_t>{70, 66, 17}));
}

TEST(Boxes, OneHotFaceGivesASixthAndFourSingularEdges) {
  const Solved<double> solved =
      solve<double>(in_cube(lap(u) == 0, {{Edge::all, u == 0}, {Edge::front, u == 1}}).data(),
                    {.tolerance = 1e-3});
  EXPECT_NEAR(at_centre(solved), 1. / 6, 1e-4);
  ASSERT_EQ(solved.report.singular_edges.size(), 4);
  for (const SingularEdge &edge : solved.report.singular_edges) {
    EXPECT_EQ(edge.start[2] + edge.end[2], 2);
    EXPECT_NEAR(edge.jump, 1, 1e-6);
  }
}

TEST(Boxes, AnEdgeWhoseErrorTwoGridsShareIsStillNamed) {
  Problem problem(Cuboid(0, 1.15, 0, 0.67, 0, 0.73));
  const Expression g = (1 - 0.6 * z) * pow(x * x + y * y, 0.205) * sin(0.41 * atan2(y, x));
  problem.add_equation(lap(problem.add_unknown("u")) == 0);
  problem.add_condition(Edge::all, u == g);
  EXPECT_THAT(expect_exact(problem, g, 1e-4, {.tolerance = 1e-4}).singular_edges,
              ::testing::Not(::testing::IsEmpty()));
}

TEST(Boxes, TheOutflowBalancesABoxedSource) {
  Problem problem = in_cube(-lap(u) == if_else(x < 0.3 && z > 0.5, 2, 0));
  problem.add_quantity("outflow", -boundary_integral(normal_derivative(u)));
  const QuantityValue outflow =
      solve<double>(problem.data(), {.tolerance = 1e-4}).report.quantities.at(0);
  EXPECT_NEAR(outflow.value.real(), 0.3, std::min(1e-3, 3 * outflow.error));
}

TEST(Boxes, APlaneSourceMakesAKink) {
  const Expression g = y * z - abs(x - 0.3) / 2;
  expect_exact(in_cube(-lap(u) == delta(x - 0.3), {{Edge::all, u == g}}), g, 1e-12);
}

TEST(Boxes, NarrowStripsAddNoRoundingError) {
  // The step cuts the box, and changes nothing else.
  const Expression g = 1 + x * y + z;
  expect_exact(in_cube(lap(u) == if_else(abs(x - 0.3) < 1e-7 && abs(y - 0.6) < 1e-7, 1e-30, 0),
                       {{Edge::all, u == g}}),
               g, 1e-12);
}

TEST(Boxes, TwoBodiesInContactShareTheirHeat) {
  Problem problem(Cuboid(0, 1, 0, 1, 0, 1));
  const Expression t = problem.add_time(0, 30);
  problem.add_initial_condition(u == if_else(z < 0.5, 1, 0));
  problem = with(problem,
                 if_else(z < 0.5, 1, 4) * diff(u, t) == div(if_else(z < 0.5, 1, 10) * grad(u)), {});
  problem.add_condition(Edge::all, natural);
  const Solved<double> solved = solve<double>(problem.data(), {.tolerance = 1e-3});
  EXPECT_TRUE(solved.report.resolved) << solved.report.message;
  EXPECT_NEAR(at_centre(solved), 0.2, 1e-5);
  EXPECT_NEAR(solved.evolution->at<double>(0).value({0.2, 0.7, 0.499}), 1, 1e-10);
}

TEST(Boxes, ANearEigenvalueDoesNotPassForTheCopyOfADoubleOne) {
  Problem problem(Cuboid(0, pi, 0, pi, 0, pi));
  const Expression lambda = problem.add_eigenvalue(3);
  problem = with(problem, -lap(u) - 1e-4 * diff(u, z, 2) == lambda * u, {{Edge::all, u == 0}});
  for (const double tolerance : {1e-4, 1e-6}) {
    const Answer<double> modes =
        converted<double>(solve_any(problem.data(), {.tolerance = tolerance}));
    EXPECT_NEAR(modes.at(2).report.eigenvalue.value().real(), 6.0001, 1e-6);
  }
}

TEST(Boxes, ResonanceAndImbalanceAreSingular) {
  EXPECT_THROW(solve<double>(in_cube(lap(u) + 3 * pi * pi * u == 1).data()), SingularError);
  EXPECT_THROW(solve<double>(in_cube(lap(u) == 1, {{Edge::all, normal_derivative(u) == 0}}).data()),
               SingularError);
}

TEST(Boxes, WhatTheyDoNotTakeIsNamed) {
  expect_refusal(
      [] {
        solve<double>(
            in_cube(lap(lap(u)) == 1, {{Edge::all, u == 0}, {Edge::all, normal_derivative(u) == 0}})
                .data());
      },
      "second order");
  expect_refusal(
      [] {
        solve<double>(in_cube(lap(u) == 1).data(), {.size = {2049, 2049}, .third_size = 2050});
      },
      "limit");
  expect_refusal([] { solve<double>(on_square(lap(u) == z).data()); }, "third variable");
  expect_refusal(
      [] {
        solve<double>(on_square(lap(u) == 1, {{Edge::all, u == 0}, {Edge::back, u == 1}}).data());
      },
      "only a box");
}

} // namespace
} // namespace ultradeal::testing

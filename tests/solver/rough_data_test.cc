#include "support/sampled.h"

namespace ultradeal::testing {
namespace {

Problem on_unit_interval(const Equation &equation,
                         const EdgeConditions &conditions = {{Edge::all, u == 0}}) {
  return with(Problem(Interval{0, 1}), equation, conditions);
}

TEST(RoughData, EachWayToWriteAJumpIsFound) {
  // The narrower of the two cells is long, and so is halved.
  const Expression across = x - 0.3;
  const Expression exact = if_else(across > 0, across * across / 2, 0) + x * y;
  for (const Expression &step : {heaviside(across), (1 + sign(across)) / 2, floor(across / 2) + 1,
                                 max(across, 0) / across, if_else(exp(x) > std::exp(0.3), 1, 0),
                                 sampled([](double a, double) { return a > 0.3 ? 1 : 0; })})
    EXPECT_EQ(
        expect_exact(on_square(lap(u) == step, {{Edge::all, u == exact}}), exact, 1e-13).n_patches,
        3);
}

TEST(RoughData, ASampledConductivityKeepsTheFluxContinuous) {
  const Expression k = sampled([](double, double b) { return b < -0.2 ? 1 : 40; });
  const Expression exact = x + (y + 0.2) / if_else(y < -0.2, 1, 40);
  expect_exact(on_square(div(k * grad(u)) == 0, {{Edge::all, u == exact}}), exact, 1e-12);
}

TEST(RoughData, ASampledJumpOnACurveIsUnresolved) {
  const Expression disc = sampled([](double a, double b) { return a * a + b * b < 0.3 ? 1 : 0; });
  const Report report =
      solve<double>(on_square(lap(u) == disc).data(), {.maximum_size = {65, 65}}).report;
  EXPECT_FALSE(report.resolved);
  EXPECT_THAT(report.message, HasSubstr("not smooth"));
}

TEST(RoughData, ManyLayersAreSolvedAndThousandsAreRefused) {
  const auto rod = [](double n) {
    return on_unit_interval(diff((2 + sign(sin(n * pi * x))) * diff(u, x), x) == 0,
                            {{Edge::left, u == 0}, {Edge::right, u == 1}});
  };
  // The first of 200 layers has a quarter of the resistance of each pair.
  EXPECT_NEAR(solve<double>(rod(200).data()).field->value(0.005, 0), 0.0025, 1e-13);
  expect_refusal([&] { solve<double>(rod(3000).data()); }, "limit of 1000");
}

TEST(Deltas, GiveTheGreensFunctionsOfAStringAndABeam) {
  expect_exact(on_unit_interval(-diff(u, x, 2) == delta(2 * x - 0.6)),
               if_else(x < 0.3, 0.7 * x, 0.3 * (1 - x)) / 2, 1e-14);
  const Expression near = min(x, 1 - x);
  expect_exact(on_unit_interval(diff(u, x, 4) == delta(x - 0.5),
                                {{Edge::all, u == 0}, {Edge::all, diff(u, x, 2) == 0}}),
               near * (3 - 4 * near * near) / 48, 1e-13);
  const auto pulse =
      solve<double>(
          on_unit_interval(diff(u, x) + u == delta(x - 0.4), {{Edge::left, u == 0}}).data())
          .field;
  EXPECT_NEAR(pulse->value(0.39, 0), 0, 1e-14);
  EXPECT_NEAR(pulse->value(1, 0), std::exp(-0.6), 1e-14);
}

TEST(Deltas, APotentialWellHasItsBoundState) {
  // The mode sinh(k (1 - |x|)) has 2 k coth(k) as the well's strength.
  Problem problem(Interval{-1, 1});
  problem.add_unknown("u");
  problem.add_equation(-diff(u, x, 2) - 6 / std::tanh(3.) * delta(x) * u ==
                       problem.add_eigenvalue(1, -8) * u);
  problem.add_condition(Edge::all, u == 0);
  EXPECT_NEAR(converted<double>(solve_any(problem.data(), {}))[0].report.eigenvalue->real(), -9,
              1e-11);
}

TEST(Deltas, APointSourceIsNamedAndTheRestIsResolved) {
  const Expression exact = -log(pow(x - 0.3, 2) + pow(y + 0.4, 2)) / (4 * pi);
  const Report report =
      expect_exact(on_square(-lap(u) == delta(x - 0.3) * delta(y + 0.4), {{Edge::all, u == exact}}),
                   exact, 1e-9, {.tolerance = 1e-9});
  EXPECT_THAT(report.warnings,
              Contains(HasSubstr("infinite at the point source at x = 0.3, y = -0.4")));
  ASSERT_EQ(report.singular_corners.size(), 1);
  EXPECT_NEAR(report.singular_corners[0].point[1], -0.4, 1e-15);
}

TEST(Deltas, ASupportedPlateHasNaviersDeflection) {
  // The series sum of 16 / (pi^4 (m^2 + n^2)^2) over odd m and n, with the sum over n in closed
  // form.
  double centre = 0;
  for (int m = 1; m < 40'000; m += 2) {
    const double a = m * pi / 2;
    centre += 2 * (std::tanh(a) - a * (1 - std::pow(std::tanh(a), 2))) / std::pow(pi * m, 3);
  }
  const Solved<double> plate = solve<double>(
      on_square(lap(lap(u)) == delta(x) * delta(y), {{Edge::all, u == 0}, {Edge::all, lap(u) == 0}})
          .data(),
      {.tolerance = 1e-8});
  EXPECT_TRUE(plate.report.resolved) << plate.report.message;
  EXPECT_NEAR(plate.field->value(0, 0), centre, 1e-6);
}

TEST(Deltas, WhatHasNoMeaningIsRefused) {
  const auto refused = [](const Equation &equation, const std::string &words,
                          const EdgeConditions &conditions = {{Edge::all, u == 0}}) {
    expect_refusal([&] { solve<double>(on_square(equation, conditions).data()); }, words);
  };
  refused(lap(u) == delta(x) * delta(x - 0.5), "two deltas in one variable");
  refused(lap(u) == delta(x) * heaviside(x), "jumps");
  refused(lap(u) == delta(x) * diff(u, x), "jumps");
  refused(lap(u) == exp(delta(x)), "cannot stand in a function");
  refused(lap(u) == delta(x * x), "cross zero");
  refused(lap(u) == 0, "only as a source", {{Edge::all, u == 0}, {Edge::top, u == delta(x)}});
}

TEST(LocalFeatures, CostFarLessThanAnEvenResolution) {
  const Expression layer = exp((x - 1) / 1e-7) * cos(y);
  const Expression peak = exp(-(pow(x - 0.3, 2) + y * y) / 1e-6);
  for (const Expression &exact : {layer + x * y, peak + x * y})
    EXPECT_LT(expect_exact(on_square(lap(u) == lap(exact), {{Edge::all, u == exact}}), exact, 1e-7,
                           {.tolerance = 1e-7})
                  .n_patches,
              400);
}

TEST(LocalFeatures, TheEstimateHoldsTheQuadratureErrorOfASingularSource) {
  for (const double power : {1.7, 2.5}) {
    const Expression exact = cos(y) + if_else(x > 0, pow(abs(x), power), 0);
    expect_exact(on_square(lap(u) == lap(exact), {{Edge::all, u == exact}}), exact, 1e-8,
                 {.tolerance = 1e-8});
  }
  const Expression root = pow(x, 0.6);
  expect_exact(with(Problem(Rectangle{0, 1, 0, 1}), lap(u) == lap(root), {{Edge::all, u == root}}),
               root, 1e-6, {.tolerance = 1e-6});
}

TEST(LocalFeatures, APointAtWhichASourceIsInfiniteBecomesAVertex) {
  for (const double centre : {0., 0.3}) {
    const Expression cone = sqrt(pow(x - centre, 2) + pow(y + centre, 2));
    EXPECT_LT(expect_exact(on_square(lap(u) == 1 / cone, {{Edge::all, u == cone}}), cone, 1e-8,
                           {.tolerance = 1e-8})
                  .n_patches,
              1000);
  }
}

Expression radial_laplacian(const Expression &e) {
  return diff(e, x, 2) + diff(e, x) / x;
}

TEST(Axes, ACircularPlateIsRightAtAnyTolerance) {
  const EdgeConditions rim{{Edge::right, u == 0}, {Edge::right, diff(u, x) == 0}};
  const auto plate = [&](EdgeConditions on_axis) {
    on_axis.insert(on_axis.end(), rim.begin(), rim.end());
    return with(Problem(Interval{0, 1}), radial_laplacian(radial_laplacian(u)) == 1, on_axis);
  };
  const Expression deflection = pow(1 - x * x, 2) / 64;
  for (const double tolerance : {1e-3, 1e-12}) {
    expect_exact(plate({}), deflection, 1e-11, {.tolerance = tolerance});
    expect_exact(plate({{Edge::left, diff(u, x) == 0}, {Edge::left, diff(u, x, 3) == 0}}),
                 deflection, 1e-11, {.tolerance = tolerance});
  }
  for (const unsigned int order : {1, 2})
    expect_refusal(
        [&] {
          solve<double>(plate({{Edge::left, diff(u, x, order) == 0}}).data());
        },
        "Leave it out");
}

TEST(Axes, TheCentreOfPolarCoordinatesNeedsNoGrading) {
  const auto polar = [](const Expression &e) {
    return radial_laplacian(e) + diff(e, y, 2) / (x * x);
  };
  const Expression g = exp(x * cos(y)) * cos(2 * x * sin(y));
  const Problem sector(Rectangle{0, 1, 0, pi / 2});
  EdgeConditions edges{{Edge::right, u == g}, {Edge::bottom, u == g}, {Edge::top, u == g}};
  EXPECT_LT(expect_exact(with(sector, polar(u) == -3 * g, edges), g, 1e-13).n_patches, 10);
  for (const Edge edge : {Edge::right, Edge::bottom, Edge::top})
    edges.emplace_back(edge, normal_derivative(u) == 0);
  expect_refusal([&] { solve<double>(with(sector, polar(polar(u)) == 1, edges).data()); },
                 "hyper_ball");
  const Expression bent = pow(x, 4) * sin(2 * y) * pow(1 - x, 2);
  expect_exact(with(sector, polar(polar(u - bent)) == 0,
                    {{Edge::left, u == 0},
                     {Edge::left, diff(u, x, 2) == 0},
                     {Edge::all, u == 0},
                     {Edge::all, normal_derivative(u - bent) == 0}}),
               bent, 1e-10, {.tolerance = 1e-6});
}

TEST(Axes, ADielectricSphereInAUniformField) {
  const Expression permittivity = if_else(x < 1, 4, 1);
  const Expression potential = -if_else(x < 1, x / 2, x - 0.5 / (x * x)) * cos(y);
  expect_exact(with(Problem(Rectangle{0, 3, 0, pi}),
                    diff(permittivity * x * x * diff(u, x), x) / (x * x) +
                            diff(permittivity * sin(y) * diff(u, y), y) / (x * x * sin(y)) ==
                        0,
                    {{Edge::right, u == -(3 - 0.5 / 9) * cos(y)}}),
               potential, 1e-12);
}

TEST(Axes, TakeNoConditionOrThatOfSymmetry) {
  const auto radial = [](double dimension) {
    return diff(u, x, 2) + (dimension - 1) * diff(u, x) / x;
  };
  expect_exact(on_unit_interval(radial(2) + 9 * u == 0, {{Edge::right, u == 1}}),
               bessel_j(0, 3 * x) / bessel_j(0, 3), 1e-12);
  const Expression ball = 1 / sqrt(1 + x * x / 3);
  expect_exact(on_unit_interval(radial(3) + pow(u, 5) == 0,
                                {{Edge::left, diff(u, x) == 0}, {Edge::right, u == ball}}),
               ball, 1e-12);
  expect_exact(on_unit_interval(radial(2) + (4 - 1 / (x * x)) * u == 0,
                                {{Edge::right, u == bessel_j(1, 2)}}),
               bessel_j(1, 2 * x), 1e-12);
}

TEST(Axes, ACartesianDivergenceAlongARadiusGivesAWarning) {
  const auto warnings = [](const Expression &left, const std::string &name = "r") {
    const Problem pipe = with(Problem(Interval{1, 2}, name), left == 1, {{Edge::all, u == 0}});
    return solve<double>(pipe.data(), {}).report.warnings;
  };
  const Expression k = if_else(x < 1.5, 1, 0.1 * x);
  for (const Expression &flat : {lap(u), div(k * grad(u)) - x * u, lap(u) - u / (x * x)})
    EXPECT_THAT(warnings(flat), Contains(HasSubstr("as in u_rr + u_r/r")));
  for (const Expression &meant :
       {diff(u, x, 2), lap(u) + diff(u, x) / x, lap(u) + 2 / x * diff(u, x),
        div(if_else(x < 1.5, x, 2 * x) * grad(u)), div(x * k * grad(u)), div(pow(x, 1.5) * grad(u)),
        diff(u, x, 2) - lap(exp(x))})
    EXPECT_THAT(warnings(meant), IsEmpty());
  EXPECT_THAT(warnings(lap(u), "s"), IsEmpty());
}

} // namespace
} // namespace ultradeal::testing

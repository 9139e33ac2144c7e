#include "support/continua.h"

namespace ultradeal::testing {
namespace {

struct Fluid {
  explicit Fluid(const Rectangle &domain)
      : problem(domain), velocity(problem.add_vector_unknown("u")),
        pressure(problem.add_unknown("p")) {}

  TensorExpression stress(const Expression &viscosity) const {
    return 2 * viscosity * sym(grad(velocity)) - pressure * identity;
  }

  void expect(const VectorExpression &exact_velocity, const Expression &exact_pressure) {
    problem.set_exact_solution(velocity, exact_velocity);
    problem.set_exact_solution(pressure, exact_pressure);
  }

  Problem problem;
  VectorExpression velocity;
  Expression pressure;
};

TEST(NaturalConditions, AreWhatStandsUnderDiv) {
  const auto rod = [](const Equation &equation) {
    Problem problem = with(Problem(Rectangle{0, 1, 0, 0.5}), equation, {{Edge::left, u == 1}});
    problem.add_condition(Edge::all, natural);
    return problem;
  };
  const VectorExpression wind = vector_of(2, 0);
  expect_exact(rod(div(grad(u) - wind * u) == 0), exp(2 * x), 1e-12);
  expect_exact(rod(lap(u) == div(wind * u)), exp(2 * x), 1e-12);
  expect_exact(rod(lap(u) == wind * grad(3 * u) / 3), 1, 1e-12);
  expect_exact(rod(lap(u) == div(wind)), 1 + 2 * x, 1e-12);
  expect_exact(rod(diff(u, x, 2) + diff(u, y, 2) == -2), 1 + x * (2 - x), 1e-12);
}

TEST(NaturalConditions, HoldOnPartsAndInSpaceAloneAndAreOffered) {
  Problem part = on_square(lap(u) == 0, {{Edge::all, u == cosh(y - 1) * cos(x)}});
  part.add_condition(Edge::top, {-0.5, 0.2, 1, 1}, natural);
  expect_exact(part, cosh(y - 1) * cos(x), 1e-12);
  Problem heat = with(Problem(Rectangle{0, pi, 0, 1}, {"x", "t"}), diff(u, y) == lap(u),
                      {{Edge::bottom, u == cos(x)}});
  heat.add_condition(Edge::all, natural);
  expect_exact(heat, cos(x) * exp(-y), 1e-12);
  expect_refusal(
      [] {
        solve<double>(on_square(lap(u) == 1, {{Edge::left, u == 0}}).data());
      },
      "write natural");
}

TEST(NaturalConditions, LeaveACoupledPairOfDiffusionsAsItIs) {
  Problem pair(Rectangle{0, pi, 0, pi});
  const Expression a = pair.add_unknown("a");
  const Expression b = pair.add_unknown("b");
  pair.add_equation(lap(a) - a == b);
  pair.add_equation(lap(b) - b == 9 * cos(x) * cos(y));
  pair.add_condition(Edge::all, natural);
  pair.set_exact_solution(a, cos(x) * cos(y));
  expect_exact(pair, 1e-12);
}

TEST(NaturalConditions, TakeNoDilatationIntoAFlux) {
  for (const bool is_written_with_div : {true, false}) {
    Problem soil(Rectangle{0, 1, 0, 1}, {"x", "t"});
    const VectorExpression displacement = soil.add_vector_unknown("u");
    const Expression pressure = soil.add_unknown("p");
    const Expression decay = exp(-pi * pi / 8 * y);
    soil.add_equation(div(grad(displacement) - pressure * identity) == 0);
    soil.add_equation(diff(pressure, y) + (is_written_with_div ? div(diff(displacement, y))
                                                               : diff(div(displacement), y)) ==
                      lap(pressure));
    soil.add_condition(Edge::left, displacement == 0);
    soil.add_condition(Edge::left, pressure == 0);
    soil.add_condition(Edge::right, natural);
    soil.add_condition(Edge::bottom, pressure == sin(pi * x / 2));
    soil.set_exact_solution(pressure, sin(pi * x / 2) * decay);
    EXPECT_THAT(expect_exact(soil, 1e-8, {.tolerance = 1e-8}).warnings, IsEmpty());
  }
}

TEST(NaturalConditions, WarnIfASystemsFluxIsNotWrittenAsOne) {
  Problem beam(Interval{0, 1});
  const Expression deflection = beam.add_unknown("w");
  const Expression rotation = beam.add_unknown("phi");
  beam.add_equation(diff(deflection, x, 2) - diff(rotation, x) == 1);
  beam.add_equation(diff(rotation, x, 2) + diff(deflection, x) == rotation);
  for (const Expression &held : {deflection, rotation})
    beam.add_condition(Edge::left, held == 0);
  beam.add_condition(Edge::right, natural);
  EXPECT_THAT(solve<double>(beam.data()).report.warnings, Contains(HasSubstr("outside any div")));
}

TEST(Flows, ConvectionDoesNotDefineAVelocityThatHasNoCondition) {
  Fluid channel({0, 2, 0, 1});
  const VectorExpression &velocity = channel.velocity;
  channel.problem.add_equation(grad(velocity) * velocity + grad(channel.pressure) == lap(velocity));
  channel.problem.add_equation(div(velocity) == 0);
  channel.problem.add_condition(Edge::all, velocity == 0);
  for (const Edge end : {Edge::left, Edge::right}) {
    channel.problem.add_condition(end, channel.pressure == -2 * x);
    channel.problem.add_condition(end, velocity[1] == 0);
  }
  channel.expect(vector_of(y * (1 - y), 0), -2 * x);
  expect_exact(channel.problem, 1e-11);
}

TEST(Flows, AFreeOutletHasThePressureWhereverItIsWritten) {
  for (const bool is_under_div : {true, false}) {
    Fluid water({0, 0.04, 0, 0.01});
    const VectorExpression &velocity = water.velocity;
    const VectorExpression inflow = vector_of(1e2 * y * (0.01 - y), 0);
    water.problem.add_equation(1e3 * grad(velocity) * velocity ==
                               (is_under_div
                                    ? div(1e-3 * grad(velocity) - water.pressure * identity)
                                    : 1e-3 * lap(velocity) - grad(water.pressure)));
    water.problem.add_equation(div(velocity) == 0);
    water.problem.add_condition(Edge::all, velocity == inflow);
    water.problem.add_condition(Edge::right, natural);
    water.expect(inflow, 0.2 * (0.04 - x));
    EXPECT_THAT(expect_exact(water.problem, 1e-12).warnings, IsEmpty());
  }
}

TEST(Flows, ShearAcrossAMillionfoldViscosity) {
  Fluid layers({0, 1, -1, 1});
  layers.problem.add_equation(div(layers.stress(if_else(y < 0, 1e6, 1))) == vector_of(0, 1));
  layers.problem.add_equation(div(layers.velocity) == 0);
  layers.problem.set_periodic(x);
  layers.problem.add_condition(Edge::bottom, layers.velocity == 0);
  layers.problem.add_condition(Edge::top,
                               layers.stress(1) * layers.problem.normal() == vector_of(1, 0));
  layers.expect(vector_of(1e-6 + y * if_else(y < 0, 1e-6, 1), 0), 1 - y);
  expect_exact(layers.problem, 1e-12);
}

/// G. I. Taylor's scraper: the bottom slides, and the left wall stands still.
TEST(Flows, ASlidingLidHasTaylorsCornerFlow) {
  const Expression angle = atan2(y, x);
  const Expression stream = (pi * pi / 4 * y - pi / 2 * angle * y - angle * x) / (pi * pi / 4 - 1);
  Fluid cavity({0, 1, 0, 1});
  cavity.problem.add_equation(lap(cavity.velocity) == grad(cavity.pressure));
  cavity.problem.add_equation(div(cavity.velocity) == 0);
  cavity.problem.add_condition(Edge::all, cavity.velocity == curl(stream));
  cavity.problem.add_condition(Edge::left, cavity.velocity == 0);
  cavity.problem.add_condition(Edge::bottom, cavity.velocity == vector_of(1, 0));
  cavity.problem.set_exact_solution(cavity.velocity, curl(stream));
  EXPECT_EQ(expect_exact(cavity.problem, 1e-8, {.tolerance = 1e-8}).singular_corners.size(), 1);
}

TEST(Flows, DarcysLawThroughTwoRocks) {
  Fluid rock({0, 100, 0, 30});
  rock.problem.add_equation(rock.velocity == -if_else(x < 40, 1e-9, 1e-13) * grad(rock.pressure));
  rock.problem.add_equation(div(rock.velocity) == 0);
  rock.problem.add_condition(Edge::all, natural);
  rock.problem.add_condition(Edge::left, rock.pressure == 1e6);
  rock.problem.add_condition(Edge::right, rock.pressure == 0);
  EXPECT_NEAR(quantity_of(rock.problem, value_at(rock.velocity[0], 70, 10), 1e-10) * (40e9 + 60e13),
              1e6, 1e-3);
}

/// Rayleigh, Phil. Mag. 32 (1916).
TEST(Flows, ConvectionSetsInAtRayleighsNumber) {
  Fluid layer({0, std::sqrt(2), 0, 1});
  const Expression temperature = layer.problem.add_unknown("T");
  layer.problem.add_equation(-div(layer.stress(1)) ==
                             vector_of(0, layer.problem.add_eigenvalue(1) * temperature));
  layer.problem.add_equation(div(layer.velocity) == 0);
  layer.problem.add_equation(-lap(temperature) == layer.velocity[1]);
  for (const Edge edge : {Edge::all, Edge::bottom, Edge::top}) {
    layer.problem.add_condition(edge, natural);
    layer.problem.add_condition(edge, layer.velocity * layer.problem.normal() == 0);
    if (edge != Edge::all)
      layer.problem.add_condition(edge, temperature == 0);
  }
  EXPECT_NEAR(eigenvalues_of(layer.problem, 1e-10).at(0), 27 * std::pow(pi, 4) / 4, 1e-7);
}

} // namespace
} // namespace ultradeal::testing

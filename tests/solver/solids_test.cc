#include "model/model.h"
#include "support/continua.h"

namespace ultradeal::testing {
namespace {

constexpr double steel_modulus = 2.1e11;

/// -div(S) = load, with no traction unless a test says otherwise.
struct Solid {
  explicit Solid(Problem domain, const Expression &shear_modulus = 1, const Expression &lame = 1.5,
                 const VectorExpression &load = {})
      : problem(std::move(domain)), displacement(problem.add_vector_unknown("u")),
        stress(hooke(displacement, shear_modulus, lame)) {
    problem.add_equation(-div(stress) == load);
    problem.add_condition(Edge::all, natural);
  }

  void pull(Edge edge, const VectorExpression &traction) {
    problem.add_condition(edge, stress * problem.normal() == traction);
  }

  Problem problem;
  VectorExpression displacement;
  TensorExpression stress;
};

/// The ends of [0, 3] x [-1, 1] carry the stress y.
Solid bent_body() {
  Solid body(Problem(Rectangle{0, 3, -1, 1}));
  for (const Edge edge : {Edge::left, Edge::right})
    body.pull(edge, vector_of(y * body.problem.normal(0), 0));
  body.problem.set_exact_solution(body.displacement,
                                  vector_of(0.35 * x * y, -0.175 * x * x - 0.075 * y * y));
  return body;
}

/// Timoshenko and Goodier, Theory of Elasticity, section 21.
TEST(Solids, ASteelCantileverWithAnEndLoad) {
  constexpr double nu = 0.3;
  constexpr double length = 0.2;
  constexpr double depth = 0.01;
  constexpr double force = 100;
  const double inertia = std::pow(depth, 3) / 12;
  const double unit = force / (6 * steel_modulus * inertia);
  const VectorExpression exact =
      unit * vector_of(-y * ((6 * length - 3 * x) * x + (2 + nu) * (y * y - depth * depth / 4)),
                       3 * nu * y * y * (length - x) + (4 + 5 * nu) * depth * depth * x / 4 +
                           (3 * length - x) * x * x);
  Solid beam(Problem(Rectangle{0, length, -depth / 2, depth / 2}), steel_modulus / (2 + 2 * nu),
             steel_modulus * nu / (1 - nu * nu));
  beam.problem.add_condition(Edge::left, beam.displacement == exact);
  beam.pull(Edge::right, vector_of(0, force / (2 * inertia) * (depth * depth / 4 - y * y)));
  beam.problem.set_exact_solution(beam.displacement, exact);
  expect_exact(beam.problem, 1e-10);
}

TEST(Solids, TheClampOfAnLCarriesItsWeightAndItsMoment) {
  Solid bracket(Problem::on_union({{0, 2, 0, 1}, {0, 1, 1, 2}}), if_else(x < 1, 5, 1), 1.5,
                vector_of(0, -1));
  bracket.problem.add_condition(Edge::left, bracket.displacement == 0);
  // By the principle of virtual work, for the displacements (0, x) and (x y, -x^2 / 2).
  const TensorExpression &stress = bracket.stress;
  bracket.problem.add_quantity("shear", integral(stress[1][0]));
  bracket.problem.add_quantity("moment", integral(y * stress[0][0]));
  const Report report = solve<double>(bracket.problem.data(), {.tolerance = 1e-5}).report;
  EXPECT_NEAR(report.quantities.at(0).value.real(), -2.5, 1e-5);
  EXPECT_NEAR(report.quantities.at(1).value.real(), 1.5, 1e-5);
}

TEST(Solids, NearlyIncompressibleMaterialDoesNotLock) {
  constexpr double lame = 1e6;
  const Expression potential = exp(x) * sin(y) / lame;
  const VectorExpression exact = curl(sin(2 * x + y * y)) + vector_of(potential, 0);
  Solid block(Problem(Rectangle{0, 1, 0, 1}), 1, lame, -div(hooke(exact, 1, lame)));
  block.problem.add_condition(Edge::left, block.displacement == exact);
  for (const Edge edge : {Edge::right, Edge::bottom, Edge::top})
    block.pull(edge, hooke(exact, 1, lame) * block.problem.normal());
  block.problem.set_exact_solution(block.displacement, exact);
  expect_exact(block.problem, 1e-8, {.tolerance = 1e-8});
}

TEST(Solids, AnInclinedRollerCarriesNoTractionAlongItselfInAnyOrderOfTheEquations) {
  // Its traction on the right is (7, 1), and it does not move that way there.
  const VectorExpression exact = (x - 1) * vector_of(2, 1) + vector_of(1, -7);
  for (const int first : {0, 1}) {
    Problem block(Rectangle{0, 1, 0, 1});
    const VectorExpression displacement = block.add_vector_unknown("u");
    for (const int k : {first, 1 - first})
      block.add_equation(div(hooke(displacement, 1, 1.5))[k] == 0);
    block.add_condition(Edge::all, displacement == exact);
    block.add_condition(Edge::right, displacement * vector_of(7, 1) == 0);
    block.add_condition(Edge::right, natural);
    block.set_exact_solution(displacement, exact);
    expect_exact(block, 1e-11);
  }
}

TEST(Solids, AFreeBodyIsGivenWithNoNetMotion) {
  Solid body = bent_body();
  const auto &[u, v] = body.displacement.components;
  for (const Expression &moment : {u, v, x * v - y * u})
    EXPECT_NEAR(quantity_of(body.problem, integral(moment), 1e-12), 0, 1e-13);
  EXPECT_THAT(expect_exact(body.problem, 1e-13).warnings,
              ::testing::ElementsAre(HasSubstr("3 rigid motions")));
}

TEST(Solids, ConstraintsAtPointsFixTheRigidMotionsOneByOne) {
  Solid body = bent_body();
  const auto &[u, v] = body.displacement.components;
  body.problem.add_constraint(value_at(v, 0, 0) == 0);
  body.problem.add_constraint(value_at(v, 2, 0) == -0.7);
  EXPECT_THAT(expect_exact(body.problem, 1e-13).warnings,
              ::testing::ElementsAre(HasSubstr("u[0] is fixed only up to a constant")));
  Problem dependent = body.problem;
  dependent.add_constraint(value_at(v, 3, 1) == 0);
  expect_refusal([&] { solve<double>(dependent.data()); }, "does not change");
  body.problem.add_constraint(integral(u) == 0);
  EXPECT_THAT(expect_exact(body.problem, 1e-13).warnings, IsEmpty());
}

TEST(Solids, ConstraintsThatAreCloseTogetherMagnifyTheError) {
  Solid body = bent_body();
  for (const double place : {1., 1 + 1e-8})
    body.problem.add_constraint(value_at(body.displacement[1], place, 0) == -0.175 * place * place);
  EXPECT_THAT(expect_exact(body.problem, 1e-6).warnings,
              Contains(HasSubstr("constraints magnify")));
}

TEST(Solids, AForceOrAMomentThatDoesNotBalanceIsSingular) {
  for (const VectorExpression &load : {vector_of(1e-4, 0), vector_of(0, 1), vector_of(y, 0)}) {
    const Solid body(Problem(Rectangle{-2, 2, -1, 1}), 1, 1.5, load);
    EXPECT_THAT([&] { solve<double>(body.problem.data(), {.tolerance = 1e-8}); },
                ThrowsMessage<SingularError>(HasSubstr("forces and moments")));
  }
}

/// Timoshenko, J. Opt. Soc. Am. 11 (1925), for equal layers. It is exact far from the ends.
TEST(Solids, AFreeBimetalStripBendsAsTimoshenkoSays) {
  constexpr double ratio = 3;
  Problem strip(Rectangle{-6, 6, -0.5, 0.5});
  const VectorExpression displacement = strip.add_vector_unknown("u");
  const TensorExpression strain = sym(grad(displacement)) - if_else(y < 0, 1e-3, 0) * identity;
  strip.add_equation(
      div(if_else(y < 0, 1, ratio) * (0.7 * strain + 0.3 * trace(strain) * identity)) == 0);
  strip.add_condition(Edge::all, natural);
  EXPECT_NEAR(quantity_of(strip, value_at(diff(displacement[1], x, 2), 0.1, 0.2), 1e-6),
              24e-3 / (14 + ratio + 1 / ratio), 1e-9);
}

TEST(Solids, AFreeSquareHasThreeRigidModesAndLamesMode) {
  Problem square(Rectangle{0, 0.1, 0, 0.1});
  const VectorExpression displacement = square.add_vector_unknown("u");
  square.add_equation(-div(hooke(displacement, 8e10, 1.2e11)) ==
                      7800 * square.add_eigenvalue(8) * displacement);
  square.add_condition(Edge::all, natural);
  const std::vector<double> values = eigenvalues_of(square, 1e-8);
  const double lame_mode = 2 * pi * pi * 8e10 / 7800 / 0.01;
  EXPECT_LT(std::abs(values[0]) + std::abs(values[2]), 1e-10 * lame_mode);
  EXPECT_GT(values[3], 0.5 * lame_mode);
  EXPECT_THAT(values, Contains(::testing::DoubleNear(lame_mode, 1e-9 * lame_mode)));
}

std::size_t count_free_modes(const Problem &problem) {
  return Model(problem.data(), false).free_modes.size();
}

TEST(FreeModes, AreThoseThatTheSupportsLeave) {
  const auto solid = [](const std::function<void(Solid &)> &support,
                        const Expression &modulus = 1) {
    Solid body(Problem(Rectangle{1e3, 1e3 + 2, 0, 1}), modulus, 1e8 * modulus);
    support(body);
    return count_free_modes(body.problem);
  };
  const auto slide = [](Solid &body, Edge edge) {
    body.problem.add_condition(edge, body.displacement * body.problem.normal() == 0);
    body.problem.add_condition(edge, natural);
  };
  EXPECT_EQ(solid([](Solid &) {}), 3);
  EXPECT_EQ(solid([](Solid &) {}, 1e11 * (2 + tanh(1e4 * (y - 0.3)) + if_else(y < 0.5, 1e6, 0))),
            3);
  EXPECT_EQ(solid([&](Solid &body) { slide(body, Edge::top); }), 1);
  EXPECT_EQ(solid([&](Solid &body) {
              slide(body, Edge::top);
              slide(body, Edge::left);
            }),
            0);
  EXPECT_EQ(solid([](Solid &body) { body.problem.set_periodic(x); }), 2);
  // A spring that no sample would hit, and one that is very soft.
  for (const Expression &spring : {exp(-1e9 * pow(y - 0.37, 2)), Expression(1e-20)})
    EXPECT_EQ(solid([&](Solid &body) { body.pull(Edge::left, -spring * body.displacement); }), 0);
}

TEST(FreeModes, OfOtherEquationsAreFoundAsWell) {
  Problem beam(Interval{0, 1});
  const Expression deflection = beam.add_unknown("w");
  const Expression rotation = beam.add_unknown("phi");
  const Expression shear = 100 * (diff(deflection, x) - rotation);
  beam.add_equation(diff(shear, x) == 0);
  beam.add_equation(diff(rotation, x, 2) + shear == 0);
  beam.add_condition(Edge::all, natural);
  EXPECT_EQ(count_free_modes(beam), 2);

  // A uniform temperature, with its expansion.
  Problem heated(Rectangle{0, 2, 0, 1});
  const VectorExpression displacement = heated.add_vector_unknown("u");
  const Expression temperature = heated.add_unknown("T");
  heated.add_equation(div(hooke(displacement, 1, 1.5) - 5 * temperature * identity) == 0);
  heated.add_equation(lap(temperature) == 0);
  heated.add_condition(Edge::all, natural);
  for (const Edge edge : {Edge::left, Edge::right}) {
    heated.add_condition(edge, diff(temperature, x) == 1);
    heated.add_condition(edge, natural);
  }
  heated.set_exact_solution(displacement, vector_of((x * x - y * y) / 2, x * y));
  heated.set_exact_solution(temperature, x);
  EXPECT_EQ(count_free_modes(heated), 4);
  expect_exact(heated, 1e-12);
}

TEST(FreeModes, OnAnIntervalAConstraintFixesOne) {
  Problem rod = with(Problem(Interval{0, 1}), -diff(u, x, 2) == pi * pi * cos(pi * x), {});
  rod.add_condition(Edge::all, natural);
  rod.add_constraint(at(u, x, 0) == 3);
  EXPECT_THAT(expect_exact(rod, 2 + cos(pi * x), 1e-13).warnings, IsEmpty());
}

} // namespace
} // namespace ultradeal::testing

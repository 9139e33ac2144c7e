#include "support/continua.h"

namespace ultradeal::testing {
namespace {

Problem free_plate(Problem domain, const TensorExpression &moments, const Expression &load) {
  Problem plate = with(std::move(domain), div(div(moments)) == load, {});
  plate.add_condition(Edge::all, natural);
  return plate;
}

void clamp(Problem &plate, Edge edge) {
  plate.add_condition(edge, u == 0);
  plate.add_condition(edge, normal_derivative(u) == 0);
}

void support(Problem &plate, Edge edge) {
  plate.add_condition(edge, u == 0);
  plate.add_condition(edge, natural);
}

Expression point_load(double px, double py) {
  return delta(x - px) * delta(y - py);
}

TEST(Plates, WithoutLateralContractionACantileverIsABeam) {
  Problem plate = free_plate(Problem(Rectangle{0, 1, 0, 0.7}), bending_moments(u, 0), 24);
  clamp(plate, Edge::left);
  expect_exact(plate, x * x * (x * x - 4 * x + 6), 1e-11);
}

/// A force at the corner twists such a plate into x y / (2 (1 - nu)), and Maxwell's theorem does
/// the rest.
TEST(Plates, AFreeCornerTakesNoForceHoweverTheConditionsAreWritten) {
  constexpr double nu = 0.3;
  const Rectangle domain{0, 2, 0, 1};
  Problem written_out = with(Problem(domain), lap(lap(u)) == point_load(0.7, 0.6), {});
  for (int edge = 0; edge < 4; ++edge) {
    const Expression &across = edge < 2 ? x : y;
    const auto curvature = [&](double share) {
      return diff(u, across, 2) + share * diff(u, edge < 2 ? y : x, 2);
    };
    written_out.add_condition(static_cast<Edge>(edge), curvature(nu) == 0);
    written_out.add_condition(static_cast<Edge>(edge),
                              (edge % 2 == 0 ? u : -3 * diff(curvature(2 - nu), across)) == 0);
  }
  Problem plate = free_plate(Problem(domain), bending_moments(u, nu), point_load(0.7, 0.6));
  support(plate, Edge::left);
  support(plate, Edge::bottom);
  for (const Problem &problem : {plate, written_out})
    EXPECT_NEAR(quantity_of(problem, value_at(u, 2, 1), 1e-7), 0.7 * 0.6 / (2 * (1 - nu)), 1e-7);
}

TEST(Plates, AnAnisotropicSteppedLIsReciprocal) {
  const TensorExpression curvature = grad(grad(u));
  const TensorExpression fibres = outer(vector_of(0.8, 0.6), vector_of(0.8, 0.6));
  const TensorExpression moments =
      if_else(x < 1, 3, 1) * (bending_moments(u, 0.3) + 2 * ddot(fibres, curvature) * fibres);
  const auto deflection = [&](std::array<double, 2> load, std::array<double, 2> place) {
    Problem plate = free_plate(Problem::on_union({{0, 2, 0, 1}, {0, 1, 1, 2}}), moments,
                               point_load(load[0], load[1]));
    clamp(plate, Edge::left);
    return quantity_of(plate, value_at(u, place[0], place[1]), 1e-5);
  };
  EXPECT_NEAR(deflection({1.5, 0.5}, {0.5, 1.5}) / deflection({0.5, 1.5}, {1.5, 0.5}), 1, 1e-4);
}

TEST(Plates, NoCornerOfAGuidedLTakesAForce) {
  const TensorExpression fibres = outer(vector_of(0.8, 0.6), vector_of(0.8, 0.6));
  for (const Edge guided : {Edge::right, Edge::all}) {
    Problem plate =
        free_plate(Problem::on_union({{0, 2, 0, 1}, {0, 1, 1, 2}}),
                   bending_moments(u, 0.3) + ddot(fibres, grad(grad(u))) * fibres, x * x - u);
    plate.add_condition(guided, normal_derivative(u) == 0);
    plate.add_condition(guided, natural);
    EXPECT_NEAR(quantity_of(plate, integral(u), 1e-4), 3, 1e-7);
  }
}

TEST(Plates, AFreeCornerFeelsAnInitialTwist) {
  const Expression twist = x * y * (1 + x * y);
  Problem plate = free_plate(Problem(Rectangle{0, 1, 0, 1}), bending_moments(u - twist, 0.3), 0);
  support(plate, Edge::left);
  support(plate, Edge::bottom);
  expect_exact(plate, twist, 1e-11);
}

TEST(Plates, AFreeEdgeNeedsPoissonsRatio) {
  Problem plate = free_plate(Problem(Rectangle{0, 1, 0, 1}), lap(u) * identity, 1);
  clamp(plate, Edge::left);
  expect_refusal([&] { solve<double>(plate.data()); }, "Poisson's ratio");
}

TEST(Plates, AnAxialForceIsPartOfAColumnsShearForceHoweverItIsWritten) {
  for (const Expression &curvature : {lap(u), diff(u, x, 2), diff(3 * diff(u, x), x) / 3}) {
    Problem column(Interval{0, 1});
    const Expression force = column.add_eigenvalue(1);
    column = with(column, diff(u, x, 4) + force * curvature == 0, {});
    clamp(column, Edge::left);
    column.add_condition(Edge::right, natural);
    EXPECT_NEAR(eigenvalues_of(column, 1e-10).at(0), pi * pi / 4, 1e-9);
  }
}

/// The roots of the eigenvalues are the frequency parameters that tables of plates' vibrations
/// give.
TEST(Plates, ChladnisPlateHasThePublishedFrequencies) {
  Problem square(Rectangle{0, 1, 0, 1});
  const Expression lambda = square.add_eigenvalue(8);
  const std::vector<double> values =
      eigenvalues_of(free_plate(square, bending_moments(u, 0.3), lambda * u), 1e-7);
  const std::array published{0., 0., 0., 13.468, 19.596, 24.270, 34.801, 34.801};
  for (std::size_t k = 0; k < published.size(); ++k)
    EXPECT_NEAR(std::sqrt(std::abs(values.at(k))), published.at(k), 6e-4);
}

TEST(Plates, AQuantityKnowsTheErrorOfAnEigenvalueThatIsZero) {
  Problem square(Rectangle{0, 1, 0, 1});
  const Expression lambda = square.add_eigenvalue(4);
  square.add_quantity("frequency", sqrt(abs(lambda)));
  const AnyAnswer answer = solve_any(free_plate(square, bending_moments(u, 0.3), lambda * u).data(),
                                     {.tolerance = 1e-6});
  const QuantityValue frequency = std::get<0>(answer).at(2).report.quantities.at(0);
  EXPECT_LE(std::abs(frequency.value), frequency.error);
}

TEST(Plates, AFreeOneHasThreeRigidMotionsAndDoesNotTwist) {
  const Problem square(Rectangle{-1, 1, -1, 1});
  const Problem twisted = free_plate(square, bending_moments(u, 0.3), x * y);
  EXPECT_THAT(solve<double>(twisted.data(), {.tolerance = 1e-6}).report.warnings,
              ::testing::ElementsAre(HasSubstr("3 rigid motions")));
  // The work of the load on the twist x y is that of the twisting moment.
  EXPECT_NEAR(quantity_of(twisted, integral(2 * 0.7 * diff(diff(u, x), y)), 1e-8), 4. / 9, 1e-8);
  EXPECT_THROW(
      solve<double>(free_plate(square, bending_moments(u, 0.3), x).data(), {.tolerance = 1e-6}),
      SingularError);
}

TEST(Plates, TheirMixedDerivativeIsInThePreconditioner) {
  const Expression exact = sin(9 * x * y + 2 * x + y + 1) * pow((1 - x * x) * (1 - y * y), 2);
  for (const Expression &stiffness : {Expression(1), 2 + x * y / 4}) {
    const Report report =
        expect_exact(on_square(stiffness * lap(lap(u - exact)) == 0,
                               {{Edge::all, u == 0}, {Edge::all, normal_derivative(u) == 0}}),
                     exact, 1e-12, {.algorithm = Algorithm::gmres});
    // Without it, the error falls by 0.17 in a step at best, and 12 digits take 16 steps.
    EXPECT_LT(report.n_iterations, 16);
  }
}

} // namespace
} // namespace ultradeal::testing

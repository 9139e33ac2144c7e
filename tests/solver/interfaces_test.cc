#include "support/continua.h"
#include "support/meshes.h"
#include "support/problems.h"

namespace ultradeal::testing {
namespace {

TEST(Interfaces, ARoundInclusionInADisc) {
  const Expression inside = circle(0.5) < 0;
  const Expression r2 = circle(0);
  expect_exact(with(disc(), -div(if_else(inside, 20, 1) * grad(u)) == 1, {{Edge::all, u == 0}}),
               if_else(inside, 0.1875 + (0.25 - r2) / 80, (1 - r2) / 4), 1e-12);
}

TEST(Interfaces, ASlantedLayerThatCrossesTheBoundary) {
  const Expression level = 0.6 * x - 0.8 * y - 0.1;
  const Expression k = if_else(level < 0, 1, 10);
  const Expression exact = sinh(level) * cos(0.8 * x + 0.6 * y) / k;
  expect_exact(on_square(div(k * grad(u)) == 0, {{Edge::top, k * normal_derivative(u - exact) == 0},
                                                 {Edge::all, u == exact}}),
               exact, 1e-11);
}

TEST(Interfaces, MaterialsAndAComparisonAgree) {
  CoarseMesh mesh = grid_mesh(
      1, [](const Position &p) { return p; }, true);
  mesh.cells[0].material = 4;
  Problem by_id = on(mesh);
  by_id = with(by_id, -div((1 + by_id.material()) * grad(u)) == x, {{Edge::all, u == 0}});
  const Problem by_formula = on_square(-div(if_else(y > x, 5, 1) * grad(u)) == x);
  EXPECT_NEAR(quantity_of(by_id, integral(by_id.material() * u), 1e-7),
              quantity_of(by_formula, integral(if_else(y > x, 4 * u, 0)), 1e-7), 1e-8);
}

TEST(Interfaces, TheHeatOfASourceOfAnyShapeFlowsOut) {
  const std::vector<std::pair<Expression, double>> shapes{
      {abs(x) + abs(y - 0.1) < 0.5, 0.5},
      {circle(1) < 0, pi},
      {abs(sqrt(circle(0)) - 0.5) < 1e-3, 2e-3 * pi},
      {abs(atan2(y, x)) < 0.5 && circle(0.5) < 0, 0.125},
      {compose(circle(0.5), {x - 1, y}) < 0, pi / 8}};
  for (const auto &[inside, area] : shapes)
    EXPECT_NEAR(quantity_of(on_square(-lap(u) == inside / area),
                            boundary_integral(-normal_derivative(u)), 1e-3),
                1, 1e-4);
}

TEST(Interfaces, AUnitCellMeetsKellersIdentity) {
  // Exchanging the two phases of a square array inverts its conductivity (Keller, J. Math. Phys. 5,
  // 1964).
  const auto conductivity = [](double inner) {
    const Expression k = if_else(circle(0.6) < 0, inner, 1);
    Problem problem = on_square(div(k * (grad(u) + vector_of(1, 0))) == 0, {});
    problem.set_periodic(x);
    problem.set_periodic(y);
    return quantity_of(problem, integral(k * (diff(u, x) + 1)) / 4, 1e-7);
  };
  EXPECT_NEAR(conductivity(10) * conductivity(0.1), 1, 1e-7);
}

TEST(Interfaces, ASphereOnAnAxis) {
  // A ball of the conductivity 4 in a uniform field, in the cylindrical coordinates x and y.
  const Expression inside = circle(0.5) < 0;
  const Expression exact = y * if_else(inside, 0.5, 1 - 0.0625 / pow(circle(0), 1.5));
  expect_exact(
      with(Problem(Rectangle{0, 1, -1, 1}), div(x * if_else(inside, 4, 1) * grad(u)) == 0,
           {{Edge::right, u == exact}, {Edge::bottom, u == exact}, {Edge::top, u == exact}}),
      exact, 1e-8, {.tolerance = 1e-8});
}

TEST(Interfaces, ACuspIsUnresolvedAndItsPlaceIsNamed) {
  const Report report =
      solve<double>(
          on_square(div(if_else(pow(y - 0.25, 2) < pow(x - 0.5, 3), 5, 1) * grad(u)) == 1).data())
          .report;
  EXPECT_FALSE(report.resolved);
  EXPECT_THAT(report.message, AllOf(HasSubstr("cannot be fitted"), HasSubstr("x = 0.5, y = 0.25")));
}

TEST(Interfaces, AJumpThatDefinesNoFluxIsRefused) {
  expect_refusal(
      [] { solve<double>(on_square(lap(if_else(circle(0.5) < 0, 2, 1) * u) == 1).data()); },
      "defines no flux");
}

} // namespace
} // namespace ultradeal::testing

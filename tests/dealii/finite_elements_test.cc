#include <ultradeal/ultradeal.h>

#include "support/library.h"

#include <deal.II/fe/fe_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>

namespace ultradeal::testing {
namespace {

/// Every kind of term and of condition, with the solution exp(x) sin(3y).
Problem general_problem() {
  const Expression g = exp(x) * sin(3 * y);
  const Expression e = u - g;
  Problem problem = with(Problem(Rectangle{0, 2, -1, 0.5}),
                         (2 + x * y / 2) * diff(e, x, 2) + cos(x) * diff(diff(e, x), y) +
                                 exp(y / 2) * diff(e, y, 2) + y * diff(e, x) - x * e ==
                             0,
                         {{Edge::left, normal_derivative(e) == 0},
                          {Edge::top, normal_derivative(e) + 2 * e == 0},
                          {Edge::all, u == g}});
  problem.set_exact_solution(u, g);
  return problem;
}

TEST(FiniteElements, ConvergeAtTheirTheoreticalRates) {
  const Comparison comparison =
      compare(general_problem(),
              {.degrees = {1, 2, 4}, .maximum_unknowns = 5000, .adaptivity = {Adaptivity::none}});
  std::map<std::string, ComparisonRow> finest;
  for (const ComparisonRow &row : comparison.rows)
    finest[row.method] = row;
  for (const int degree : {1, 2, 4}) {
    const ErrorNorms rates = finest.at(fmt::format("FE_Q({})", degree)).rates.value();
    EXPECT_NEAR(rates.l2, degree + 1, 0.15);
    EXPECT_NEAR(rates.h1, degree, 0.15);
  }
  EXPECT_LT(finest.at("spectral").errors.max, 1e-12);
}

TEST(FiniteElements, TheSolutionIsAFunctionWithAnEstimate) {
  const auto solution =
      FiniteElementSolver({.degree = 5, .refinements = 3}).compute(general_problem());
  const Point p(1.37, -0.21);
  EXPECT_NEAR(solution->value(p), wave(p), 1e-6);
  EXPECT_NEAR(solution->gradient(p)[0], wave(p), 1e-4);
  EXPECT_NEAR(solution->laplacian(p), -8 * wave(p), 1e-2);
  EXPECT_LT(*solution->report().error, solution->report().error_estimate);
  EXPECT_LT(solution->report().error_estimate, 1e-4);
  EXPECT_LT(solution->report().residual, 1e-3);
}

TEST(FiniteElements, WithoutAnExactSolutionTheReferenceIsSpectral) {
  const Comparison comparison =
      compare(on_square(-lap(u) == 1), {.degrees = {1}, .maximum_unknowns = 1100});
  ASSERT_TRUE(comparison.reference);
  EXPECT_NEAR(comparison.rows.at(4).rates->l2, 2, 0.05);
}

TEST(FiniteElements, TakeMaterialsAndConditionsThatSwitch) {
  const Problem ell = Problem::on_union({{-1, 0, -1, 1}, {0, 1, 0, 1}});
  const Expression a = if_else(x < 0, 1, 10);
  const Expression g = sinh(x) * cos(y) / a;
  // Only the line y = 1 itself has the first datum.
  Problem problem = with(ell, div(a * grad(u)) == 0,
                         {{Edge::all, u == if_else(y >= 1, g, g + (y > 0.5))},
                          {Edge::left, if_else(y < 0.3, u - g, diff(u - g, x)) == 0},
                          {Edge::right, a * diff(u, x) == cosh(x) * cos(y)}});
  problem.set_exact_solution(u, g);
  const FiniteElementSolver solver({.degree = 5, .refinements = 2});
  EXPECT_LT(solver.compute(problem)->report().error.value(), 1e-7);
}

TEST(Mesh, GivesItsRectangleAndEdges) {
  dealii::Triangulation<2> mesh;
  dealii::GridGenerator::subdivided_hyper_rectangle(mesh, {3, 2}, {0, -1}, {2, 0.5}, true);
  EXPECT_EQ(MeshDomain(mesh).rectangle().top, 0.5);
  Problem problem(MeshDomain(mesh).rectangle());
  expect_invalid([&] { MeshDomain(mesh).add_condition(problem, 7, u == 0); }, "no face");
  mesh.begin_active()->face(2)->set_boundary_id(7);
  MeshDomain(mesh).add_condition(problem, 7, u == 0);
  EXPECT_EQ(problem.data().partial_conditions.size(), 1);
  dealii::GridTools::rotate(0.1, mesh);
  expect_invalid([&] { MeshDomain(mesh).rectangle(); }, "not an axis-parallel rectangle");
  mesh.clear();
  dealii::GridGenerator::hyper_L(mesh);
  expect_invalid([&] { MeshDomain(mesh).rectangle(); }, "not an axis-parallel rectangle");
}

TEST(Mesh, InterpolationRespectsHangingNodes) {
  dealii::Triangulation<2> mesh;
  dealii::GridGenerator::hyper_cube(mesh, -1, 1);
  mesh.refine_global();
  mesh.begin_active()->set_refine_flag();
  mesh.execute_coarsening_and_refinement();
  dealii::DoFHandler<2> dofs(mesh);
  dofs.distribute_dofs(dealii::FE_Q<2>(1));
  const Problem problem = on_square(lap(u) == 2, {{Edge::all, u == x * x}});
  dealii::Vector<double> vector(dofs.n_dofs());
  interpolate(dofs, SpectralSolver<double>().solve(problem), vector);
  for (const auto &cell : dofs.active_cell_iterators())
    for (const unsigned int k : cell->vertex_indices()) {
      const Point p = cell->vertex(k);
      EXPECT_NEAR(vector[cell->vertex_dof_index(k, 0)], p == Point(-0.5, 0) ? 0.5 : p[0] * p[0],
                  1e-14);
    }
  // The zero function's errors are the norms of x^2.
  vector = 0;
  EXPECT_NEAR(std::pow(compare(problem, dofs, vector).h1, 2), 0.8 + 16. / 3, 1e-12);
}

} // namespace
} // namespace ultradeal::testing

#include "support/library.h"
#include "support/scratch.h"

#include <deal.II/base/function_lib.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/grid/manifold_lib.h>
#include <ultradeal/ultradeal.h>

namespace ultradeal::testing {
namespace {

using Triangulation = dealii::Triangulation<2>;

void refine_where(Triangulation &mesh, int times,
                  const std::function<bool(const Point &)> &is_chosen) {
  for (int k = 0; k < times; ++k) {
    for (const auto &cell : mesh.active_cell_iterators())
      if (is_chosen(cell->center()))
        cell->set_refine_flag();
    mesh.execute_coarsening_and_refinement();
  }
}

Solution<> wave_on(const Triangulation &mesh) {
  return solve<2>(with(Problem::on_mesh(mesh), lap(u) + 8 * u == 0,
                       {{Edge::all, normal_derivative(u - exp(x) * sin(3 * y)) + 9 * u ==
                                        9 * exp(x) * sin(3 * y)}}),
                  {.tolerance = 1e-10});
}

TEST(OnMesh, ARefinedDiscCostsWhatItsCoarseCellsCost) {
  Triangulation mesh;
  dealii::GridGenerator::hyper_ball(mesh);
  const Solution<> coarse = wave_on(mesh);
  mesh.refine_global(2);
  refine_where(mesh, 3, [](const Point &p) { return p[0] + p[1] > 0.3; });
  const Solution<> fine = wave_on(mesh);
  EXPECT_EQ(fine.report().n_patches, coarse.report().n_patches);
  EXPECT_NEAR(fine.value({0.6, -0.8}), wave({0.6, -0.8}), 1e-10);
  EXPECT_NEAR(fine.evaluate(integral(1)), pi, 1e-14);
}

TEST(OnMesh, IdsAndMaterialsOfFineCells) {
  Triangulation mesh;
  dealii::GridGenerator::hyper_shell(mesh, Point(), 1, 2, 6, true);
  mesh.refine_global(2);
  refine_where(mesh, 1, [](const Point &p) { return p.norm() < 1.25 && p[0] > 0; });
  for (const auto &cell : mesh.active_cell_iterators()) {
    cell->set_material_id(cell->center(true).norm() < 1.25 ? 3 : 1);
    for (const auto &face : cell->face_iterators())
      if (face->boundary_id() == 1 && face->center()[0] > 0 && face->center()[1] > 0)
        face->set_boundary_id(5);
  }
  Problem problem = Problem::on_mesh(mesh);
  problem = with(problem, div(problem.material() * grad(u)) == 0, {{Edge::all, u == 0}});
  problem.add_condition(0, u == 1);
  const Solution<> solution = solve<2>(problem, {.tolerance = 1e-9});
  const double flow = 2 * pi / (std::log(1.25) / 3 + std::log(2 / 1.25));
  EXPECT_NEAR(solution.evaluate(boundary_integral(problem.material() * normal_derivative(u), 0)),
              flow, 1e-7);
  EXPECT_NEAR(solution.evaluate(boundary_integral(-normal_derivative(u), 5)), flow / 4, 1e-7);
}

TEST(OnMesh, VerticesThatWereMovedAfterRefinementCount) {
  Triangulation mesh;
  dealii::GridGenerator::hyper_cube(mesh);
  mesh.refine_global(2);
  dealii::GridTools::distort_random(0.2, mesh, false);
  EXPECT_NEAR(wave_on(mesh).evaluate(integral(1)), dealii::GridTools::volume(mesh), 1e-14);
}

TEST(OnMesh, TrianglesWithAManifold) {
  Triangulation quadrilaterals;
  Triangulation mesh;
  dealii::GridGenerator::hyper_ball(quadrilaterals);
  dealii::GridGenerator::convert_hypercube_to_simplex_mesh(quadrilaterals, mesh);
  mesh.set_manifold(0, dealii::SphericalManifold<2>());
  EXPECT_NEAR(wave_on(mesh).evaluate(boundary_integral(1)), 2 * pi, 1e-13);
}

TEST(OnMesh, ASlitWhoseSidesAreRefinedDifferently) {
  Triangulation mesh;
  dealii::GridGenerator::hyper_cube_slit(mesh, -1, 1);
  refine_where(mesh, 3, [](const Point &p) { return p[0] > 0; });
  // The data of each side are its own limit of the angle.
  const Expression exact = pow(x * x + y * y, 0.25) * sin(atan2(x, y) / 2);
  const Solution<> solution = solve<2>(
      with(Problem::on_mesh(mesh), lap(u) == 0, {{Edge::all, u == exact}}), {.tolerance = 1e-7});
  EXPECT_NEAR(solution.value({1e-9, -0.25}), 0.5, 1e-7);
  EXPECT_NEAR(solution.value({-1e-9, -0.25}), -0.5, 1e-7);
}

TEST(OnMesh, ARectangleKeepsItsOneSeries) {
  Triangulation mesh;
  dealii::GridGenerator::subdivided_hyper_rectangle(mesh, {3, 5}, {0, 0}, {2, 1.5}, true);
  const Solution<> solution = wave_on(mesh);
  EXPECT_EQ(solution.report().n_patches, 1);
  EXPECT_NEAR(solution.evaluate(boundary_integral(x, 1, 2)), 5, 1e-14);
}

TEST(OnMesh, AnInvertedCellIsRefused) {
  Triangulation mesh;
  expect_invalid([&] { Problem::on_mesh(mesh); }, "empty");
  dealii::GridGenerator::subdivided_hyper_cube(mesh, 2);
  mesh.begin()->vertex(3) = {1.4, 1.3};
  expect_invalid([&] { Problem::on_mesh(mesh); }, "inverted");
}

TEST(OnMesh, PointsOfAStraightSidedMeshMayLieInTheHole) {
  Triangulation mesh;
  dealii::GridGenerator::hyper_shell(mesh, Point(), 0.5, 1, 8);
  const Solution<> solution = wave_on(mesh);
  const Point on_chord = 0.5 * std::cos(pi / 16) * Point(std::cos(pi / 16), std::sin(pi / 16));
  EXPECT_NEAR(solution.value(on_chord), wave(on_chord), 1e-5);
  expect_invalid([&] { solution.value({0.3, 0}); }, "outside the domain");
  EXPECT_TRUE(std::isnan(solution.values_on_grid({0.49}, {0})(0, 0)));

  // So the error of an interpolant falls at its own rate.
  std::vector<double> errors;
  for (int k = 0; k < 2; ++k) {
    mesh.refine_global(2 - k);
    dealii::DoFHandler<2> dofs(mesh);
    dofs.distribute_dofs(dealii::FE_Q<2>(2));
    dealii::Vector<double> vector(dofs.n_dofs());
    interpolate(dofs, solution, vector);
    errors.push_back(compare(solution, dofs, vector).l2);
  }
  EXPECT_NEAR(errors[0] / errors[1], 8, 0.5);
}

TEST(OnMesh, OneListOfPointsServesSolutionsOnDifferentMeshes) {
  const std::vector<Point> points{{0.1, 0.2}, {0.6, -0.7}};
  std::vector<double> values(2);
  // Each solution may take the memory of the one before.
  for (const double radius : {1., 1.5, 0.5, 1.}) {
    Triangulation mesh;
    dealii::GridGenerator::hyper_ball(mesh, Point(), radius);
    const Solution<> solution = wave_on(mesh);
    for (int pass = 0; pass < 2; ++pass) {
      if (radius < 1) {
        expect_invalid([&] { solution.value_list(points, values); }, "outside");
        continue;
      }
      solution.value_list(points, values);
      EXPECT_NEAR(values[0], wave(points[0]), 1e-9);
      EXPECT_NEAR(values[1], wave(points[1]), 1e-9);
    }
  }
}

TEST(OnMesh, TheCalculusOfASolution) {
  Triangulation mesh;
  dealii::GridGenerator::hyper_ball(mesh);
  const Solution<> solution =
      solve<2>(with(Problem::on_mesh(mesh), lap(u) == 6 * x, {{Edge::all, u == 1 + x * x * x}}));
  EXPECT_NEAR(solution.gradient({0.6, 0.7})[0], 1.08, 1e-11);
  EXPECT_NEAR(solution.hessian({0.6, 0.7})[0][0], 3.6, 1e-9);
  EXPECT_NEAR(solution.derivative(1).value({-0.5, 0.8}), 0.75, 1e-11);
  EXPECT_NEAR(solution.integral(), pi, 1e-13);
  EXPECT_NEAR(solution.l2_norm(), std::sqrt(pi * 69 / 64), 1e-13);
  EXPECT_NEAR(solution.h1_seminorm(), std::sqrt(pi * 9 / 8), 1e-12);
  EXPECT_NEAR(solution.max_norm(), 2, 1e-12);
  EXPECT_NEAR(solution.along({-0.6, 0.1}, {0.8, 0.1}).integral(), 1.47, 1e-12);
  EXPECT_NEAR(solution.evaluate(maximum(u)), 2, 1e-12);
  double sum = 0;
  for (const Solution<> &patch : solution.patches())
    sum += patch.integral();
  EXPECT_NEAR(sum, pi, 1e-13);
  // It serves as the data of another problem.
  EXPECT_NEAR(solve<2>(with(Problem(Rectangle{-0.5, 0.5, -0.5, 0.5}),
                            lap(u) == lap(as_expression(solution)),
                            {{Edge::all, u == as_expression(solution)}}),
                       {.tolerance = 1e-8})
                  .value({0.2, 0}),
              1.008, 1e-8);
}

TEST(OnMesh, AProgramsCoefficientIsReadInsideTheDomainOnly) {
  Triangulation mesh;
  dealii::GridGenerator::hyper_shell(mesh, Point(), 1, 2, 6);
  const Expression k =
      as_expression([](const Point &p) { return p.norm() < 0.999 ? std::nan("") : 1 / p.norm(); });
  EXPECT_NEAR(solve<2>(with(Problem::on_mesh(mesh), div(k * grad(u)) == 0,
                            {{Edge::all, u == sqrt(x * x + y * y)}}))
                  .value({0.9, 1.2}),
              1.5, 1e-12);
}

TEST(OnMesh, ASavedSolutionHoldsItsGeometry) {
  const Scratch scratch;
  Triangulation mesh;
  dealii::GridGenerator::quarter_hyper_shell(mesh, Point(), 1, 2, 0, true);
  const Solution<> solution = wave_on(mesh);
  solution.save(scratch / "a.h5");
  EXPECT_EQ(Solution<>::load(scratch / "a.h5").value({1.1, 0.9}), solution.value({1.1, 0.9}));

  const auto kept = Solution<>::load(ULTRADEAL_SOURCE_DIR "/tests/data/version_2_mesh.h5");
  EXPECT_NEAR(kept.value({1.1, 0.9}), wave({1.1, 0.9}), 1e-8);
  EXPECT_NEAR(kept.evaluate(boundary_integral(1, 1)), pi, 1e-14);
  expect_invalid([&] { kept.value({0.5, 0.5}); }, "outside the domain");
}

TEST(OnMesh, AnIntervalWithTwoMaterials) {
  dealii::Triangulation<1> mesh;
  dealii::GridGenerator::subdivided_hyper_cube(mesh, 4, 0, 2);
  mesh.begin()->set_material_id(2);
  Problem problem = Problem::on_mesh(mesh);
  const auto source = [](const dealii::Point<1> &p) { return 0 * p[0]; };
  problem = with(problem, div((1 + problem.material()) * grad(u)) == as_expression(source), {});
  problem.add_condition(0, u == 0);
  problem.add_condition(1, u == as_expression(dealii::Functions::ConstantFunction<1>(5)));
  const IntervalSolution<> solution = solve<1>(problem);
  EXPECT_NEAR(solution.value(dealii::Point<1>(1)), 2, 1e-13);
  EXPECT_NEAR(solution.gradient(dealii::Point<1>(0.2))[0], 1, 1e-12);

  dealii::DoFHandler<1> dofs(mesh);
  dofs.distribute_dofs(dealii::FE_Q<1>(1));
  EXPECT_NEAR(compare(solution, dofs, dealii::Vector<double>(dofs.n_dofs())).l2,
              std::sqrt(1. / 24 + 124.875 / 9), 1e-12);
  expect_invalid([] { solve<1>(wave_problem()); }, "more variables");
}

} // namespace
} // namespace ultradeal::testing

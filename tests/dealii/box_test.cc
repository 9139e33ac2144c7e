#include <ultradeal/ultradeal.h>

#include "support/library.h"
#include "support/scratch.h"

#include <deal.II/base/function_parser.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/mapping_fe.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>

namespace ultradeal::testing {
namespace {

using Point3 = dealii::Point<3>;

const Expression height = variable(2);
const Point3 point_in_box(0.3, 0.6, 1.1);

/// exp(5 x) sin(3 y) cos(4 z) is harmonic.
double potential(const Point3 &p) {
  return std::exp(5 * p[0] - 5) * std::sin(3 * p[1]) * std::cos(4 * p[2]);
}

Problem potential_problem() {
  const Expression g = exp(5 * x - 5) * sin(3 * y) * cos(4 * height);
  Problem problem = with(Problem(Cuboid(0, 1, 0, 1, 0, 2)), lap(u) == 0,
                         {{Edge::all, u == g}, {Edge::back, diff(u, height) == 0}});
  problem.set_exact_solution(u, g);
  return problem;
}

TEST(BoxSolution, IsAFunctionWithDerivativesAndRestrictions) {
  const BoxSolution<double> solution = solve<3>(potential_problem());
  const double value = potential(point_in_box);
  const double slope = -4 * std::tan(4.4) * value;
  EXPECT_NEAR(solution.value(point_in_box), value, 1e-12);
  EXPECT_NEAR(solution.gradient(point_in_box)[2], slope, 1e-10);
  EXPECT_NEAR(solution.hessian(point_in_box)[2][0], 5 * slope, 1e-8);
  EXPECT_NEAR(solution.laplacian(point_in_box), 0, 1e-8);
  EXPECT_NEAR(solution.derivative(0, 0, 1).value(point_in_box), slope, 1e-10);
  EXPECT_NEAR(solution.values_on_grid({0, 0.3}, {0.6}, {0, 2, 1.1})(1, 0, 2), value, 1e-12);
  EXPECT_NEAR(solution.slice(0, 0.3).value({0.6, 1.1}), value, 1e-12);
  EXPECT_NEAR(solution.slice(1, 0.6).value({0.3, 1.1}), value, 1e-12);
  EXPECT_NEAR(solution.slice(2, 1.1).value({0.3, 0.6}), value, 1e-12);
  EXPECT_NEAR(solution.along({0, 0, 0}, 1.5 * point_in_box).value({point_in_box.norm(), 0}), value,
              1e-12);
  const double total = (1 - std::exp(-5)) * (1 - std::cos(3)) * std::sin(8) / 60;
  EXPECT_NEAR(solution.integral(), total, 1e-13);
  EXPECT_NEAR(solution.evaluate(integral(u)), total, 1e-13);
  expect_invalid([&] { solution.value({0.5, 0.5, 2.1}); }, "z = 2.1 is outside");
}

TEST(BoxSolution, IsNotMistakenForOneInThePlane) {
  expect_invalid([] { solve<2>(potential_problem()); }, "solve<3>");
  expect_invalid([] { solve<3>(wave_problem()); }, "three variables");
  try {
    solve<3>(potential_problem(), {.size = {6, 6}, .third_size = 6});
    ADD_FAILURE();
  } catch (const ExcUnresolved &error) {
    EXPECT_EQ(error.box_solution().report().size.size(), 3);
  }
}

TEST(BoxSolution, IsSavedAndWritten) {
  const Scratch scratch;
  const BoxSolution<double> solution = solve<3>(potential_problem(), {.tolerance = 1e-6});
  solution.save(scratch / "a.h5");
  EXPECT_EQ(BoxSolution<double>::load(scratch / "a.h5").value(point_in_box),
            solution.value(point_in_box));
  expect_invalid([&] { Solution<double>::load(scratch / "a.h5"); }, "BoxSolution");
  write_csv(solution, scratch / "a.csv");
  EXPECT_THAT(contents_of(scratch / "a.csv"),
              AllOf(HasSubstr("x,y,z,u\n"), HasSubstr("\n1,1,2,-0.02053")));
  write_vtu(solution, scratch / "a.vtu");
  EXPECT_THAT(contents_of(scratch / "a.vtu"), HasSubstr("Name=\"u\""));
  write_svg(solution, scratch / "a.svg");
  EXPECT_THAT(contents_of(scratch / "a.svg"), HasSubstr("u at z = 1"));
}

TEST(BoxSolution, OfVersionTwoStillLoads) {
  const auto loaded =
      BoxSolution<double>::load(ULTRADEAL_SOURCE_DIR "/tests/data/version_2_box.h5");
  EXPECT_NEAR(loaded.at_time(0.3).value({0.2, 0.6, 0.7}),
              std::exp(-0.3) * std::sin(0.2) * (0.6 + std::abs(0.7 - 0.5)), 1e-4);
}

TEST(BoxMesh, GivesItsIdsAndMaterials) {
  dealii::Triangulation<3> mesh;
  dealii::GridGenerator::subdivided_hyper_rectangle(mesh, {2, 1, 4}, {0, 0, 0}, {1, 1, 2}, true);
  for (const auto &cell : mesh.active_cell_iterators())
    cell->set_material_id(cell->center()[2] < 0.5 ? 1 : 3);
  mesh.begin_active()->set_refine_flag();
  mesh.execute_coarsening_and_refinement();
  Problem problem = Problem::on_mesh(mesh);
  problem = with(problem, div(problem.material() * grad(u)) == 0, {});
  problem.add_condition(Edge::all, natural);
  problem.add_condition(4, u == 0);
  problem.add_condition(5, u == as_expression([](const Point3 &p) { return p[2] / 2; }));
  const auto reference = solve<3>(problem);
  EXPECT_NEAR(reference.value(point_in_box), 0.5 + 0.6 / 3, 1e-12);

  dealii::DoFHandler<3> dofs(mesh);
  dofs.distribute_dofs(dealii::FE_Q<3>(1));
  dealii::Vector<double> vector(dofs.n_dofs());
  EXPECT_NEAR(compare(reference, dofs, vector).h1_seminorm, std::sqrt(0.5 + 1.5 / 9), 1e-11);
  interpolate(dofs, reference, vector);
  EXPECT_LT(compare(problem, dofs, vector).h1, 1e-11);
}

TEST(BoxMesh, MayHaveTetrahedra) {
  dealii::Triangulation<3> mesh;
  dealii::GridGenerator::subdivided_hyper_cube_with_simplices(mesh, 2);
  dealii::DoFHandler<3> dofs(mesh);
  dofs.distribute_dofs(dealii::FE_SimplexP<3>(1));
  const dealii::FunctionParser<3> product("x*y*z");
  const auto reference = solve<3>(
      with(Problem::on_mesh(mesh), lap(u) == 0, {{Edge::all, u == as_expression(product)}}));
  EXPECT_NEAR(compare(reference, dofs, dealii::Vector<double>(dofs.n_dofs())).l2,
              std::sqrt(1. / 27), 1e-5);
}

TEST(BoxMesh, OtherShapesAreRefusedWithTheReason) {
  dealii::Triangulation<3> mesh;
  dealii::GridGenerator::hyper_ball(mesh);
  expect_invalid([&] { Problem::on_mesh(mesh); }, "curved");
  mesh.clear();
  dealii::GridGenerator::hyper_L(mesh);
  expect_invalid([&] { Problem::on_mesh(mesh); }, "notch");
  mesh.clear();
  dealii::GridGenerator::subdivided_hyper_cube(mesh, 2);
  mesh.begin_active()->face(0)->set_boundary_id(7);
  expect_invalid([&] { Problem::on_mesh(mesh); }, "Left has 0 and 7");
}

TEST(BoxSolution, TakesTensorsOfDealII) {
  Problem problem(Cuboid(0, 1, 0, 1, 0, 2));
  const VectorExpression displacement = problem.add_vector_unknown("u");
  const dealii::SymmetricTensor<4, 3> stiffness =
      2. * dealii::identity_tensor<3>() +
      outer_product(dealii::unit_symmetric_tensor<3>(), dealii::unit_symmetric_tensor<3>());
  const TensorExpression stress = stiffness * sym(grad(displacement));
  problem.add_equation(div(stress) == 0);
  problem.add_condition(Edge::all, natural);
  problem.add_condition(Edge::front, stress * problem.normal() == Point3(0, 0, 1));
  problem.add_condition(Edge::back, stress * problem.normal() == as_expression([](const Point3 &) {
                                      return Point3(0, 0, -1);
                                    }));
  // Young's modulus is 5/2, and Poisson's ratio 1/4.
  const auto solution = solve<3>(problem, {.tolerance = 1e-6});
  EXPECT_NEAR(solution.gradient(point_in_box, 2)[2], 0.4, 1e-6);
  EXPECT_NEAR(solution.gradient(point_in_box, 0)[0], -0.1, 1e-6);
}

TEST(BoxElements, ConvergeAtTheirRateWithEitherSolver) {
  const auto error = [](unsigned int refinements, LinearSolver solver) {
    const BoxSolution<double> solution =
        FiniteElementSolver({.refinements = refinements, .linear_solver = solver})
            .solve_in_box(potential_problem());
    EXPECT_LT(solution.report().error.value(), solution.report().error_estimate);
    return solution.report().error.value();
  };
  const double coarse = error(2, LinearSolver::direct);
  EXPECT_NEAR(error(2, LinearSolver::matrix_free), coarse, 1e-10);
  EXPECT_NEAR(std::log2(coarse / error(3, LinearSolver::matrix_free)), 3, 0.5);
}

TEST(BoxElements, AreComparedWithTheSpectralMethod) {
  ComparisonOptions options;
  options.degrees = {1};
  options.adaptive_degrees = {1};
  options.adaptivity = {Adaptivity::none, Adaptivity::h};
  options.maximum_unknowns = 1500;
  options.spectral.tolerance = 1e-6;
  const Comparison comparison = compare(potential_problem(), options);
  const auto finest = std::ranges::find(comparison.rows, 9 * 9 * 17, &ComparisonRow::n_unknowns);
  ASSERT_NE(finest, comparison.rows.end());
  EXPECT_NEAR(finest->rates.value().l2, 2, 0.3);
  EXPECT_LT(comparison.rows.back().errors.l2, 1e-6);
}

} // namespace
} // namespace ultradeal::testing

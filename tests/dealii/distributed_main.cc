// Runs under mpirun, on several processes.

#include <ultradeal/ultradeal.h>

#include "support/coupled_solid.h"

#include <deal.II/base/function_parser.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_renumbering.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/la_parallel_vector.h>
#include <deal.II/lac/trilinos_parallel_block_vector.h>
#include <deal.II/lac/trilinos_vector.h>

#include <thread>

namespace ultradeal::testing {
namespace {

TEST(Distributed, MultigridGivesTheDirectSolversResult) {
  for (const double drift : {0, 5}) {
    const Problem problem =
        on_square(-div((2 + x * y) * grad(u)) + drift * diff(u, x) == exp(y),
                  {{Edge::top, normal_derivative(u) + u == 1}, {Edge::all, u == x}});
    const auto alone = FiniteElementSolver({.degree = 3, .refinements = 4}).compute(problem);
    const auto shared =
        FiniteElementSolver({.degree = 3, .refinements = 4, .distributed = true}).compute(problem);
    EXPECT_THAT(shared->report().algorithm, HasSubstr("multigrid"));
    for (const Point &p : {Point(-0.9, -0.8), Point(0.1, 0), Point(0.7, 0.95)})
      EXPECT_NEAR(shared->value(p), alone->value(p), 1e-10);
  }
}

TEST(Distributed, EveryKindOfProblemHasTheResultOfOneProcess) {
  Problem flow(Rectangle{0, 1, 0, 1});
  const VectorExpression velocity = flow.add_vector_unknown("u");
  const Expression pressure = flow.add_unknown("p");
  flow.add_equation(grad(velocity) * velocity + grad(pressure) == 0.1 * lap(velocity));
  flow.add_equation(div(velocity) == 0);
  flow.add_condition(Edge::all, velocity == 0);
  flow.add_condition(Edge::top, velocity == vector_of(sin(pi * x), 0));
  Problem modes = on_square(-lap(u) + exp(x + y / 2) * u == eigenvalue() * u);
  modes.add_eigenvalue(2);
  const auto results = [&](bool is_distributed) {
    const FiniteElementSolver solver({.refinements = 3, .distributed = is_distributed});
    const FiniteElementSolver adaptive({.refinements = 1,
                                        .distributed = is_distributed,
                                        .adaptivity = Adaptivity::hp,
                                        .maximum_unknowns = 3000});
    const Point p(0.3, 0.8);
    return std::array<Complex, 4>{
        solver.solve(flow).value(p, 2), solver.eigenpairs(modes)[1].value,
        solver.solve<Complex>(on_square(lap(u) + (9. + i) * u == x + i)).value(p),
        adaptive.solve(on_square(-lap(u) == exp(x + y / 2))).value(p)};
  };
  const std::array alone = results(false);
  for (std::size_t k = 0; const Complex shared : results(true))
    EXPECT_LT(std::abs(shared - alone.at(k++)), 1e-10) << k;
}

TEST(Distributed, ACoupledSolidHasTheResultOfOneProcess) {
  for (const double radius : {0.6, 0.45}) {
    const auto results = [&](auto mesh) {
      const CoupledSolid solid(mesh, radius);
      const CoupledSolution solution = solid.coupling->solve({.region_tolerance = 1e-4});
      return std::array{error_on_mesh(solution, *solid.exact),
                        solution.spectral.value({0.7, 0.2}, 1)};
    };
    const std::array alone = results(dealii::Triangulation<2>());
    const std::array shared =
        results(dealii::parallel::distributed::Triangulation<2>(MPI_COMM_WORLD));
    EXPECT_NEAR(shared[0], alone[0], 1e-9);
    EXPECT_NEAR(shared[1], alone[1], 1e-9);
  }
}

TEST(Distributed, BadDataInOneProcessStopsAll) {
  expect_invalid(
      [] {
        FiniteElementSolver({.distributed = true}).compute(on_square(lap(u) == sqrt(y + 0.5)));
      },
      "not finite");
}

TEST(Distributed, AMeshGivesItsCurvesAndMaterials) {
  dealii::parallel::distributed::Triangulation<2> mesh(MPI_COMM_WORLD);
  dealii::GridGenerator::hyper_shell(mesh, Point(), 1, 2, 6, true);
  mesh.refine_global(2);
  for (const auto &cell : mesh.active_cell_iterators())
    if (cell->is_locally_owned())
      cell->set_material_id(cell->center(true).norm() < 1.5 ? 3 : 1);
  Problem problem = Problem::on_mesh(mesh);
  problem = with(problem, div(problem.material() * grad(u)) == 0, {{Edge::all, u == 0}});
  problem.add_condition(0, u == 1);
  EXPECT_NEAR(solve<2>(problem, {.tolerance = 1e-9}).value({0.9, 1.2}),
              std::log(2 / 1.5) / (std::log(1.5) / 3 + std::log(2 / 1.5)), 1e-9);
}

TEST(Distributed, ABoxIsReadSolvedAndCompared) {
  dealii::parallel::distributed::Triangulation<3> mesh(MPI_COMM_WORLD);
  dealii::GridGenerator::hyper_cube(mesh, 0, 1, true);
  mesh.refine_global(2);
  const Expression g = x * x * y + variable(2);
  Problem problem = with(Problem::on_mesh(mesh), lap(u) == 2 * y, {{Edge::all, u == g}});
  problem.add_condition(5, normal_derivative(u) == 1);
  const auto elements =
      FiniteElementSolver({.refinements = 3, .distributed = true}).solve_in_box(problem);
  EXPECT_THAT(elements.report().algorithm, HasSubstr("multigrid"));

  dealii::DoFHandler<3> dofs(mesh);
  dofs.distribute_dofs(dealii::FE_Q<3>(2));
  dealii::TrilinosWrappers::MPI::Vector vector(dofs.locally_owned_dofs(), MPI_COMM_WORLD);
  interpolate(dofs, elements, vector);
  EXPECT_LT(compare(solve<3>(problem), dofs, vector).h1, 1e-9);
  EXPECT_NEAR(elements.value({0.5, 0.4, 0.3}), 0.4, 1e-10);
}

TEST(Distributed, FillsAGhostedTrilinosVector) {
  dealii::parallel::distributed::Triangulation<2> mesh(MPI_COMM_WORLD);
  dealii::GridGenerator::hyper_rectangle(mesh, {0, -1}, {2, 0.5}, true);
  mesh.refine_global(2);
  for (const auto &cell : mesh.active_cell_iterators())
    if (cell->is_locally_owned() && cell->center()[0] < 0.5)
      cell->set_refine_flag();
  mesh.execute_coarsening_and_refinement();
  dealii::DoFHandler<2> dofs(mesh);
  dofs.distribute_dofs(dealii::FE_Q<2>(2));

  const MeshDomain domain(mesh);
  Problem problem =
      with(Problem(domain.rectangle()), lap(u) == 2 * y, {{Edge::all, u == x * x * y}});
  domain.add_condition(problem, 3, diff(u, y) == x * x);
  dealii::TrilinosWrappers::MPI::Vector vector(
      dofs.locally_owned_dofs(), dealii::DoFTools::extract_locally_relevant_dofs(dofs),
      MPI_COMM_WORLD);
  interpolate(dofs, SpectralSolver<double>().solve(problem), vector);
  problem.set_exact_solution(u, x * x * y);
  EXPECT_LT(compare(problem, dofs, vector).h1, 1e-12);
}

/// A mesh of the unit square with hanging nodes, and a system whose numbering is not contiguous.
class SharedMesh : public ::testing::Test {
protected:
  SharedMesh() {
    dealii::GridGenerator::hyper_cube(mesh);
    mesh.refine_global(3);
    for (const auto &cell : mesh.active_cell_iterators())
      if (cell->is_locally_owned() && cell->center().norm() < 0.7)
        cell->set_refine_flag();
    mesh.execute_coarsening_and_refinement();
    dofs.distribute_dofs(dealii::FESystem<2>(dealii::FE_Q<2>(2), 2));
  }

  dealii::parallel::distributed::Triangulation<2> mesh{MPI_COMM_WORLD};
  dealii::DoFHandler<2> dofs{mesh};
  const dealii::FunctionParser<2> quadratic{"x*y; x - y^2"};
};

TEST_F(SharedMesh, TakesAnyKindOfDistributedVector) {
  const auto expect_exact_in = [&](auto vector) {
    // The squares of the two components' norms are 7/9 and 38/15.
    EXPECT_NEAR(compare(quadratic, dofs, vector).h1, std::sqrt(7. / 9 + 38. / 15), 1e-10);
    interpolate(dofs, quadratic, vector);
    EXPECT_LT(compare(quadratic, dofs, vector).h1, 1e-10);
  };
  const dealii::IndexSet &owned = dofs.locally_owned_dofs();
  expect_exact_in(dealii::LinearAlgebra::distributed::Vector<double>(owned, MPI_COMM_WORLD));
  expect_exact_in(dealii::TrilinosWrappers::MPI::Vector(owned, MPI_COMM_WORLD));

  dealii::DoFRenumbering::component_wise(dofs);
  const auto halves = [&](const dealii::IndexSet &all) {
    return all.split_by_block({dofs.n_dofs() / 2, dofs.n_dofs() / 2});
  };
  expect_exact_in(dealii::TrilinosWrappers::MPI::BlockVector(
      halves(dofs.locally_owned_dofs()),
      halves(dealii::DoFTools::extract_locally_relevant_dofs(dofs)), MPI_COMM_WORLD));
}

TEST_F(SharedMesh, AFunctionOnItIsDataOnEveryProcess) {
  dealii::TrilinosWrappers::MPI::Vector vector(dofs.locally_owned_dofs(), MPI_COMM_WORLD);
  interpolate(dofs, quadratic, vector);
  const Problem problem = with(Problem(Rectangle{0, 1, 0, 1}), lap(u) == -2,
                               {{Edge::all, u == as_expression(dofs, vector, 1)}});
  EXPECT_NEAR(solve<2>(problem, {.tolerance = 1e-10}).value({0.9, 0.5}), 0.65, 1e-10);
}

TEST_F(SharedMesh, ARegionsMapActsOnDistributedVectors) {
  for (const auto &face : mesh.active_face_iterators())
    if (face->at_boundary() && face->center()[1] == 0)
      face->set_boundary_id(1);
  const Problem strip = with(Problem(Rectangle{0, 1, -2, 0}), -lap(u) == 0,
                             {{Edge::bottom, u == 0}, {Edge::all, normal_derivative(u) == 0}});
  const DirichletToNeumann map(strip, Edge::top, dealii::MappingQ<2>(1), dofs, 1,
                               {1e-3, dealii::ComponentMask(std::vector{false, true})});
  const auto expect_conductance = [&](auto ones) {
    auto flux = ones;
    interpolate(dofs, dealii::Functions::ConstantFunction<2>(1., 2), ones);
    map.as_linear_operator(ones).vmult(flux, ones);
    EXPECT_NEAR(flux * ones, 0.5, 1e-10);
  };
  const dealii::IndexSet &owned = dofs.locally_owned_dofs();
  expect_conductance(dealii::TrilinosWrappers::MPI::Vector(owned, MPI_COMM_WORLD));
  expect_conductance(dealii::LinearAlgebra::distributed::Vector<double>(owned, MPI_COMM_WORLD));
}

TEST_F(SharedMesh, ASlipInOneProcessStopsAll) {
  dealii::TrilinosWrappers::MPI::Vector vector(dofs.locally_owned_dofs(), MPI_COMM_WORLD);
  const dealii::FunctionParser<2> bad_in_a_corner("x; sqrt(x + y - 0.1)");
  expect_invalid([&] { interpolate(dofs, bad_in_a_corner, vector); }, "not finite");
  expect_invalid([&] { compare(bad_in_a_corner, dofs, vector); }, "not finite");

  dealii::Vector<double> serial(dofs.n_dofs());
  expect_invalid([&] { interpolate(dofs, quadratic, serial); }, "distributed vector");
  dealii::TrilinosWrappers::MPI::Vector even(
      dealii::Utilities::MPI::create_evenly_distributed_partitioning(MPI_COMM_WORLD, dofs.n_dofs()),
      MPI_COMM_WORLD);
  expect_invalid([&] { compare(quadratic, dofs, even); }, "not shared among the processes");
  mesh.refine_global();
  expect_invalid([&] { compare(quadratic, dofs, vector); }, "mesh has changed");
}

unsigned int rank() {
  return dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD);
}

TEST(Distributed, TheCommunicatorNeedNotBeTheWorld) {
  MPI_Comm group = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, rank() == 1 ? MPI_UNDEFINED : 0, 0, &group);
  const FiniteElementSolver solver({.distributed = true, .communicator = group});
  if (rank() == 1) {
    expect_invalid([&] { solver.compute(wave_problem()); }, "MPI_COMM_NULL");
    return;
  }
  // A receive that the program has posted must not catch one of the library's messages.
  MPI_Request pending = MPI_REQUEST_NULL;
  int message = 0;
  MPI_Irecv(&message, 1, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, group, &pending);
  EXPECT_NEAR(solver.compute(wave_problem())->value({1, 0.25}), wave({1, 0.25}), 1e-4);
  MPI_Cancel(&pending);
  MPI_Wait(&pending, MPI_STATUS_IGNORE);
  MPI_Comm_free(&group);
}

/// The function 1, which is slow or throws on one process.
Expression uneven_source(const std::function<void()> &on_one_process) {
  return as_expression(dealii::ScalarFunctionFromFunctionObject<2>([=](const Point & /*any*/) {
    if (rank() == 1)
      on_one_process();
    return 1.;
  }));
}

TEST(Distributed, AComparisonKeepsInStepWhateverEachClockSays) {
  const Problem problem = on_square(lap(u) - u == uneven_source([] {
                                      std::this_thread::sleep_for(std::chrono::microseconds(1));
                                    }),
                                    {{Edge::all, normal_derivative(u) == 0}});
  const Comparison comparison = compare(
      problem, {.degrees = {2}, .maximum_unknowns = 300, .finite_element = {.distributed = true}});
  const double seconds = comparison.rows.at(0).seconds;
  EXPECT_EQ(dealii::Utilities::MPI::max(seconds, MPI_COMM_WORLD), seconds);
}

TEST(Distributed, AnyExceptionInOneProcessReachesAll) {
  const Problem problem =
      on_square(lap(u) == uneven_source([] { throw std::runtime_error("no table here"); }));
  const FiniteElementOptions options{.distributed = true};
  const auto throws = ThrowsMessage<std::exception>(HasSubstr("no table here"));
  EXPECT_THAT([&] { FiniteElementSolver(options).compute(problem); }, throws);
  EXPECT_THAT([&] { compare(problem, {.finite_element = options}); }, throws);
}

} // namespace
} // namespace ultradeal::testing

int main(int argc, char **argv) {
  ::testing::InitGoogleTest(&argc, argv);
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  return RUN_ALL_TESTS();
}

// Runs under mpirun, on several processes.

#include <ultradeal/ultradeal.h>

#include "support/library.h"

#include <deal.II/distributed/tria.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/trilinos_vector.h>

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

TEST(Distributed, BadDataInOneProcessStopsAll) {
  expect_invalid(
      [] {
        FiniteElementSolver({.distributed = true}).compute(on_square(lap(u) == sqrt(y + 0.5)));
      },
      "not finite");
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

} // namespace
} // namespace ultradeal::testing

int main(int argc, char **argv) {
  ::testing::InitGoogleTest(&argc, argv);
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  return RUN_ALL_TESTS();
}

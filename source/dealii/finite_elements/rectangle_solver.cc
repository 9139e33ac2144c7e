#include "dealii/finite_elements/rectangle_solver.h"

#include "algebra/machine.h"
#include "dealii/finite_elements/linear_systems.h"
#include "dealii/host/collective.h"
#include "expression/input_error.h"

#include <deal.II/base/mpi.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/mapping_cartesian.h>
#include <deal.II/grid/grid_generator.h>

namespace ultradeal::internal {

namespace {

namespace mpi = dealii::Utilities::MPI;

constexpr unsigned int most_refinements = 14;
constexpr const char *solver_entry = "Solver/Finite element/Linear solver";

/// Measured: the bytes for each node and for each entry of the matrix, factors included.
constexpr double bytes_for_node = 1500;
constexpr double bytes_for_entry = 40;

void check_size(const MeshLines &coarse, const FiniteElementOptions &options,
                unsigned int n_processes) {
  check_degree(options.degree);
  const double nodes = static_cast<double>((coarse[0].size() - 1) * (coarse[1].size() - 1)) *
                       std::pow(4, options.refinements) * std::pow(options.degree, 2);
  const double bytes =
      nodes * (bytes_for_node + bytes_for_entry * std::pow(options.degree + 2, 2)) / n_processes;
  if (options.refinements > most_refinements || bytes > memory_limit() ||
      nodes > std::numeric_limits<int>::max())
    throw InputError("the mesh is too large: it needs at least {:.3g} GB of memory, and the limit "
                     "here is {:.3g} GB.",
                     bytes / 1e9, memory_limit() / 1e9)
        .in("Solver/Finite element/Refinements");
}

/// Each process enters the nodes that it owns, so that their sum is the whole.
void enter_nodes(NodalFunction &function, const dealii::DoFHandler<2> &dofs,
                 const std::vector<double> &owned_values) {
  const dealii::IndexSet &owned = dofs.locally_owned_dofs();
  const std::vector<unsigned int> numbering =
      dealii::FE_Q<2>(function.degree).get_poly_space_numbering_inverse();
  std::vector<DofIndex> indices(numbering.size());
  for (const auto &cell : dofs.active_cell_iterators())
    if (cell->is_locally_owned()) {
      cell->get_dof_indices(indices);
      Size first{};
      for (const int axis : {0, 1})
        first[axis] = function.degree * function.cell_at(axis, cell->center()[axis]);
      for (unsigned int k = 0; k < indices.size(); ++k)
        if (const DofIndex index = indices[numbering[k]]; owned.is_element(index))
          function.nodal_values(first[0] + k % (function.degree + 1),
                                first[1] + k / (function.degree + 1)) =
              owned_values[owned.index_within_set(index)];
    }
}

void make_coarse_mesh(dealii::Triangulation<2> &mesh, const MeshLines &lines,
                      const ScalarForm &form) {
  const BoxIndex domain(form.regions);
  std::vector<std::vector<double>> widths(2);
  for (const int axis : {0, 1})
    for (std::size_t k = 1; k < lines[axis].size(); ++k)
      widths[axis].push_back(lines[axis][k] - lines[axis][k - 1]);
  dealii::Table<2, dealii::types::material_id> materials(widths[0].size(), widths[1].size());
  for (std::size_t i = 0; i < widths[0].size(); ++i)
    for (std::size_t j = 0; j < widths[1].size(); ++j)
      materials(i, j) = domain.find(lines[0][i] + widths[0][i] / 2, lines[1][j] + widths[1][j] / 2)
                            ? 0
                            : dealii::numbers::invalid_material_id;
  dealii::GridGenerator::subdivided_hyper_rectangle(
      mesh, widths, dealii::Point<2>(lines[0][0], lines[1][0]), materials);
  for (const auto &cell : mesh.cell_iterators())
    for (const unsigned int face : cell->face_indices())
      if (cell->at_boundary(face))
        cell->face(face)->set_boundary_id(
            form.boundary_ids[domain.find(cell->center()[0], cell->center()[1]).value()].at(face));
}

} // namespace

MPI_Comm processes_of(const FiniteElementOptions &options) {
  if ((options.distributed || options.linear_solver == LinearSolver::multigrid) &&
      !is_mpi_running())
    throw InputError("Trilinos needs MPI: create a dealii::Utilities::MPI::MPI_InitFinalize first.")
        .in(solver_entry);
  if (options.distributed && options.communicator == MPI_COMM_NULL)
    throw InputError("the communicator is MPI_COMM_NULL: only its own processes may call.");
  return options.distributed ? options.communicator : MPI_COMM_SELF;
}

NodalSolution solve_on_rectangle(const ScalarForm &form, const FiniteElementOptions &options) {
  MPI_Comm processes = processes_of(options);
  const unsigned int n_processes = options.distributed ? mpi::n_mpi_processes(processes) : 1;
  if (n_processes > 1 && options.linear_solver == LinearSolver::direct)
    throw InputError("the direct solver runs on one process only.").in(solver_entry);
  const bool is_direct = n_processes == 1 && options.linear_solver != LinearSolver::multigrid;
  const MeshLines coarse = mesh_lines(form.regions, 0);
  collectively(processes, [&] { check_size(coarse, options, n_processes); });

  // In a communicator of their own, these messages cannot meet any that the program has under way.
  std::optional<mpi::DuplicatedCommunicator> own;
  MPI_Comm communicator = is_direct ? MPI_COMM_SELF : *own.emplace(processes);
  const std::unique_ptr<dealii::Triangulation<2>> mesh =
      is_direct ? std::make_unique<dealii::Triangulation<2>>()
                : std::make_unique<dealii::parallel::distributed::Triangulation<2>>(communicator);
  make_coarse_mesh(*mesh, coarse, form);
  mesh->refine_global(options.refinements);
  const dealii::MappingCartesian<2> mapping;
  dealii::DoFHandler<2> dofs(*mesh);
  dofs.distribute_dofs(dealii::FE_Q<2>(options.degree));

  const auto function = std::make_shared<NodalFunction>(
      form.regions, mesh_lines(form.regions, options.refinements), options.degree);
  if (is_direct) {
    const dealii::Vector<double> solution = DirectSystem(mapping, dofs, form).solve();
    enter_nodes(*function, dofs, {solution.begin(), solution.end()});
    return {function, "UMFPACK", 0};
  }
  const IterativeSolution solution = solve_by_multigrid(mapping, dofs, form, communicator);
  enter_nodes(*function, dofs, solution.owned);
  const dealii::ArrayView<double> all(function->nodal_values.data(), function->nodal_values.size());
  mpi::sum(dealii::ArrayView<const double>(all.data(), all.size()), communicator, all);
  return {function, "algebraic multigrid", solution.n_iterations};
}

} // namespace ultradeal::internal

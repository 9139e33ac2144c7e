// How good is an error estimator? This program solves the problem of deal.II's step-6,
//
//     -div(a grad u) = 1 in the unit disc, u = 0 on its rim, a = 20 for |x| < 1/2 and 1 elsewhere,
//
// with adaptive refinement. A spectral reference then gives the true error of each cell, which
// Kelly's indicator only guesses. The lines that an ordinary program lacks are marked "Added".

#include <ultradeal/ultradeal.h>

#include <deal.II/base/convergence_table.h>
#include <deal.II/base/function_parser.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_refinement.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparse_direct.h>
#include <deal.II/numerics/data_out.h>
#include <deal.II/numerics/error_estimator.h>
#include <deal.II/numerics/matrix_tools.h>
#include <deal.II/numerics/vector_tools_boundary.h>

#include <fstream>
#include <iostream>

namespace {

using namespace dealii;

/// The ordinary part: assembly with hanging nodes, and a solve.
Vector<double> solve_by_finite_elements(const Mapping<2> &mapping, const DoFHandler<2> &dofs) {
  AffineConstraints<double> constraints;
  DoFTools::make_hanging_node_constraints(dofs, constraints);
  VectorTools::interpolate_boundary_values(mapping, dofs, 0, Functions::ZeroFunction<2>(),
                                           constraints);
  constraints.close();
  DynamicSparsityPattern entries(dofs.n_dofs());
  DoFTools::make_sparsity_pattern(dofs, entries, constraints);
  SparsityPattern pattern;
  pattern.copy_from(entries);
  SparseMatrix<double> matrix(pattern);
  Vector<double> solution(dofs.n_dofs());
  const FunctionParser<2> conductivity("if(x^2 + y^2 < 0.25, 20, 1)");
  MatrixCreator::create_laplace_matrix(mapping, dofs, QGauss<2>(3), matrix,
                                       Functions::ConstantFunction<2>(1), solution, &conductivity,
                                       constraints);
  SparseDirectUMFPACK().solve(matrix, solution);
  constraints.distribute(solution);
  return solution;
}

} // namespace

int main() try {
  Triangulation<2> mesh;
  GridGenerator::hyper_ball(mesh);
  mesh.refine_global(1);
  const MappingQ<2> mapping(2);
  DoFHandler<2> dofs(mesh);

  // Added: the problem as a textbook writes it. The mesh gives the disc and its manifold, and the
  // comparison shows the solver where the coefficient jumps. One reference serves all the cycles.
  auto problem = ultradeal::Problem::on_mesh(mesh);
  const auto [x, y] = problem.variables();
  const auto u = problem.add_unknown("u");
  problem.add_equation(-div(if_else(x * x + y * y < 0.25, 20, 1) * grad(u)) == 1);
  problem.add_condition(0, u == 0);
  const auto reference = ultradeal::solve<2>(problem);
  std::cout.precision(12);
  std::cout << "The reference has u(0, 0) = " << reference.value({0, 0}) << "\n\n";

  ConvergenceTable table;
  double efficiency = 0;
  for (int cycle = 0; cycle < 8; ++cycle) {
    dofs.distribute_dofs(FE_Q<2>(2));
    const Vector<double> solution = solve_by_finite_elements(mapping, dofs);
    Vector<float> indicators(mesh.n_active_cells());
    KellyErrorEstimator<2>::estimate(mapping, dofs, QGauss<1>(3), {}, solution, indicators);

    // Added: the true errors. Kelly's indicator stands for the H1 seminorm, so their ratio is the
    // estimator's efficiency. A warning would say that the reference is not good enough.
    const ultradeal::MeshErrors errors = ultradeal::compare(mapping, reference, dofs, solution);
    errors.add_to(table);
    efficiency = indicators.l2_norm() / errors.h1_seminorm;
    table.add_value("efficiency", efficiency);
    for (const std::string &warning : errors.warnings)
      std::cout << "warning: " << warning << '\n';

    // Added: both of them by cell, for ParaView.
    DataOut<2> picture;
    picture.attach_dof_handler(dofs);
    picture.add_data_vector(errors.h1_seminorm_by_cell, "true_error", DataOut<2>::type_cell_data);
    picture.add_data_vector(indicators, "indicator", DataOut<2>::type_cell_data);
    picture.build_patches(mapping, 2, DataOut<2>::curved_inner_cells);
    std::ofstream file("errors_" + std::to_string(cycle) + ".vtk");
    picture.write_vtk(file);

    // The errors by cell show whether the estimator picks the right cells: this is the share of the
    // squared error that lies in those that it refines.
    GridRefinement::refine_and_coarsen_fixed_number(mesh, indicators, 0.3, 0.03);
    double caught = 0;
    for (const auto &cell : mesh.active_cell_iterators())
      if (cell->refine_flag_set())
        caught += std::pow(errors.h1_seminorm_by_cell[cell->active_cell_index()], 2);
    table.add_value("caught", caught / std::pow(errors.h1_seminorm, 2));
    mesh.execute_coarsening_and_refinement();
  }
  table.evaluate_convergence_rates("H1", "dofs", ConvergenceTable::reduction_rate_log2, 2);
  table.write_text(std::cout);
  std::cout.precision(2);
  std::cout << "\nOn the last mesh, the efficiency is " << efficiency << '\n';
} catch (const std::exception &error) {
  std::cerr << error.what() << '\n';
  return 1;
}

// Checks a finite-element code against a spectral reference, on a problem with no closed form.

#include <ultradeal/ultradeal.h>

#include <deal.II/base/function_parser.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparse_direct.h>
#include <deal.II/numerics/matrix_tools.h>
#include <deal.II/numerics/vector_tools.h>

#include <iostream>

namespace {

using namespace dealii;

/// The code under test: -div(a grad u) = f, with u = 0 on the boundary.
Vector<double> solve_by_finite_elements(const DoFHandler<2> &dofs, const Function<2> &a,
                                        const Function<2> &f) {
  DynamicSparsityPattern entries(dofs.n_dofs());
  DoFTools::make_sparsity_pattern(dofs, entries);
  SparsityPattern pattern;
  pattern.copy_from(entries);
  SparseMatrix<double> matrix(pattern);
  Vector<double> right_side(dofs.n_dofs());
  Vector<double> solution(dofs.n_dofs());
  MatrixCreator::create_laplace_matrix(dofs, QGauss<2>(dofs.get_fe().degree + 1), matrix, f,
                                       right_side, &a);

  std::map<types::global_dof_index, double> boundary;
  VectorTools::interpolate_boundary_values(dofs, 0, Functions::ZeroFunction<2>(), boundary);
  MatrixTools::apply_boundary_values(boundary, matrix, solution, right_side);
  SparseDirectUMFPACK factors;
  factors.initialize(matrix);
  factors.vmult(solution, right_side);
  return solution;
}

} // namespace

int main() try {
  const FunctionParser<2> conductivity("2 + sin(x*y)");
  const FunctionParser<2> source("exp(x + y)*(1 - x^2)^2*(1 - y^2)^2");
  Triangulation<2> mesh;
  GridGenerator::hyper_cube(mesh, -1, 1);
  mesh.refine_global(2);

  auto problem = ultradeal::Problem::on_mesh(mesh);
  const auto u = problem.add_unknown("u");
  const auto a = ultradeal::as_expression(conductivity);
  problem.add_equation(-div(a * grad(u)) == ultradeal::as_expression(source));
  problem.add_condition(0, u == 0);
  const auto reference = ultradeal::SpectralSolver<double>().solve(problem);
  std::cout << "reference: error estimate " << reference.report().error_estimate << '\n';

  double previous = 0;
  for (int level = 0; level < 4; ++level) {
    mesh.refine_global();
    DoFHandler<2> dofs(mesh);
    dofs.distribute_dofs(FE_Q<2>(2));
    const Vector<double> solution = solve_by_finite_elements(dofs, conductivity, source);
    const ultradeal::ErrorNorms errors = ultradeal::compare(reference, dofs, solution);
    std::cout << dofs.n_dofs() << " unknowns: L2 error " << errors.l2;
    if (level > 0)
      std::cout << ", rate " << std::log2(previous / errors.l2);
    std::cout << '\n';
    previous = errors.l2;
  }
} catch (const std::exception &error) {
  std::cerr << error.what() << '\n';
  return 1;
}

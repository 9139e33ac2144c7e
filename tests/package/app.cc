// A user's program. It is built outside the checkout, against the installed or fetched library.

#include <ultradeal/ultradeal.h>

#include <deal.II/base/function_parser.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/grid/grid_generator.h>

#include <iostream>

int main() {
  // The source for which u = (1 - x^2)(1 - y^2), a function that FE_Q(2) holds exactly.
  const dealii::FunctionParser<2> source(
      "2*(2 + sin(x*y))*(2 - x^2 - y^2) + 2*x*y*cos(x*y)*(2 - x^2 - y^2) - 10*x*(1 - y^2)");
  dealii::Triangulation<2> mesh;
  dealii::GridGenerator::hyper_cube(mesh, -1, 1);
  dealii::DoFHandler<2> dof_handler(mesh);
  dof_handler.distribute_dofs(dealii::FE_Q<2>(2));
  dealii::Vector<double> fe_solution(dof_handler.n_dofs());
  dealii::VectorTools::interpolate(dof_handler, dealii::FunctionParser<2>("(1 - x^2)*(1 - y^2)"),
                                   fe_solution);
  dealii::Vector<float> errors(mesh.n_active_cells());
  const dealii::QGauss<2> quadrature(5);

  ultradeal::Problem problem(ultradeal::Rectangle{-1, 1, -1, 1});
  const auto [x, y] = problem.variables();
  const auto u = problem.add_unknown("u");
  const auto f = ultradeal::as_expression(source); // any dealii::Function<2>

  problem.add_equation(-div((2 + sin(x * y)) * grad(u)) + 5 * diff(u, x) == f);
  problem.add_condition(ultradeal::Edge::all, u == 0);

  const ultradeal::SpectralSolver<double> solver;
  const auto solution = solver.solve(problem); // is a dealii::Function<2>

  dealii::VectorTools::integrate_difference(dof_handler, fe_solution, solution, errors, quadrature,
                                            dealii::VectorTools::H1_norm);
  std::cout << solution.report().error_estimate << '\n';
  return errors.l2_norm() < 1e-11 ? 0 : 1;
}

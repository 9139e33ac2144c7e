// A user's program. It is built outside the checkout, against the installed or fetched library.

#include <ultradeal/ultradeal.h>

#include <deal.II/base/function_parser.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/grid/grid_generator.h>

#include <iostream>

namespace {

/// The data for which u = x^2 + y^2.
template <int dim>
struct RightHandSide : dealii::Functions::ConstantFunction<dim> {
  RightHandSide() : dealii::Functions::ConstantFunction<dim>(-2 * dim) {}
};

template <int dim>
struct BoundaryValues : dealii::Function<dim> {
  double value(const dealii::Point<dim> &p, unsigned int /*component*/) const override {
    return p.square();
  }
};

/// The manual's first steps, with the names that deal.II's step-4 has.
template <int dim>
double first_steps(const dealii::DoFHandler<dim> &dof_handler,
                   const dealii::Vector<double> &solution) {
  auto problem = ultradeal::Problem::on_mesh(dof_handler.get_triangulation());
  const auto u = problem.add_unknown("u");
  problem.add_equation(-lap(u) == ultradeal::as_expression(RightHandSide<dim>()));
  problem.add_condition(ultradeal::Edge::all, u == ultradeal::as_expression(BoundaryValues<dim>()));

  const auto reference = ultradeal::solve<dim>(problem); // is a dealii::Function<dim>
  const ultradeal::ErrorNorms errors = ultradeal::compare(reference, dof_handler, solution);
  std::cout << "L2 " << errors.l2 << ", H1 " << errors.h1 << ", max " << errors.max
            << "; the reference is good to " << reference.report().error_estimate << '\n';
  return errors.max;
}

/// On an adaptively refined interval, disc or cube, FE_Q(2) holds the solution exactly.
template <int dim>
bool ball_is_solved() {
  dealii::Triangulation<dim> mesh;
  if constexpr (dim != 2)
    dealii::GridGenerator::hyper_cube(mesh, -1, 1);
  else
    dealii::GridGenerator::hyper_ball(mesh);
  for (int cycle = 0; cycle < (dim == 3 ? 2 : 4); ++cycle) {
    for (const auto &cell : mesh.active_cell_iterators())
      if (cell->center()[0] >= 0)
        cell->set_refine_flag();
    mesh.execute_coarsening_and_refinement();
  }
  dealii::DoFHandler<dim> dof_handler(mesh);
  dof_handler.distribute_dofs(dealii::FE_Q<dim>(2));
  dealii::Vector<double> solution(dof_handler.n_dofs());
  dealii::VectorTools::interpolate(dof_handler, BoundaryValues<dim>(), solution);
  return first_steps(dof_handler, solution) < 1e-11;
}

/// Whether the clamp of the manual's cantilever carries its weight.
bool solid_is_in_balance() {
  const double mu = 1;
  const double la = 1.5;
  const auto unit = dealii::unit_symmetric_tensor<2>();
  const dealii::Tensor<1, 2> gravity({0, -1});

  ultradeal::Problem solid(ultradeal::Rectangle{0, 4, 0, 1});
  const auto displacement = solid.add_vector_unknown("u");
  const auto stress = 2 * mu * sym(grad(displacement)) + la * div(displacement) * unit;

  solid.add_equation(-div(stress) == gravity); // a dealii::Tensor<1, 2>
  solid.add_condition(ultradeal::Edge::left, displacement == 0);
  solid.add_condition(ultradeal::Edge::all, ultradeal::natural);

  const auto solution = ultradeal::SpectralSolver<double>({.tolerance = 1e-4}).solve(solid);
  return std::abs(solution.evaluate(integral(stress[1][0])) + 8) < 1e-3;
}

/// The second solve finds the factors of the first.
bool factors_are_kept(const ultradeal::Problem &problem) {
  const ultradeal::KeptFactors kept;
  const ultradeal::SpectralSolver<double> solver({.kept_factors = kept});
  const auto first = solver.solve(problem);
  const auto second = solver.solve(problem);
  return kept.n_reuses() > 0 && first.value({0.1, 0.2}) == second.value({0.1, 0.2});
}

} // namespace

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
  return errors.l2_norm() < 1e-11 && ball_is_solved<1>() && ball_is_solved<2>() &&
                 ball_is_solved<3>() && solid_is_in_balance() && factors_are_kept(problem)
             ? 0
             : 1;
}

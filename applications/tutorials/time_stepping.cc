// Does a time-stepping program have the order that it should? This one solves the heat equation by
// the theta scheme, as deal.II's step-26 does, with a source that circles round a square. There is
// no closed form, so a spectral reference gives the error after each step. The lines that an
// ordinary program lacks are marked "Added".

#include <deal.II/base/function_parser.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparse_direct.h>
#include <deal.II/numerics/matrix_tools.h>
#include <deal.II/numerics/vector_tools.h>

#include <ultradeal/ultradeal.h>

#include <iostream>

using namespace dealii;

namespace {

/// The ordinary part: equal steps from 0 to 1, with an insulated boundary and a cold start. It
/// shows the solution to `watch` after each.
void step_through(const DoFHandler<2> &dofs, Function<2> &source, double theta, int n_steps,
                  const std::function<void(double, const Vector<double> &)> &watch) {
  DynamicSparsityPattern entries(dofs.n_dofs());
  DoFTools::make_sparsity_pattern(dofs, entries);
  SparsityPattern pattern;
  pattern.copy_from(entries);
  SparseMatrix<double> after(pattern), before(pattern), laplace(pattern);
  const QGauss<2> quadrature(dofs.get_fe().degree + 1);
  MatrixCreator::create_mass_matrix(dofs, quadrature, after);
  MatrixCreator::create_laplace_matrix(dofs, quadrature, laplace);

  const double step = 1. / n_steps;
  before.copy_from(after);
  before.add((theta - 1) * step, laplace);
  after.add(theta * step, laplace);
  SparseDirectUMFPACK inverse;
  inverse.initialize(after);

  Vector<double> solution(dofs.n_dofs()), right_side(dofs.n_dofs());
  for (int k = 1; k <= n_steps; ++k) {
    source.set_time((k - 1 + theta) * step);
    VectorTools::create_right_hand_side(dofs, quadrature, source, right_side);
    right_side *= step;
    before.vmult_add(right_side, solution);
    inverse.vmult(solution, right_side);
    watch(k * step, solution);
  }
}

} // namespace

int main() try {
  Triangulation<2> mesh;
  GridGenerator::hyper_cube(mesh, -1, 1);
  mesh.refine_global(3);
  DoFHandler<2> dofs(mesh);
  dofs.distribute_dofs(FE_Q<2>(4));
  FunctionParser<2> source;
  source.initialize("x,y,t", "t^3*exp(-3*((x - cos(6*t)/2)^2 + (y - sin(6*t)/2)^2))", {}, true);

  // Added: the problem, with the program's own source. The solver sets that function's time as it
  // needs, and puts it back.
  auto problem = ultradeal::Problem::on_mesh(mesh);
  const auto t = problem.add_time(0, 1);
  const auto u = problem.add_unknown("u");
  problem.add_equation(diff(u, t) == lap(u) + ultradeal::as_expression(source));
  problem.add_condition(0, ultradeal::natural);
  problem.add_initial_condition(u == 0);
  auto reference = ultradeal::solve<2>(problem, {.tolerance = 1e-7});

  for (const auto &[name, theta] : {std::pair("backward Euler", 1.), {"Crank-Nicolson", 0.5}}) {
    std::vector<double> errors;
    for (const int n_steps : {10, 20, 40}) {
      double error = 0;
      step_through(dofs, source, theta, n_steps, [&](double time, const Vector<double> &solution) {
        // Added: the reference follows the time, as any Function does.
        reference.set_time(time);
        error = std::max(error, ultradeal::compare(reference, dofs, solution).l2);
      });
      std::cout << name << ", " << n_steps << " steps: largest L2 error "
                << errors.emplace_back(error) << '\n';
    }
    std::cout << name << " has the order " << std::log2(errors[1] / errors[2]) << "\n\n";
  }
} catch (const std::exception &error) {
  std::cerr << error.what() << '\n';
  return 1;
}

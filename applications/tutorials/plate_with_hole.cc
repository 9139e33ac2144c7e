// A long plate with a round hole: finite elements around the hole, one spectral rectangle for the
// rest. The exact solution is the flow past a cylinder, so both halves can be checked.

#include <ultradeal/ultradeal.h>

#include <deal.II/base/function_parser.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/numerics/vector_tools.h>

#include <iostream>

int main() try {
  using namespace dealii;
  using ultradeal::Edge;

  // [-1, 1]^2 less a disk of radius 1/4. Ids 0 to 3 are left, right, bottom and top; 4 is the hole.
  Triangulation<2> mesh;
  GridGenerator::hyper_cube_with_cylindrical_hole(mesh, 0.25, 1, 0, 1, true);
  mesh.refine_global(2);

  ultradeal::Problem problem(ultradeal::Rectangle{0.5, 5, -1, 1});
  const auto [x, y] = problem.variables();
  const auto u = problem.add_unknown("u");
  const auto flow = x * (1 + 0.0625 / (x * x + y * y));
  problem.add_equation(lap(u) == 0);
  problem.add_condition(Edge::all, u == flow);

  // The rectangle's left edge lies in the mesh, and the mesh's boundary 1 in the rectangle.
  ultradeal::Coupling coupling(problem, {Edge::left}, mesh, 1);
  for (const types::boundary_id side : {0, 2, 3})
    coupling.add_condition(side, u == flow);
  coupling.add_condition(4, normal_derivative(u) == 0);

  const FunctionParser<2> exact("x*(1 + 0.0625/(x^2 + y^2))");
  double previous = 0;
  for (int level = 0; level < 3; ++level) {
    mesh.refine_global();
    const ultradeal::CoupledSolution solution = coupling.solve({.degree = 2});
    Vector<double> errors(mesh.n_active_cells());
    VectorTools::integrate_difference(*solution.mapping, *solution.dofs, solution.finite_element,
                                      exact, errors, QGauss<2>(4), VectorTools::L2_norm);
    const Point<2> probe(1.5, 0.2);
    std::cout << solution.dofs->n_dofs() << " unknowns, " << solution.n_iterations
              << " iterations: error in the rectangle "
              << std::abs(solution.spectral.value(probe) - exact.value(probe))
              << ", L2 error on the mesh " << errors.l2_norm();
    if (level > 0)
      std::cout << ", rate " << std::log2(previous / errors.l2_norm());
    std::cout << '\n';
    previous = errors.l2_norm();
  }
} catch (const std::exception &error) {
  std::cerr << error.what() << '\n';
  return 1;
}

// A reference for a problem that has no closed form: that of deal.II's step-8. A clamped square of
// an elastic solid is pushed to the right in two discs, and upward in a third. The lines that an
// ordinary program lacks are marked "Added".

#include "elasticity.h"

#include <ultradeal/ultradeal.h>

#include <deal.II/base/convergence_table.h>
#include <deal.II/base/function_parser.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/sparse_direct.h>
#include <deal.II/numerics/vector_tools_boundary.h>

#include <iostream>

int main() try {
  using namespace dealii;
  constexpr double lambda = 1;
  constexpr double mu = 1;
  Triangulation<2> mesh;
  GridGenerator::hyper_cube(mesh, -1, 1);
  mesh.refine_global(2);
  const MappingQ<2> mapping(1);
  const FESystem<2> fe(FE_Q<2>(1), 2);
  const FunctionParser<2> force("if((abs(x) - 0.5)^2 + y^2 < 0.04, 1, 0);"
                                "if(x^2 + y^2 < 0.04, 1, 0)");

  // Added: the problem, with vectors and tensors. The force is written again as a formula, since a
  // dealii::Function cannot tell the solver on which curves it jumps.
  auto problem = ultradeal::Problem::on_mesh(mesh);
  const auto variables = problem.variables();
  const auto disc = [&](double centre) {
    return pow(variables[0] - centre, 2) + pow(variables[1], 2) < 0.04;
  };
  const auto u = problem.add_vector_unknown("u");
  const auto stress = 2 * mu * sym(grad(u)) + lambda * div(u) * ultradeal::identity;
  problem.add_equation(-div(stress) ==
                       ultradeal::VectorExpression{{disc(-0.5) + disc(0.5), disc(0)}});
  problem.add_condition(0, u == 0);
  const auto reference = ultradeal::solve<2>(problem, {.tolerance = 1e-8});

  // Any number can be read off the reference. This one must balance the load, which is 0.08 pi.
  std::cout.precision(8);
  std::cout << "The supports carry "
            << reference.evaluate(boundary_integral(-(stress * problem.normal())[0])) << "\n\n";

  ConvergenceTable table;
  std::vector<double> h1_errors;
  for (int level = 0; level < 4; ++level) {
    mesh.refine_global();
    DoFHandler<2> dofs(mesh);
    dofs.distribute_dofs(fe);
    AffineConstraints<double> clamped;
    VectorTools::interpolate_boundary_values(dofs, 0, Functions::ZeroFunction<2>(2), clamped);
    clamped.close();
    const ElasticSystem system(mapping, dofs, clamped, lambda, mu, force);
    Vector<double> solution = system.right_side;
    SparseDirectUMFPACK().solve(system.matrix, solution);

    // Added: the error of the whole displacement, and with a mask that of its vertical part.
    const ultradeal::MeshErrors errors = ultradeal::compare(reference, dofs, solution);
    const ComponentMask vertical = fe.component_mask(FEValuesExtractors::Scalar(1));
    errors.add_to(table);
    table.add_value("L2 of u[1]", ultradeal::compare(reference, dofs, solution, vertical).l2);
    h1_errors.push_back(errors.h1);
  }
  table.set_scientific("L2 of u[1]", true);
  table.write_text(std::cout);
  std::cout.precision(3);
  std::cout << "\nH1 rate " << std::log2(h1_errors.rbegin()[1] / h1_errors.back()) << '\n';
} catch (const std::exception &error) {
  std::cerr << error.what() << '\n';
  return 1;
}

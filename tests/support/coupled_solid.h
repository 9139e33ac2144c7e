#pragma once

#include <ultradeal/ultradeal.h>

#include "support/continua.h"
#include "support/library.h"

#include <deal.II/base/function_parser.h>
#include <deal.II/grid/grid_generator.h>

namespace ultradeal::testing {

inline double error_on_mesh(const CoupledSolution &solution, const dealii::Function<2> &exact) {
  return compare(*solution.mapping, exact, *solution.dofs, solution.finite_element).l2;
}

/// A solid with a known displacement. The mesh is a ring out to the radius 0.6, with hanging nodes
/// and a traction on its hole. The region is a square with a hole of the given radius.
struct CoupledSolid {
  CoupledSolid(dealii::Triangulation<2> &mesh, double radius) {
    dealii::GridGenerator::hyper_shell(mesh, {0, 0}, 0.3, 0.6, 6, true);
    mesh.refine_global(1);
    for (const auto &cell : mesh.active_cell_iterators())
      if (cell->is_locally_owned() && cell->center()[0] > 0.1)
        cell->set_refine_flag();
    mesh.execute_coarsening_and_refinement();
    dealii::Triangulation<2> shape;
    dealii::GridGenerator::hyper_cube_with_cylindrical_hole(shape, radius, 1, 0, 1, true);
    Problem region = Problem::on_mesh(shape);
    const VectorExpression displacement = region.add_vector_unknown("u");
    const VectorExpression known = vector_of(sin(x + 2 * y), exp(x - y));
    const TensorExpression surplus = hooke(displacement - known, 2 + x, 1.5);
    region.add_equation(div(surplus) == 0);
    region.add_condition(Edge::all, displacement == known);
    region.set_exact_solution(displacement, known);
    coupling.emplace(region, 4, mesh, 1);
    coupling->add_condition(0, surplus * region.normal() == 0);
    exact = reference_solution(region);
  }

  std::optional<Coupling> coupling;
  std::shared_ptr<const dealii::Function<2>> exact;
};

} // namespace ultradeal::testing

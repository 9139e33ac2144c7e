// A spectral region inside a program's own solver. A square plate with a round hole is stretched.
// Finite elements take only a ring round the hole, where a program might add plasticity or a crack.
// The rest of the plate is a spectral region, which the ring feels as a spring on its outer rim: a
// Dirichlet-to-Neumann map. The lines that an ordinary program lacks are marked "Added".

#include "elasticity.h"

#include <ultradeal/ultradeal.h>

#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/precondition.h>
#include <deal.II/lac/solver_cg.h>

#include <iostream>

namespace {

using namespace dealii;

constexpr double lambda = 1.5;
constexpr double mu = 1;
constexpr double hole = 0.25;
constexpr double rim = 0.5;

/// Kirsch's displacement in an endless plate under a unit tension along x, in plane strain. It
/// gives the values on the square's sides, and lets the program check itself.
class Kirsch : public Function<2> {
public:
  Kirsch() : Function(2) {}

  double value(const Point<2> &p, unsigned int component) const override {
    const double kappa = (lambda + 3 * mu) / (lambda + mu);
    const double q = hole * hole / p.square();
    const double wave = 2 * q * (1 - q) * (4 * p[0] * p[0] / p.square() - (component == 0 ? 3 : 1));
    const double rest =
        component == 0 ? (kappa + 1) * (1 + 2 * q) : kappa - 3 + 2 * (1 - kappa) * q;
    return p[component] / (8 * mu) * (rest + wave);
  }
};

} // namespace

int main() try {
  // The ring has the boundary id 0 on the hole, which is free, and 1 on its rim.
  Triangulation<2> ring;
  GridGenerator::hyper_shell(ring, {0, 0}, hole, rim, 8, true);
  const MappingQ<2> mapping(2);
  const FESystem<2> fe(FE_Q<2>(2), 2);
  const Kirsch exact;

  // Added: the region, from a mesh that only describes its shape. Its sides have the ids 0 to 3.
  // The id 4 is the rim, which gets no condition.
  Triangulation<2> shape;
  GridGenerator::hyper_cube_with_cylindrical_hole(shape, rim, 1, 0, 1, true);
  auto region = ultradeal::Problem::on_mesh(shape);
  const auto u = region.add_vector_unknown("u");
  region.add_equation(div(2 * mu * sym(grad(u)) + lambda * div(u) * ultradeal::identity) == 0);
  for (const unsigned int k : {0, 1})
    region.add_condition(ultradeal::Edge::all, u[k] == ultradeal::as_expression(exact, k));

  for (double previous = 0; ring.n_levels() < 4;) {
    ring.refine_global();
    DoFHandler<2> dofs(ring);
    dofs.distribute_dofs(fe);
    AffineConstraints<double> none;
    none.close();
    ElasticSystem system(mapping, dofs, none, lambda, mu, Functions::ZeroFunction<2>(2));

    // Added: the region's stiffness and its load. Only they keep the ring from floating. The sum is
    // symmetric and definite, as the whole plate's matrix would be. The tolerance bounds the
    // region's largest error, at its clamped corners. The ring feels far less of it.
    const ultradeal::DirichletToNeumann plate(region, 4, mapping, dofs, 1, {.tolerance = 1e-3});
    const auto whole = linear_operator(system.matrix) + plate.as_linear_operator(system.right_side);
    plate.add_load(system.right_side);

    Vector<double> solution(dofs.n_dofs());
    ReductionControl control(5000, 0, 1e-11);
    PreconditionSSOR<> preconditioner;
    preconditioner.initialize(system.matrix);
    SolverCG<>(control).solve(whole, solution, system.right_side, preconditioner);

    // Added: the rest of the plate, as a dealii::Function.
    const ultradeal::Solution<double> outside = plate.solution(solution);

    const Point<2> probe(0.7, 0.4);
    const double error = ultradeal::compare(mapping, exact, dofs, solution).l2;
    std::cout << dofs.n_dofs() << " unknowns: error in the region "
              << std::abs(outside.value(probe) - exact.value(probe, 0)) << ", L2 error on the ring "
              << error;
    if (previous > 0)
      std::cout << ", rate " << std::log2(previous / error);
    std::cout << '\n';
    previous = error;
  }
} catch (const std::exception &error) {
  std::cerr << error.what() << '\n';
  return 1;
}

#include "dealii/finite_elements/linear_systems.h"

#include "dealii/host/collective.h"

#include <deal.II/base/mpi.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparsity_tools.h>
#include <deal.II/lac/trilinos_precondition.h>
#include <deal.II/lac/trilinos_solver.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_vector.h>

namespace ultradeal::internal {

namespace {

namespace trilinos = dealii::TrilinosWrappers;
namespace mpi = dealii::Utilities::MPI;

/// Near rounding error, so that the error of the mesh is all that is left.
constexpr double reduction = 1e-13;
constexpr unsigned int most_iterations = 2000;
constexpr unsigned int restart_length = 100;

} // namespace

IterativeSolution solve_by_multigrid(const dealii::Mapping<2> &mapping,
                                     const dealii::DoFHandler<2> &dofs, const ScalarForm &form,
                                     MPI_Comm communicator) {
  NodalValues given;
  collectively(communicator, [&] { given = dirichlet_values(mapping, dofs, form); });
  const dealii::AffineConstraints<double> constraints = make_constraints(dofs, given);
  const dealii::IndexSet &owned = dofs.locally_owned_dofs();
  const dealii::IndexSet relevant = dealii::DoFTools::extract_locally_relevant_dofs(dofs);
  dealii::DynamicSparsityPattern pattern(relevant);
  dealii::DoFTools::make_sparsity_pattern(dofs, pattern, constraints, false);
  dealii::SparsityTools::distribute_sparsity_pattern(pattern, owned, communicator, relevant);
  trilinos::SparseMatrix matrix;
  matrix.reinit(owned, owned, pattern, communicator);
  trilinos::MPI::Vector right_side(owned, communicator);
  trilinos::MPI::Vector solution(owned, communicator);

  OperatorTraits traits;
  collectively(communicator, [&] {
    traits = assemble(mapping, dofs, form, [&](const LocalSystem &local) {
      constraints.distribute_local_to_global(local.matrix, local.right_side, local.indices, matrix,
                                             right_side);
    });
  });
  matrix.compress(dealii::VectorOperation::add);
  right_side.compress(dealii::VectorOperation::add);
  require_fixed_constant(mpi::logical_or(traits.fixes_constant, communicator));
  const bool is_hard = mpi::logical_or(!traits.is_symmetric || !traits.is_definite, communicator);

  trilinos::PreconditionAMG::AdditionalData settings;
  settings.elliptic = !is_hard;
  settings.higher_order_elements = dofs.get_fe().degree > 1;
  settings.smoother_type = is_hard ? "ILU" : "Chebyshev";
  trilinos::PreconditionAMG multigrid;
  multigrid.initialize(matrix, settings);

  // AztecOO has absolute thresholds, so the system is solved for a right side of norm 1.
  const double norm = right_side.l2_norm();
  dealii::SolverControl control(most_iterations, reduction, false, false);
  if (norm > 0) {
    right_side /= norm;
    try {
      if (is_hard)
        trilinos::SolverGMRES(control, trilinos::SolverGMRES::AdditionalData(false, restart_length))
            .solve(matrix, solution, right_side, multigrid);
      else
        trilinos::SolverCG(control).solve(matrix, solution, right_side, multigrid);
    } catch (const dealii::ExceptionBase &) {
      // AztecOO also gives up at rounding level, so the residual decides.
    }
    trilinos::MPI::Vector residual(owned, communicator);
    const double left = matrix.residual(residual, solution, right_side);
    if (!(left <= 10 * reduction + 10 * epsilon * matrix.linfty_norm() * solution.l2_norm()) ||
        !(left < 1e-6))
      throw ExcUnresolved(
          fmt::format("Algebraic multigrid left a residual of {:.1e}. It suits definite problems; "
                      "try the direct linear solver on one process.",
                      left));
    solution *= norm;
  }
  constraints.distribute(solution);
  return {{solution.begin(), solution.end()},
          norm > 0 && control.last_step() <= most_iterations ? control.last_step() : 0};
}

} // namespace ultradeal::internal

#pragma once

#include <ultradeal/finite_element_solver.h>

#include "dealii/finite_elements/assembly.h"

#include <deal.II/lac/sparse_direct.h>

namespace ultradeal::internal {

/// A serial system, factored by UMFPACK once for any values on one boundary that has no condition
/// in the form. It refers to the DoFHandler.
class DirectSystem {
public:
  DirectSystem(const dealii::Mapping<2> &mapping, const dealii::DoFHandler<2> &dofs,
               const ScalarForm &form, std::vector<DofIndex> open_nodes = {});

  /// With a value for each of the open nodes. The form's own Dirichlet data come first.
  dealii::Vector<double> solve(const std::vector<double> &open_values = {}) const;

private:
  const dealii::DoFHandler<2> &dofs;
  NodalValues given;
  std::vector<DofIndex> open_nodes;
  dealii::SparseDirectUMFPACK factors;
  /// The right side but for the cells with a constrained node, which are kept to be added anew.
  dealii::Vector<double> inner_right_side;
  std::vector<LocalSystem> constrained_cells;
};

struct IterativeSolution {
  /// The entries that this process owns, in the order of their indices.
  std::vector<double> owned;
  unsigned int n_iterations;
};

/// By Trilinos: conjugate gradients or GMRES, with algebraic multigrid. Collective.
/// Throws ExcUnresolved if it does not converge.
IterativeSolution solve_by_multigrid(const dealii::Mapping<2> &mapping,
                                     const dealii::DoFHandler<2> &dofs, const ScalarForm &form,
                                     MPI_Comm communicator);

/// Throws unless the operator determines the constant in the solution.
void require_fixed_constant(bool is_fixed);

} // namespace ultradeal::internal

#include "dealii/finite_elements/linear_systems.h"

#include "expression/input_error.h"

#include <deal.II/dofs/dof_tools.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparse_matrix.h>

namespace ultradeal::internal {

void require_fixed_constant(bool is_fixed) {
  if (!is_fixed)
    throw InputError(
        "the finite-element solver does not take a problem that is fixed only up to a constant.")
        .in("Problem/Conditions");
}

DirectSystem::DirectSystem(const dealii::Mapping<2> &mapping, const dealii::DoFHandler<2> &dofs,
                           const ScalarForm &form, std::vector<DofIndex> open)
    : dofs(dofs), given(dirichlet_values(mapping, dofs, form)), open_nodes(std::move(open)),
      inner_right_side(dofs.n_dofs()) {
  NodalValues fixed = given;
  for (const DofIndex node : open_nodes)
    fixed.emplace(node, 0);
  const dealii::AffineConstraints<double> constraints = make_constraints(dofs, fixed);
  dealii::SparsityPattern pattern;
  {
    dealii::DynamicSparsityPattern growing(dofs.n_dofs());
    dealii::DoFTools::make_sparsity_pattern(dofs, growing, constraints, false);
    pattern.copy_from(growing);
  }
  dealii::SparseMatrix<double> matrix(pattern);
  const OperatorTraits traits = assemble(mapping, dofs, form, [&](const LocalSystem &local) {
    constraints.distribute_local_to_global(local.matrix, local.indices, matrix);
    if (std::ranges::any_of(local.indices,
                            [&](DofIndex index) { return constraints.is_constrained(index); }))
      constrained_cells.push_back(local);
    else
      inner_right_side.add(local.indices, local.right_side);
  });
  require_fixed_constant(traits.fixes_constant);
  try {
    factors.initialize(matrix);
  } catch (const dealii::SparseDirectUMFPACK::ExcUMFPACKError &) {
    throw ExcSingular("UMFPACK cannot factor the finite-element matrix: it is singular, or too "
                      "large for the memory.");
  }
}

dealii::Vector<double> DirectSystem::solve(const std::vector<double> &open_values) const {
  NodalValues fixed = given;
  for (std::size_t k = 0; k < open_nodes.size(); ++k)
    fixed.emplace(open_nodes[k], open_values.at(k));
  const dealii::AffineConstraints<double> constraints = make_constraints(dofs, fixed);
  dealii::Vector<double> solution = inner_right_side;
  for (const LocalSystem &local : constrained_cells)
    constraints.distribute_local_to_global(local.right_side, local.indices, solution, local.matrix);
  factors.solve(solution);
  constraints.distribute(solution);
  return solution;
}

} // namespace ultradeal::internal

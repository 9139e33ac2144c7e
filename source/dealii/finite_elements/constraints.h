#pragma once

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/lac/affine_constraints.h>

namespace ultradeal::internal {

/// They are still open for more.
inline dealii::AffineConstraints<double>
hanging_node_constraints(const dealii::DoFHandler<2> &dofs) {
  const dealii::IndexSet relevant = dealii::DoFTools::extract_locally_relevant_dofs(dofs);
#if DEAL_II_VERSION_GTE(9, 6, 0)
  dealii::AffineConstraints<double> constraints(dofs.locally_owned_dofs(), relevant);
#else
  dealii::AffineConstraints<double> constraints(relevant);
#endif
  dealii::DoFTools::make_hanging_node_constraints(dofs, constraints);
  return constraints;
}

} // namespace ultradeal::internal

#pragma once

#include "dealii/finite_elements/scalar_form.h"

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/mapping.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/full_matrix.h>
#include <deal.II/lac/vector.h>

namespace ultradeal::internal {

using DofIndex = dealii::types::global_dof_index;
using NodalValues = std::map<DofIndex, double>;

/// The contribution of a cell or a face.
struct LocalSystem {
  dealii::FullMatrix<double> matrix;
  dealii::Vector<double> right_side;
  std::vector<DofIndex> indices;
};

/// What the assembly saw of the operator on this process.
struct OperatorTraits {
  bool is_symmetric = true;
  /// No term in u itself is negative.
  bool is_definite = true;
  /// Whether any term in u itself, or any Dirichlet boundary, rules out adding a constant.
  bool fixes_constant = false;
};

/// Passes the contribution of each locally owned cell, and of its natural boundaries, to `add`.
/// A boundary without a condition in the form is left to the caller's constraints.
OperatorTraits assemble(const dealii::Mapping<2> &mapping, const dealii::DoFHandler<2> &dofs,
                        const ScalarForm &form,
                        const std::function<void(const LocalSystem &)> &add);

struct BoundaryNodes {
  std::vector<DofIndex> indices;
  Grid points;
};

/// The nodes on one boundary, in all cells that are not artificial.
BoundaryNodes boundary_nodes(const dealii::Mapping<2> &mapping, const dealii::DoFHandler<2> &dofs,
                             dealii::types::boundary_id id);

NodalValues dirichlet_values(const dealii::Mapping<2> &mapping, const dealii::DoFHandler<2> &dofs,
                             const ScalarForm &form);

/// The hanging nodes, and these values.
dealii::AffineConstraints<double> make_constraints(const dealii::DoFHandler<2> &dofs,
                                                   const NodalValues &values);

} // namespace ultradeal::internal

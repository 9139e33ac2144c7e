#pragma once

#include "dealii/finite_elements/sparse_solvers.h"
#include "elements/element_form.h"

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/lac/affine_constraints.h>

namespace ultradeal::internal {

/// Conjugate gradients with geometric multigrid, both free of matrices, as in deal.II's step-37.
/// It solves for the form's term over the cells, with the sign that makes that definite. The mesh
/// must be refined uniformly, and its faces with prescribed values have the boundary id 1. `levels`
/// are the patches of each level. It is null unless diffusion_coefficients() takes them all, and
/// refers to the DoFHandler.
template <int Dim>
std::unique_ptr<SparseSolver<double>> make_matrix_free_solver(const ElementForm &form,
                                                              const std::vector<Mesh> &levels,
                                                              dealii::DoFHandler<Dim> &dofs);

} // namespace ultradeal::internal

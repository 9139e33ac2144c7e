// The ordinary part of two tutorials: the finite-element equations of an isotropic solid.

#pragma once

#include <deal.II/base/function.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparse_matrix.h>

/// For -div(2 mu sym(grad u) + lambda div(u) I) = force. A boundary without constraints is free.
struct ElasticSystem {
  ElasticSystem(const dealii::Mapping<2> &mapping, const dealii::DoFHandler<2> &dofs,
                const dealii::AffineConstraints<double> &constraints, double lambda, double mu,
                const dealii::Function<2> &force)
      : right_side(dofs.n_dofs()) {
    using namespace dealii;
    DynamicSparsityPattern entries(dofs.n_dofs());
    DoFTools::make_sparsity_pattern(dofs, entries, constraints);
    pattern.copy_from(entries);
    matrix.reinit(pattern);
    const FiniteElement<2> &fe = dofs.get_fe();
    FEValues<2> values(mapping, fe, QGauss<2>(fe.degree + 1),
                       update_values | update_gradients | update_quadrature_points |
                           update_JxW_values);
    const auto &displacement = values[FEValuesExtractors::Vector(0)];
    std::vector<types::global_dof_index> indices(fe.n_dofs_per_cell());
    std::vector<SymmetricTensor<2, 2>> strains(indices.size());
    for (const auto &cell : dofs.active_cell_iterators()) {
      values.reinit(cell);
      FullMatrix<double> stiffness(indices.size());
      Vector<double> load(indices.size());
      for (const unsigned int q : values.quadrature_point_indices()) {
        for (const unsigned int i : values.dof_indices())
          strains[i] = displacement.symmetric_gradient(i, q);
        for (const unsigned int i : values.dof_indices()) {
          const SymmetricTensor<2, 2> stress =
              2 * mu * strains[i] + lambda * trace(strains[i]) * unit_symmetric_tensor<2>();
          for (const unsigned int j : values.dof_indices())
            stiffness(j, i) += stress * strains[j] * values.JxW(q);
          load(i) +=
              force.value(values.quadrature_point(q), fe.system_to_component_index(i).first) *
              values.shape_value(i, q) * values.JxW(q);
        }
      }
      cell->get_dof_indices(indices);
      constraints.distribute_local_to_global(stiffness, load, indices, matrix, right_side);
    }
  }

  dealii::SparsityPattern pattern;
  dealii::SparseMatrix<double> matrix;
  dealii::Vector<double> right_side;
};

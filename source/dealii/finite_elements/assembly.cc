#include "dealii/finite_elements/assembly.h"

#include "algebra/lapack.h"
#include "dealii/finite_elements/constraints.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_values.h>

namespace ultradeal::internal {

namespace {

using ActiveCell = dealii::DoFHandler<2>::active_cell_iterator;

/// Coefficients are evaluated for about this many points at a time.
constexpr std::size_t points_at_once = 1 << 16;

/// A first-order term this small beside the second-order one is what div(a grad u) cancels to.
constexpr double negligible_drift = 1e-12;

template <typename Points>
void append(std::array<std::vector<double>, 2> &coordinates, const Points &points) {
  for (const auto &point : points)
    for (const int axis : {0, 1})
      coordinates[axis].push_back(point[axis]);
}

Grid as_grid(const std::array<std::vector<double>, 2> &coordinates) {
  return {Vector<double>::Map(coordinates[0].data(), std::ssize(coordinates[0])),
          Vector<double>::Map(coordinates[1].data(), std::ssize(coordinates[1]))};
}

class Assembler {
public:
  Assembler(const dealii::Mapping<2> &mapping, const dealii::FiniteElement<2> &fe,
            const ScalarForm &form, const std::function<void(const LocalSystem &)> &add)
      : mapping(mapping), fe(fe), form(form), add(add),
        n_dofs(fe.n_dofs_per_cell()), local{dealii::FullMatrix<double>(n_dofs),
                                            dealii::Vector<double>(n_dofs),
                                            std::vector<DofIndex>(n_dofs)} {}

  /// The integrals are one matrix product: the test functions and their gradients, times the
  /// weighted operator on the trial functions.
  void add_cells(const std::vector<ActiveCell> &cells) {
    const dealii::QGauss<2> quadrature(fe.degree + 1);
    dealii::FEValues<2> places(mapping, fe, quadrature, dealii::update_quadrature_points);
    dealii::FEValues<2> values(mapping, fe, quadrature,
                               dealii::update_values | dealii::update_gradients |
                                   dealii::update_JxW_values);
    const Index n = quadrature.size();
    Matrix<double> test(3 * n, n_dofs);
    Matrix<double> trial(3 * n, n_dofs);
    const std::size_t batch = points_at_once / n + 1;
    for (std::size_t first = 0; first < cells.size(); first += batch) {
      const std::size_t count = std::min(batch, cells.size() - first);
      std::array<std::vector<double>, 2> points;
      for (std::size_t k = 0; k < count; ++k) {
        places.reinit(cells[first + k]);
        append(points, places.get_quadrature_points());
      }
      const VolumeTerms t = form.volume_terms(as_grid(points));
      note(t.c, t.b_x.cwiseAbs() + t.b_y.cwiseAbs(),
           max_norm(t.k_xx + t.k_yy) / form.problem().box[0].half_width());
      for (Index k = 0; k < static_cast<Index>(count); ++k) {
        values.reinit(cells[first + k]);
        local.right_side = 0;
        for (Index i = 0; i < n_dofs; ++i)
          for (Index q = 0, p = k * n; q < n; ++q, ++p) {
            const double weight = values.JxW(q);
            const double u = test(q, i) = values.shape_value(i, q);
            const double u_x = test(n + q, i) = values.shape_grad(i, q)[0];
            const double u_y = test(2 * n + q, i) = values.shape_grad(i, q)[1];
            trial(q, i) = weight * (t.c[p] * u + t.b_x[p] * u_x + t.b_y[p] * u_y);
            trial(n + q, i) = weight * (t.k_xx[p] * u_x + t.k_xy[p] * u_y);
            trial(2 * n + q, i) = weight * (t.k_xy[p] * u_x + t.k_yy[p] * u_y);
            local.right_side[i] += weight * t.f[p] * u;
          }
        finish(cells[first + k], test, trial);
      }
    }
  }

  void add_faces(dealii::types::boundary_id id,
                 const std::vector<std::pair<ActiveCell, unsigned int>> &faces) {
    const dealii::QGauss<1> quadrature(fe.degree + 1);
    dealii::FEFaceValues<2> values(
        mapping, fe, quadrature,
        dealii::update_values | dealii::update_gradients | dealii::update_JxW_values |
            dealii::update_quadrature_points | dealii::update_normal_vectors);
    std::array<std::vector<double>, 2> points;
    std::array<std::vector<double>, 2> normals;
    for (const auto &[cell, face] : faces) {
      values.reinit(cell, face);
      append(points, values.get_quadrature_points());
      append(normals, values.get_normal_vectors());
    }
    const FaceTerms t = form.face_terms(id, as_grid(points), as_grid(normals));
    note(t.transfer, t.drift, 0);
    const Index n = quadrature.size();
    Matrix<double> test(n, n_dofs);
    Matrix<double> trial(n, n_dofs);
    for (Index k = 0; k < std::ssize(faces); ++k) {
      values.reinit(faces[k].first, faces[k].second);
      local.right_side = 0;
      for (Index i = 0; i < n_dofs; ++i)
        for (Index q = 0, p = k * n; q < n; ++q, ++p) {
          const double u = test(q, i) = values.shape_value(i, q);
          const double u_s = values.shape_grad(i, q)[1] * normals[0][p] -
                             values.shape_grad(i, q)[0] * normals[1][p];
          trial(q, i) = values.JxW(q) * (t.transfer[p] * u - t.drift[p] * u_s);
          local.right_side[i] += values.JxW(q) * t.flux[p] * u;
        }
      finish(faces[k].first, test, trial);
    }
  }

  OperatorTraits traits;

private:
  void note(const Vector<double> &reaction, const Vector<double> &drift, double scale) {
    traits.is_symmetric = traits.is_symmetric && max_norm(drift) <= negligible_drift * scale;
    traits.is_definite = traits.is_definite && reaction.minCoeff() >= 0;
    traits.fixes_constant = traits.fixes_constant || !reaction.isZero(0);
  }

  void finish(const ActiveCell &cell, const Matrix<double> &test, const Matrix<double> &trial) {
    // FullMatrix is stored by rows, so it is the transpose that is computed.
    gemm<double>(1, trial, Form::transposed, test, Form::plain, 0,
                 Matrix<double>::Map(&local.matrix(0, 0), n_dofs, n_dofs));
    cell->get_dof_indices(local.indices);
    add(local);
  }

  const dealii::Mapping<2> &mapping;
  const dealii::FiniteElement<2> &fe;
  const ScalarForm &form;
  const std::function<void(const LocalSystem &)> &add;
  Index n_dofs;
  LocalSystem local;
};

} // namespace

OperatorTraits assemble(const dealii::Mapping<2> &mapping, const dealii::DoFHandler<2> &dofs,
                        const ScalarForm &form,
                        const std::function<void(const LocalSystem &)> &add) {
  Assembler assembler(mapping, dofs.get_fe(), form, add);
  std::vector<ActiveCell> cells;
  std::map<dealii::types::boundary_id, std::vector<std::pair<ActiveCell, unsigned int>>> faces;
  for (const ActiveCell &cell : dofs.active_cell_iterators())
    if (cell->is_locally_owned()) {
      cells.push_back(cell);
      for (const unsigned int face : cell->face_indices())
        if (cell->at_boundary(face))
          faces[cell->face(face)->boundary_id()].emplace_back(cell, face);
    }
  assembler.add_cells(cells);
  for (const auto &[id, list] : faces)
    if (form.has_condition(id) && !form.is_dirichlet(id))
      assembler.add_faces(id, list);
    else
      assembler.traits.fixes_constant = true;
  return assembler.traits;
}

BoundaryNodes boundary_nodes(const dealii::Mapping<2> &mapping, const dealii::DoFHandler<2> &dofs,
                             dealii::types::boundary_id id) {
  const dealii::FiniteElement<2> &fe = dofs.get_fe();
  dealii::FEFaceValues<2> places(mapping, fe,
                                 dealii::Quadrature<1>(fe.get_unit_face_support_points()),
                                 dealii::update_quadrature_points);
  std::vector<DofIndex> on_face(fe.n_dofs_per_face());
  std::vector<DofIndex> indices;
  std::array<std::vector<double>, 2> points;
  for (const ActiveCell &cell : dofs.active_cell_iterators())
    for (const unsigned int face : cell->face_indices())
      if (!cell->is_artificial() && cell->at_boundary(face) &&
          cell->face(face)->boundary_id() == id) {
        places.reinit(cell, face);
        append(points, places.get_quadrature_points());
        cell->face(face)->get_dof_indices(on_face);
        indices.insert(indices.end(), on_face.begin(), on_face.end());
      }
  return {indices, as_grid(points)};
}

NodalValues dirichlet_values(const dealii::Mapping<2> &mapping, const dealii::DoFHandler<2> &dofs,
                             const ScalarForm &form) {
  NodalValues values;
  for (const dealii::types::boundary_id id : form.dirichlet_ids()) {
    const BoundaryNodes nodes = boundary_nodes(mapping, dofs, id);
    const Vector<double> data = form.dirichlet_values(id, nodes.points);
    for (Index k = 0; k < data.size(); ++k)
      values[nodes.indices[k]] = data[k];
  }
  return values;
}

dealii::AffineConstraints<double> make_constraints(const dealii::DoFHandler<2> &dofs,
                                                   const NodalValues &values) {
  dealii::AffineConstraints<double> constraints = hanging_node_constraints(dofs);
  for (const auto &[index, value] : values)
    if (!constraints.is_constrained(index)) {
      constraints.add_line(index);
      constraints.set_inhomogeneity(index, value);
    }
  constraints.close();
  return constraints;
}

} // namespace ultradeal::internal

#include "dealii/finite_elements/trace.h"

#include "chebyshev/transform.h"
#include "expression/input_error.h"

#include <deal.II/fe/fe.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/grid/grid_tools_cache.h>

namespace ultradeal::internal {

namespace {

/// Points for each term of the series, and for each node along a side of the mesh.
constexpr Index oversampling = 8;

} // namespace

EdgeProjection::EdgeProjection(const dealii::Mapping<2> &mapping, const dealii::DoFHandler<2> &dofs,
                               const Box &box, int edge, Index n_terms)
    : n_terms(n_terms) {
  const dealii::FiniteElement<2> &fe = dofs.get_fe();
  const dealii::GridTools::Cache<2> cache(dofs.get_triangulation(), mapping);
  const int across = edge / 2;
  const Index n_points =
      fast_size(oversampling * std::max(n_terms, static_cast<Index>(std::sqrt(dofs.n_dofs()))));
  weights.resize(fe.n_dofs_per_cell(), n_points);
  dealii::Triangulation<2>::active_cell_iterator hint;
  for (const double coordinate : chebyshev_points(n_points, box[1 - across])) {
    dealii::Point<2> point;
    point[across] = edge % 2 == 0 ? box[across].low : box[across].high;
    point[1 - across] = coordinate;
    const auto [cell, unit_point] =
        dealii::GridTools::find_active_cell_around_point(cache, point, hint);
    if (cell.state() != dealii::IteratorState::valid)
      throw InputError("the mesh must cover the rectangle's edge {}, but misses ({:.6g}, {:.6g}).",
                       edge_names.at(edge), point[0], point[1]);
    hint = cell;
    for (unsigned int k = 0; k < fe.n_dofs_per_cell(); ++k)
      weights(k, std::ssize(nodes)) = fe.shape_value(k, unit_point);
    nodes.emplace_back(fe.n_dofs_per_cell());
    dealii::DoFHandler<2>::active_cell_iterator(&cell->get_triangulation(), cell->level(),
                                                cell->index(), &dofs)
        ->get_dof_indices(nodes.back());
  }
}

Vector<double> EdgeProjection::operator()(const dealii::Vector<double> &function) const {
  Matrix<double> values = Matrix<double>::Zero(weights.cols(), 1);
  for (Index p = 0; p < weights.cols(); ++p)
    for (Index k = 0; k < weights.rows(); ++k)
      values(p) += weights(k, p) * function[nodes[p][k]];
  return to_coefficients(std::move(values)).topRows(n_terms);
}

} // namespace ultradeal::internal

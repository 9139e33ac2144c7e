#include "dealii/finite_elements/nodal_function.h"

#include <deal.II/base/quadrature_lib.h>

namespace ultradeal::internal {

NodalFunction::NodalFunction(const Box &box, Size n_cells, unsigned int degree)
    : box(box), n_cells(n_cells), degree(degree),
      nodal_values(Matrix<double>::Zero(n_cells[0] * degree + 1, n_cells[1] * degree + 1)),
      basis(dealii::Polynomials::generate_complete_Lagrange_basis(
          dealii::QGaussLobatto<1>(degree + 1).get_points())) {}

std::pair<Index, Vector<double>> NodalFunction::locate(int axis, double coordinate,
                                                       unsigned int order) const {
  const auto count = static_cast<double>(n_cells[axis]);
  const double place = (box[axis].to_reference(coordinate) + 1) / 2 * count;
  const double cell = std::clamp(std::floor(place), 0., count - 1);
  std::vector<double> derivatives(order + 1);
  Vector<double> weights(degree + 1);
  for (unsigned int k = 0; k <= degree; ++k) {
    basis[k].value(place - cell, derivatives);
    weights[k] = derivatives[order];
  }
  return {static_cast<Index>(cell) * degree,
          weights * std::pow(count / (2 * box[axis].half_width()), order)};
}

Matrix<double> NodalFunction::real_values(const Grid &grid, Orders orders) const {
  std::vector<std::pair<Index, Vector<double>>> in_x;
  Index first = nodal_values.rows();
  Index end = 0;
  for (const double x : grid[0]) {
    in_x.push_back(locate(0, x, orders[0]));
    first = std::min(first, in_x.back().first);
    end = std::max(end, in_x.back().first + degree + 1);
  }
  Matrix<double> result(grid[0].size(), grid[1].size());
  for (Index j = 0; j < result.cols() && end > first; ++j) {
    const auto [node, weights] = locate(1, grid[1][j], orders[1]);
    const Vector<double> line =
        nodal_values.block(first, node, end - first, degree + 1).lazyProduct(weights);
    for (Index i = 0; i < result.rows(); ++i)
      result(i, j) = line.segment(in_x[i].first - first, degree + 1).dot(in_x[i].second);
  }
  return result;
}

std::array<Grid, 2> NodalFunction::quadrature(unsigned int n_each) const {
  const dealii::QGauss<1> rule(n_each);
  std::array<Grid, 2> result;
  for (const int axis : {0, 1}) {
    const double width = 2 * box[axis].half_width() / static_cast<double>(n_cells[axis]);
    result[0][axis] = Vector<double>::NullaryExpr(n_cells[axis] * n_each, [&](Index k) {
      const Index cell = k / n_each;
      return box[axis].low + width * (static_cast<double>(cell) + rule.point(k % n_each)[0]);
    });
    result[1][axis] = Vector<double>::NullaryExpr(
        n_cells[axis] * n_each, [&](Index k) { return width * rule.weight(k % n_each); });
  }
  return result;
}

} // namespace ultradeal::internal

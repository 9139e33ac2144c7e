#include "dealii/finite_elements/nodal_function.h"

#include <deal.II/base/quadrature_lib.h>

#include <numeric>
#include <set>

namespace ultradeal::internal {

MeshLines mesh_lines(const std::vector<Box> &rectangles, unsigned int refinements) {
  constexpr double most_coarse_cells = 16;
  std::array<std::set<double>, 2> edges;
  double shortest = infinity;
  const Box bounds = BoxIndex(rectangles).bounds();
  for (const int axis : {0, 1}) {
    for (const Box &box : rectangles)
      for (const double end : {box[axis].low, box[axis].high})
        if (const auto next = edges[axis].lower_bound(end - bounds[axis].slack());
            next == edges[axis].end() || *next > end + bounds[axis].slack())
          edges[axis].insert(end);
    for (auto low = edges[axis].begin(), high = std::next(low); high != edges[axis].end();
         low = high++)
      shortest = std::min(shortest, *high - *low);
  }
  MeshLines lines;
  for (const int axis : {0, 1}) {
    lines[axis] = {*edges[axis].begin()};
    for (auto low = edges[axis].begin(), high = std::next(low); high != edges[axis].end();
         low = high++) {
      const Index count = std::lround(std::min((*high - *low) / shortest, most_coarse_cells))
                          << refinements;
      for (Index k = 1; k <= count; ++k)
        lines[axis].push_back(
            std::lerp(*low, *high, static_cast<double>(k) / static_cast<double>(count)));
    }
  }
  return lines;
}

NodalFunction::NodalFunction(const std::vector<Box> &rectangles, MeshLines given,
                             unsigned int degree)
    : rectangles(rectangles), domain(rectangles), lines(std::move(given)), degree(degree),
      nodal_values(Matrix<double>::Zero((std::ssize(lines[0]) - 1) * degree + 1,
                                        (std::ssize(lines[1]) - 1) * degree + 1)),
      basis(dealii::Polynomials::generate_complete_Lagrange_basis(
          dealii::QGaussLobatto<1>(degree + 1).get_points())) {}

Index NodalFunction::cell_at(int axis, double coordinate) const {
  return std::upper_bound(lines[axis].begin() + 1, lines[axis].end() - 1, coordinate) -
         lines[axis].begin() - 1;
}

std::size_t NodalFunction::count_nodes() const {
  Matrix<double> used = Matrix<double>::Zero(nodal_values.rows(), nodal_values.cols());
  for (Index j = 0; j + 1 < std::ssize(lines[1]); ++j)
    for (Index i = 0; i + 1 < std::ssize(lines[0]); ++i)
      if (domain.find(std::midpoint(lines[0][i], lines[0][i + 1]),
                      std::midpoint(lines[1][j], lines[1][j + 1])))
        used.block(i * degree, j * degree, degree + 1, degree + 1).setOnes();
  return static_cast<std::size_t>(used.sum());
}

Matrix<double> NodalFunction::masked(Matrix<double> values, const Grid &grid,
                                     double outside) const {
  for (Index j = 0; j < values.cols() && rectangles.size() > 1; ++j)
    for (Index i = 0; i < values.rows(); ++i)
      if (!domain.find(grid[0][i], grid[1][j]))
        values(i, j) = outside;
  return values;
}

std::pair<Index, Vector<double>> NodalFunction::locate(int axis, double coordinate,
                                                       unsigned int order) const {
  const Index cell = cell_at(axis, coordinate);
  const double width = lines[axis][cell + 1] - lines[axis][cell];
  std::vector<double> derivatives(order + 1);
  Vector<double> weights(degree + 1);
  for (unsigned int k = 0; k <= degree; ++k) {
    basis[k].value((coordinate - lines[axis][cell]) / width, derivatives);
    weights[k] = derivatives[order];
  }
  return {cell * degree, weights / std::pow(width, order)};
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
    const Index count = (std::ssize(lines[axis]) - 1) * n_each;
    const auto width = [&](Index k) {
      return lines[axis][k / n_each + 1] - lines[axis][k / n_each];
    };
    result[0][axis] = Vector<double>::NullaryExpr(count, [&](Index k) {
      return lines[axis][k / n_each] + width(k) * rule.point(k % n_each)[0];
    });
    result[1][axis] = Vector<double>::NullaryExpr(
        count, [&](Index k) { return width(k) * rule.weight(k % n_each); });
  }
  return result;
}

} // namespace ultradeal::internal

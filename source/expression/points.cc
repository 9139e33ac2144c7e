#include "expression/points.h"
#include "algebra/arrays.h"
#include "expression/input_error.h"
#include "expression/pull_back.h"

namespace ultradeal::internal {

namespace {

Vector<double> frame_values(const Chart &chart, const Stations &grid, const Node &leaf) {
  const Grid velocity = chart.on(grid, leaf.orders);
  const Eigen::ArrayXd speed = (velocity[0].array().square() + velocity[1].array().square()).sqrt();
  if (static_cast<FramePart>(leaf.index) == FramePart::curvature) {
    const Grid bend = chart.on(grid, {2 * leaf.orders[0], 2 * leaf.orders[1]});
    return (velocity[0].cwiseProduct(bend[1]) - velocity[1].cwiseProduct(bend[0])).array() /
           speed.cube();
  }
  // The second axis is a quarter turn from the first.
  if (leaf.orders[0] > 0)
    return velocity[leaf.index].array() / speed;
  return (leaf.index == 0 ? 1 : -1) * velocity[1 - leaf.index].array() / speed;
}

} // namespace

Points::Points(const Chart &chart, Stations grid) {
  Grid lines;
  for (int axis = 0; axis < most_axes && !chart.is_mapped(); ++axis)
    lines[axis] = Vector<double>::NullaryExpr(
        std::ssize(grid[axis]), [&](Index k) { return chart.coordinate(axis, grid[axis][k]); });
  Grid::operator=(chart.is_mapped() ? chart.on(grid) : listed(lines));
  if (chart.is_mapped())
    grids.emplace_back(&chart, std::move(grid));
}

Vector<double> Points::values_of(const Node &leaf) const {
  if (cell_values)
    return cell_values(leaf);
  if (grids.empty())
    throw InputError(
        "material has no value here. It can stand in equations, conditions and quantities.");
  Vector<double> values(count());
  for (Index first = 0; const auto &[chart, grid] : grids) {
    auto own = values.segment(first, std::ssize(grid[0]) * std::ssize(grid[1]));
    if (leaf.kind == Kind::material)
      own.setConstant(chart->material);
    else if (leaf.orders == Orders{})
      own = chart->on(chart->inside(grid, chart->inset))[leaf.index];
    else
      own = leaf.kind == Kind::chart ? chart->on(grid, leaf.orders)[leaf.index]
                                     : frame_values(*chart, grid, leaf);
    first += own.size();
  }
  return values;
}

Vector<double> Points::area_elements() const {
  Vector<double> elements = Vector<double>::Ones(count());
  for (Index first = 0; const auto &[chart, grid] : grids) {
    const Vector<double> own = chart->jacobians(grid);
    elements.segment(std::exchange(first, first + own.size()), own.size()) = own;
  }
  return elements;
}

Lattice::Lattice(const Chart &chart, Stations grid, bool may_jump) {
  double size = may_jump ? diameter(chart.box) : 0;
  for (const Station &x : {grid[0].front(), grid[0].back()})
    for (const Station &y : {grid[1].front(), grid[1].back()})
      size = std::max(size, max_norm(chart.at({x, y})));
  mapped.emplace(chart,
                 chart.inside(std::move(grid), (may_jump ? inset_from_jump : 2 * epsilon) * size +
                                                   least_inset * diameter(chart.box)));
}

Size Lattice::shape() const {
  if (!mapped)
    return shape_of(lines);
  const Stations &grid = mapped->grids[0].second;
  return {std::ssize(grid[0]), std::ssize(grid[1])};
}

Matrix<Complex> Lattice::values_of(const Series<Complex> &series) const {
  if (!mapped)
    return series.values(lines);
  return values_at(series, *mapped).reshaped(shape()[0], shape()[1]);
}

Vector<Complex> values_at(const Series<Complex> &series, const Points &points) {
  const auto table = [&](int axis) {
    return chebyshev_table(
        points[axis].unaryExpr([&](double x) { return series.box[axis].to_reference(x); }),
        series.size()[axis]);
  };
  return table(0).lazyProduct(series.coefficients).cwiseProduct(table(1)).rowwise().sum();
}

Points joined(std::vector<Points> lists) {
  Index count = 0;
  for (const Points &list : lists)
    count += list.count();
  Points all{Vector<double>(count), Vector<double>(count)};
  for (Index first = 0; Points & list : lists) {
    for (const int axis : all_axes)
      if (list[axis].size() > 0) {
        all[axis].conservativeResize(count);
        all[axis].segment(first, list.count()) = list[axis];
      }
    std::ranges::move(list.grids, std::back_inserter(all.grids));
    first += list.count();
  }
  return all;
}

Grid listed(const Grid &grid) {
  const Size shape = shape_of(grid);
  return {grid[0].replicate(shape.n_columns(), 1),
          grid[1].transpose().replicate(shape[0], shape[2]).reshaped(),
          grid[2].transpose().replicate(shape[0] * shape[1], 1).reshaped()};
}

} // namespace ultradeal::internal

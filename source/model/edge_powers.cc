#include "model/edge_powers.h"

#include "model/directions.h"

namespace ultradeal::internal {
namespace {

/// Limits on an edge at 0 are read at this share of the cell. Elsewhere the points are rounded, and
/// they keep half of the digits of their distance.
constexpr double least_distance = 1e-15;
/// When the distance is multiplied by the first, a term that has a limit changes by less than the
/// second, and one that surely vanishes by more than the third.
constexpr double second_distance = 4;
constexpr double change_of_limit = 1.05;
constexpr double change_of_vanishing = 2;
/// Those limits give an exponent to about this.
constexpr double exponent_noise = 1e-6;

/// Near an edge, the equation is d^2 u'' + slope d u' + value u + others = 0, at some points.
struct Limits {
  Eigen::ArrayXcd slope, value;
  /// The size of the terms that would make the powers depend on the solution: the nonlinear ones,
  /// and the derivatives along the edge or in time.
  Eigen::ArrayXd unforeseen;
  /// That of the data and the other unknowns.
  Eigen::ArrayXd others;
};

Limits limits_at(const Model &model, unsigned int unknown, Points points, const Coordinates &normal,
                 double wanted_distance) {
  const int axis = axis_of(normal);
  const Eigen::ArrayXd before = points[axis];
  points[axis].array() -= normal[axis] * wanted_distance;
  const Eigen::ArrayXd d = (points[axis].array() - before).abs();
  const Residual &equation = model.equations[unknown];
  const Matrix<Complex> slopes = equation.generic_slopes(points, model.domain.span);
  const Eigen::ArrayXd zero = Eigen::ArrayXd::Zero(d.size());
  std::array<Eigen::ArrayXcd, 3> by_order{zero, zero, zero};
  Eigen::ArrayXd unforeseen = zero;
  for (Index k = 0; k < slopes.cols(); ++k)
    if (const Leaf &leaf = equation.leaves[equation.slopes[k].leaf]; leaf.unknown == unknown) {
      const unsigned int order = leaf.orders[axis];
      const Eigen::ArrayXcd term = slopes.col(k).array() / (-normal[axis] * d).pow(order);
      if (equation.slopes[k].is_known && order < by_order.size() &&
          total_order(leaf.orders) + leaf.time_order == order)
        by_order.at(order) += term;
      else
        unforeseen += term.abs();
    }
  Matrix<Complex> inputs = equation.inputs_at<Complex>(points);
  for (Index k = 0; const Leaf &leaf : equation.leaves)
    inputs.col(k++).setConstant(leaf.unknown == unknown ? 0 : 1);
  const Eigen::ArrayXcd &leading = by_order[2];
  return {by_order[1] / leading, by_order[0] / leading, unforeseen / leading.abs(),
          equation.values<Complex>(inputs, 0).col(0).array().abs() / leading.abs()};
}

/// NaN for a stronger pole, which makes no regular singular point.
Complex limit_of(Complex near, Complex far) {
  if (!(std::abs(near) <= change_of_limit * std::abs(far)))
    return std::numeric_limits<double>::quiet_NaN();
  return std::abs(far) < change_of_limit * std::abs(near) ? near : 0.;
}

bool may_remain(const Eigen::ArrayXd &near, const Eigen::ArrayXd &far) {
  return (far < change_of_vanishing * near).any();
}

std::optional<EdgePower> power_on(const Model &model, unsigned int unknown,
                                  const BoundaryPart &part, const Coordinates &normal) {
  const int axis = axis_of(normal);
  const auto height = [&](std::size_t cell) {
    return normal[axis] * model.domain.cells[cell].middle_of(part.edge)[axis];
  };
  const std::size_t outermost = std::ranges::max(part.cells, {}, height);
  const double length = model.domain.cells[outermost].chart.box[part.edge / 2].half_width();
  const double distance =
      length * std::max(least_distance, std::sqrt(epsilon * std::abs(height(outermost)) / length));
  const Points points = model.sample_points(outermost, part.edge, 2);
  const Limits near = limits_at(model, unknown, points, normal, distance);
  const Limits far = limits_at(model, unknown, points, normal, second_distance * distance);
  if (may_remain(near.unforeseen, far.unforeseen))
    return std::nullopt;
  const Complex middle = (1. - limit_of(near.slope[0], far.slope[0])) / 2.;
  const Complex value = limit_of(near.value[0], far.value[0]);
  const Complex half_gap = std::sqrt(middle * middle - value);
  const Complex exponent = middle + half_gap;
  const bool is_held = std::ranges::any_of(part.conditions, [&](const BoundaryCondition &own) {
    return own.unknown == unknown && own.value;
  });
  const double whole = std::max(1., std::round(exponent.real()));
  // Without a pole in the value's term a constant is one of the two, which polynomials find.
  if ((value == 0. && !is_held) || !(std::abs(exponent - whole) > exponent_noise))
    return std::nullopt;
  std::vector<std::size_t> cells = part.cells;
  std::erase_if(cells,
                [&](std::size_t cell) { return height(cell) < height(outermost) - distance; });
  return EdgePower{unknown,
                   part.edge,
                   std::move(cells),
                   exponent.real(),
                   2 * half_gap.real(),
                   is_held || may_remain(near.others, far.others),
                   epsilon * std::abs(height(outermost))};
}

} // namespace

std::vector<EdgePower> find_edge_powers(const Model &model) {
  std::vector<EdgePower> powers;
  for (unsigned int k = 0; k < model.n_unknowns(); ++k) {
    if (std::ranges::all_of(model.equations[k].slopes,
                            [](const Residual::Slope &slope) { return slope.axes == 0; }))
      continue;
    for (const BoundaryPart &part : model.boundary)
      if (const std::optional<Coordinates> normal = outward_normal(model, part);
          normal && model.components[k].half_orders[part.edge / 2] == 1)
        if (std::optional<EdgePower> power = power_on(model, k, part, *normal))
          powers.push_back(std::move(*power));
  }
  return powers;
}

} // namespace ultradeal::internal

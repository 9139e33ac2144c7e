#include "model/edge_powers.h"

#include "model/directions.h"

namespace ultradeal::internal {
namespace {

/// Limits on an edge at 0 are read at this share of the cell. Elsewhere the points are rounded, and
/// they keep half of the digits of their distance.
constexpr double least_distance = 1e-15;
/// A limit is told from zero by its change when the distance is multiplied by this.
constexpr double second_distance = 4;
/// Those limits give an exponent to about this.
constexpr double exponent_noise = 1e-6;

/// Near an edge, the equation is d^2 u'' + slope d u' + value u + others = 0, at some points.
struct Limits {
  Eigen::ArrayXcd slope, value;
  /// The derivatives along the edge; and the data and the other unknowns.
  Eigen::ArrayXd along, others;
};

std::optional<Limits> limits_at(const Model &model, unsigned int unknown, Points points,
                                const Coordinates &normal, double wanted_distance) {
  const int axis = axis_of(normal);
  const Eigen::ArrayXd before = points[axis];
  points[axis].array() -= normal[axis] * wanted_distance;
  const Eigen::ArrayXd d = (points[axis].array() - before).abs();
  const Symbol symbol = model.symbol(unknown, points);
  const auto leading = symbol.find(along_axis(axis, 2));
  if (leading == symbol.end())
    return std::nullopt;
  const Eigen::ArrayXcd factor = d.square() / leading->second;
  const Eigen::ArrayXd zero = Eigen::ArrayXd::Zero(d.size());
  Limits limits{zero, zero, zero, zero};
  for (const auto &[orders, coefficient] : symbol)
    if (total_order(orders) > orders[axis])
      limits.along += (factor * coefficient).abs() / d.pow(orders[axis]);
    else if (orders[axis] == 1)
      limits.slope = -normal[axis] * factor * coefficient / d;
    else if (orders[axis] == 0)
      limits.value = factor * coefficient;
  const Residual &equation = model.equations[unknown];
  Matrix<Complex> inputs = equation.inputs_at<Complex>(points);
  for (Index k = 0; const Leaf &leaf : equation.leaves)
    inputs.col(k++).setConstant(leaf.unknown == unknown ? 0 : 1);
  limits.others = (factor * equation.values<Complex>(inputs, 0).col(0).array()).abs();
  return limits;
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
  const std::optional<Limits> near = limits_at(model, unknown, points, normal, distance);
  const std::optional<Limits> far =
      limits_at(model, unknown, points, normal, second_distance * distance);
  const auto remains = [](const auto &at_near, const auto &at_far) {
    return (at_far.abs() < 2 * at_near.abs()).any();
  };
  if (!near || !far || remains(near->along, far->along))
    return std::nullopt;
  const auto limit_of = [&](Eigen::ArrayXcd Limits::*term) {
    const Complex value = ((*near).*term)[0];
    // A stronger pole is no regular singular point.
    const bool grows = std::abs(value) > 2 * std::abs(((*far).*term)[0]);
    return grows ? std::numeric_limits<double>::quiet_NaN()
                 : (remains((*near).*term, (*far).*term) ? value : 0.);
  };
  const Complex middle = (1. - limit_of(&Limits::slope)) / 2.;
  const Complex value = limit_of(&Limits::value);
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
                   is_held || remains(near->others, far->others),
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

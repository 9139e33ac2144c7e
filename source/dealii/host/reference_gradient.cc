#include "dealii/host/reference_gradient.h"

#include "algebra/types.h"

namespace ultradeal::internal {
namespace {

/// Central differences with this many halvings of the step extrapolate to order 12.
constexpr std::size_t n_steps = 6;

/// How far an estimate of an error may fall short of it.
constexpr double safety = 10;

struct Slope {
  double value = 0, error = infinity;
};

/// Ridders's extrapolation of the values at -step and step, -step/2 and step/2, and so on.
Slope extrapolate(std::span<const double> values, double step) {
  Slope best{std::numeric_limits<double>::quiet_NaN()};
  std::array<double, n_steps> previous{};
  for (std::size_t level = 0; level < n_steps; ++level, step /= 2) {
    const double low = values[2 * level];
    const double high = values[2 * level + 1];
    const double rounding = epsilon * (std::abs(low) + std::abs(high)) / step;
    std::array<double, n_steps> row{(high - low) / (2 * step)};
    for (std::size_t order = 1; order <= level; ++order) {
      row[order] =
          row[order - 1] + (row[order - 1] - previous[order - 1]) / (std::pow(4, order) - 1);
      if (const double error = std::abs(row[order] - previous[order - 1]) + rounding;
          error < best.error)
        best = {row[order], error};
    }
    previous = row;
  }
  return best;
}

/// The derivatives at one quadrature point along the cell's two coordinate lines.
std::array<Slope, 2> slopes_at(const FunctionSampler<double> &reference, unsigned int component,
                               const dealii::FEValues<2> &cell, unsigned int q) {
  const dealii::Point<2> &unit = cell.get_quadrature().point(q);
  const double room =
      std::min({unit[0], unit[1],
                cell.get_fe().reference_cell().is_simplex() ? 1 - unit[0] - unit[1]
                                                            : 1 - std::max(unit[0], unit[1])});
  const double step = room / 2;
  const auto tangents = cell.jacobian(q).transpose();
  std::vector<dealii::Point<2>> points;
  for (const unsigned int axis : {0U, 1U})
    for (std::size_t level = 0; level < n_steps; ++level)
      for (const double side : {-step, step})
        points.push_back(cell.quadrature_point(q) +
                         std::ldexp(side, -static_cast<int>(level)) * tangents[axis]);
  const std::vector<double> values = reference.values(points, component);
  return {extrapolate(std::span(values).first(2 * n_steps), step),
          extrapolate(std::span(values).last(2 * n_steps), step)};
}

} // namespace

std::vector<dealii::Tensor<1, 2>> reference_gradients(const FunctionSampler<double> &reference,
                                                      unsigned int component,
                                                      const dealii::FEValues<2> &cell) {
  std::vector<dealii::Tensor<1, 2>> gradients(cell.n_quadrature_points);
  if (reference.has_gradient()) {
    gradients = reference.gradients(cell.get_quadrature_points(), component);
    // Not the centre, where a gradient may vanish by symmetry.
    const unsigned int q = cell.n_quadrature_points / 3;
    const std::array<Slope, 2> slopes = slopes_at(reference, component, cell, q);
    const auto fits = [&](unsigned int axis) {
      return std::abs(gradients[q] * cell.jacobian(q).transpose()[axis] - slopes[axis].value) <=
             safety * slopes[axis].error;
    };
    if (fits(0) && fits(1))
      return gradients;
  }
  for (const unsigned int q : cell.quadrature_point_indices()) {
    const std::array<Slope, 2> slopes = slopes_at(reference, component, cell, q);
    gradients[q] =
        dealii::apply_transformation(cell.jacobian(q).covariant_form(),
                                     dealii::Tensor<1, 2>({slopes[0].value, slopes[1].value}));
  }
  return gradients;
}

} // namespace ultradeal::internal

#include "dealii/host/reference_gradient.h"

#include "algebra/types.h"

namespace ultradeal::internal {
namespace {

/// Central differences with this many halvings of the step extrapolate to order 12.
constexpr std::size_t n_steps = 6;

/// How far an estimate of an error may fall short of it.
constexpr double safety = 10;

struct Slope {
  Complex value = 0;
  double error = infinity;
};

/// Ridders's extrapolation of the values at -step and step, -step/2 and step/2, and so on.
template <typename Number>
Slope extrapolate(std::span<const Number> values, double step) {
  Slope best{std::numeric_limits<double>::quiet_NaN()};
  std::array<Number, n_steps> previous{};
  for (std::size_t level = 0; level < n_steps; ++level, step /= 2) {
    const Number low = values[2 * level];
    const Number high = values[2 * level + 1];
    const double rounding = epsilon * (std::abs(low) + std::abs(high)) / step;
    std::array<Number, n_steps> row{(high - low) / (2 * step)};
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

/// The derivatives at one quadrature point along the cell's coordinate lines.
template <int Dim, typename Number>
std::array<Slope, Dim> slopes_at(const FunctionSampler<Number, Dim> &reference,
                                 unsigned int component, const dealii::FEValues<Dim> &cell,
                                 unsigned int q) {
  const dealii::Point<Dim> &unit = cell.get_quadrature().point(q);
  double room = 1;
  double sum = 0;
  for (int axis = 0; axis < Dim; ++axis) {
    sum += unit[axis];
    room = std::min(
        {room, unit[axis], 1 - (cell.get_fe().reference_cell().is_simplex() ? sum : unit[axis])});
  }
  const double step = room / 2;
  const auto tangents = cell.jacobian(q).transpose();
  std::vector<dealii::Point<Dim>> points;
  for (int axis = 0; axis < Dim; ++axis)
    for (std::size_t level = 0; level < n_steps; ++level)
      for (const double side : {-step, step})
        points.push_back(cell.quadrature_point(q) +
                         std::ldexp(side, -static_cast<int>(level)) * tangents[axis]);
  const std::vector<Number> values = reference.values(points, component);
  std::array<Slope, Dim> slopes;
  for (std::size_t axis = 0; axis < slopes.size(); ++axis)
    slopes[axis] = extrapolate(std::span(values).subspan(2 * n_steps * axis, 2 * n_steps), step);
  return slopes;
}

} // namespace

template <int Dim, typename Number>
std::vector<dealii::Tensor<1, Dim, Number>>
reference_gradients(const FunctionSampler<Number, Dim> &reference, unsigned int component,
                    const dealii::FEValues<Dim> &cell) {
  std::vector<dealii::Tensor<1, Dim, Number>> gradients(cell.n_quadrature_points);
  if (reference.has_gradient()) {
    gradients = reference.gradients(cell.get_quadrature_points(), component);
    // Not the centre, where a gradient may vanish by symmetry.
    const unsigned int q = cell.n_quadrature_points / 3;
    const std::array<Slope, Dim> slopes = slopes_at(reference, component, cell, q);
    const auto fits = [&](unsigned int axis) {
      return std::abs(gradients[q] * cell.jacobian(q).transpose()[axis] - slopes[axis].value) <=
             safety * slopes[axis].error;
    };
    if (fits(0) && fits(Dim / 2) && fits(Dim - 1))
      return gradients;
  }
  for (const unsigned int q : cell.quadrature_point_indices()) {
    const std::array<Slope, Dim> slopes = slopes_at(reference, component, cell, q);
    dealii::Tensor<1, Dim, Number> along_lines;
    for (int axis = 0; axis < Dim; ++axis)
      along_lines[axis] = narrow<Number>(slopes[axis].value);
    gradients[q] = dealii::Tensor<2, Dim>(cell.jacobian(q).covariant_form()) * along_lines;
  }
  return gradients;
}

template std::vector<dealii::Tensor<1, 1, double>>
reference_gradients(const FunctionSampler<double, 1> &, unsigned int, const dealii::FEValues<1> &);
template std::vector<dealii::Tensor<1, 1, Complex>>
reference_gradients(const FunctionSampler<Complex, 1> &, unsigned int, const dealii::FEValues<1> &);
template std::vector<dealii::Tensor<1, 2, double>>
reference_gradients(const FunctionSampler<double, 2> &, unsigned int, const dealii::FEValues<2> &);
template std::vector<dealii::Tensor<1, 2, Complex>>
reference_gradients(const FunctionSampler<Complex, 2> &, unsigned int, const dealii::FEValues<2> &);

template std::vector<dealii::Tensor<1, 3, double>>
reference_gradients(const FunctionSampler<double, 3> &, unsigned int, const dealii::FEValues<3> &);
template std::vector<dealii::Tensor<1, 3, Complex>>
reference_gradients(const FunctionSampler<Complex, 3> &, unsigned int, const dealii::FEValues<3> &);

} // namespace ultradeal::internal

#pragma once

#include "dealii/point_spots.h"
#include "dealii/solution_data.h"
#include "dealii/translation.h"

#include <deal.II/base/symmetric_tensor.h>

namespace ultradeal::internal {

/// Evaluates the derivatives of one component at a list of points, which it has checked.
template <int Dim, typename Number>
class PointValues {
public:
  PointValues(const SolutionData<Number> &data, std::span<const dealii::Point<Dim>> points,
              unsigned int component)
      : data(data), component(component),
        located(data.field->shared_index(), data.variables, points), spots(located.all()) {
    require_component(component, data.unknowns.size());
  }

  std::vector<Number> values(Orders orders = {}) const {
    std::vector<Number> result(spots.size());
    data.evaluator(component, orders).evaluate(spots, result);
    return result;
  }

  std::vector<dealii::Tensor<1, Dim, Number>> gradients() const {
    std::vector<dealii::Tensor<1, Dim, Number>> result(spots.size());
    for (int axis = 0; axis < Dim; ++axis)
      for (std::size_t p = 0; const Number &slope : values(along_axis(axis, 1)))
        result[p++][axis] = slope;
    return result;
  }

  std::vector<dealii::SymmetricTensor<2, Dim, Number>> hessians() const {
    std::vector<dealii::SymmetricTensor<2, Dim, Number>> result(spots.size());
    for (int i = 0; i < Dim; ++i)
      for (int j = i; j < Dim; ++j) {
        Orders orders = along_axis(i, 1);
        ++orders[j];
        for (std::size_t p = 0; const Number &curvature : values(orders))
          result[p++][i][j] = curvature;
      }
    return result;
  }

  std::vector<Number> laplacians() const {
    std::vector<Number> sums = values(along_axis(0, 2));
    for (int axis = 1; axis < Dim; ++axis)
      std::ranges::transform(sums, values(along_axis(axis, 2)), sums.begin(), std::plus());
    return sums;
  }

private:
  DefaultArithmetic arithmetic;
  const SolutionData<Number> &data;
  unsigned int component;
  PointSpots located;
  std::span<const Spot> spots;
};

} // namespace ultradeal::internal

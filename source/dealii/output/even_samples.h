#pragma once

#include <ultradeal/solution_base.h>

#include <algorithm>

namespace ultradeal::internal {

/// A solution on an even grid that includes the edges. With one variable, y has one entry.
template <typename Number>
struct EvenSamples {
  /// The number of intervals in a variable follows the solution's size, within these bounds,
  /// and is a multiple of `least`. With one variable the bounds are 32 times as large.
  EvenSamples(const SolutionBase<Number> &solution, std::size_t least, std::size_t most) {
    const std::size_t dimension = solution.variable_names().size();
    const Rectangle &domain = solution.domain();
    const std::size_t factor = dimension == 1 ? 32 : 1;
    for (std::size_t axis = 0; axis < dimension; ++axis) {
      const std::size_t size =
          axis < solution.report().size.size() ? solution.report().size[axis] : 0;
      const std::size_t n = std::clamp(size / least * least + least, factor * least, factor * most);
      const double low = axis == 0 ? domain.left : domain.bottom;
      const double high = axis == 0 ? domain.right : domain.top;
      points.at(axis).resize(n + 1);
      for (std::size_t k = 0; k <= n; ++k)
        points.at(axis)[k] = std::lerp(low, high, static_cast<double>(k) / static_cast<double>(n));
    }
    values = solution.values_on_grid(points[0], points[1]);
  }

  std::array<std::vector<double>, 2> points{{{0.}, {0.}}};
  dealii::Table<2, Number> values;
};

/// The names of a solution's real columns: u, or u_re and u_im.
template <typename Number>
std::vector<std::string> part_names(const SolutionBase<Number> &solution) {
  const std::string &name = solution.unknown_names()[0];
  if (std::is_same_v<Number, double>)
    return {name};
  return {name + "_re", name + "_im"};
}

} // namespace ultradeal::internal

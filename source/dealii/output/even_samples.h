#pragma once

#include "dealii/solution_data.h"
#include "dealii/translation.h"

#include <ultradeal/solution_base.h>

#include <algorithm>
#include <cmath>
#include <set>

namespace ultradeal::internal {

/// A solution on a grid that includes the edges, with NaN outside a union. With one variable, y has
/// one entry.
template <typename Number>
struct EvenSamples {
  EvenSamples() = default;

  /// The number of intervals in a variable follows the solution's size, within these bounds, which
  /// with one variable are 32 times as large. If `group` is not 0, the grid is even only between
  /// the rectangles' edges, with a multiple of that many intervals.
  EvenSamples(const SolutionBase<Number> &solution, std::size_t least, std::size_t most,
              std::size_t group) {
    const std::size_t dimension = solution.variable_names().size();
    const Report &report = solution.report();
    const std::size_t factor = dimension == 1 ? 32 : 1;
    for (std::size_t axis = 0; axis < dimension; ++axis) {
      const auto size = static_cast<std::size_t>(
          static_cast<double>(axis < report.size.size() ? report.size[axis] : 0) *
          std::sqrt(report.n_patches));
      const auto n = static_cast<double>(
          std::clamp(size / least * least + least, factor * least, factor * most));
      std::set<double> lines;
      for (const Rectangle &part :
           group > 0 ? solution.rectangles() : std::vector{solution.domain()})
        lines.insert({axis == 0 ? part.left : part.bottom, axis == 0 ? part.right : part.top});
      const auto step = static_cast<double>(std::max<std::size_t>(group, 1));
      points.at(axis) = {*lines.begin()};
      for (auto low = lines.begin(), high = std::next(low); high != lines.end(); low = high++) {
        const double count =
            step * std::max(1., std::round(n * (*high - *low) / (*lines.rbegin() - *lines.begin()) /
                                           step));
        for (int k = 1; k <= count; ++k)
          points.at(axis).push_back(std::lerp(*low, *high, k / count));
      }
    }
    for (unsigned int component = 0; component < solution.n_components; ++component)
      values.push_back(solution.values_on_grid(points[0], points[1], component));
  }

  /// In the plane.
  double coordinate(int axis, std::size_t i, std::size_t j) const {
    return mapped ? (*mapped)[axis][static_cast<Index>(i + j * points[0].size())]
                  : points.at(axis)[axis == 0 ? i : j];
  }

  bool is_inside(std::size_t i, std::size_t j) const {
    return !std::isnan(std::real(values[0](i, j)));
  }

  /// In the order of part_names().
  double part(std::size_t k, std::size_t i, std::size_t j) const {
    if constexpr (std::is_same_v<Number, double>)
      return values[k](i, j);
    else
      return k % 2 == 0 ? values[k / 2](i, j).real() : values[k / 2](i, j).imag();
  }

  std::array<std::vector<double>, 2> points{{{0.}, {0.}}};
  /// On a mapped patch, where those are in its cell's coordinates: the list of their places in the
  /// plane.
  std::optional<Grid> mapped;
  /// By component.
  std::vector<dealii::Table<2, Number>> values;
};

/// Null unless the solution is a spectral one that is not one series on a rectangle.
template <typename Number>
const Field<Number> *patches_of(const SolutionBase<Number> &solution) {
  const auto *spectral = dynamic_cast<const Solution<Number> *>(&solution);
  const Field<Number> *field = spectral != nullptr ? spectral->data().field.get() : nullptr;
  return field != nullptr && (field->n_patches() > 1 || field->is_mapped()) ? field : nullptr;
}

/// Samples on each patch of a spectral solution by itself, which keeps a jump sharp and a narrow
/// feature resolved. Patches too small for single precision are left out.
template <typename Number>
std::vector<EvenSamples<Number>> samples_by_patch(const SolutionBase<Number> &solution,
                                                  std::size_t least, std::size_t most,
                                                  std::size_t group) {
  if (patches_of(solution) == nullptr)
    return {{solution, least, most, group}};
  constexpr double least_share = 1e-7;
  const Field<Number> &field = *patches_of(solution);
  std::vector<EvenSamples<Number>> all;
  for (std::size_t p = 0; p < field.n_patches(); ++p) {
    EvenSamples<Number> own;
    Grid grid{Vector<double>::Zero(1), Vector<double>::Zero(1)};
    bool is_visible = true;
    for (std::size_t axis = 0; axis < solution.variable_names().size(); ++axis) {
      const Range &range = field.series(p).box[axis];
      const double share = range.half_width() / field.box()[axis].half_width();
      is_visible = is_visible && share > least_share && range.half_width() > range.slack();
      const double wanted = std::max(static_cast<double>(field.series(p).size()[axis]),
                                     share * static_cast<double>(least) *
                                         (solution.variable_names().size() == 1 ? 32 : 1));
      const auto step = static_cast<Index>(std::max<std::size_t>(group, 1));
      grid[axis].setLinSpaced((std::lround(wanted) + step - 1) / step * step + 1, range.low,
                              range.high);
      own.points[axis].assign(grid[axis].begin(), grid[axis].end());
    }
    for (unsigned int k = 0; k < field.n_components() && is_visible; ++k)
      own.values.push_back(as_table(field.series(p, k).values(grid)));
    if (is_visible && field.is_mapped())
      own.mapped = field.index().chart(p).on(field.index().chart(p).stations(grid));
    if (is_visible)
      all.push_back(std::move(own));
  }
  return all;
}

/// The names of a solution's real columns: u, or u_re and u_im, for each unknown.
template <typename Number>
std::vector<std::string> part_names(const SolutionBase<Number> &solution) {
  if (std::is_same_v<Number, double>)
    return solution.unknown_names();
  std::vector<std::string> names;
  for (const std::string &name : solution.unknown_names())
    names.insert(names.end(), {name + "_re", name + "_im"});
  return names;
}

} // namespace ultradeal::internal

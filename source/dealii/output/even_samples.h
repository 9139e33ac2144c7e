#pragma once

#include "dealii/solution_data.h"

namespace ultradeal::internal {

/// A solution on a grid that includes the edges, with NaN outside a union. Its points are numbered
/// as Size says.
template <typename Number>
struct EvenSamples {
  Size shape() const { return shape_of(grid); }
  /// In the plane, or in space.
  Coordinates point(Index k) const {
    return mapped ? Coordinates{(*mapped)[0][k], (*mapped)[1][k]} : point_of(grid, k);
  }
  bool is_inside(Index k) const { return !std::isnan(std::real(values[0](k))); }

  /// In the order of part_names().
  double part(std::size_t number, Index k) const {
    if constexpr (is_complex<Number>)
      return number % 2 == 0 ? values[number / 2](k).real() : values[number / 2](k).imag();
    else
      return values[number](k);
  }

  Grid grid{Vector<double>::Zero(1), Vector<double>::Zero(1)};
  /// On a mapped patch, where that is in its cell's coordinates: the list of its places in the
  /// plane.
  std::optional<Grid> mapped;
  /// By component.
  std::vector<Matrix<Number>> values;
};

/// The number of intervals in each of two variables follows the solution's size, within these
/// bounds. With one variable they are 32 times as large. If `group` is not 0, the grid is even only
/// between the rectangles' edges, with a multiple of that many intervals.
///
/// A box has an eighth of `most` or fewer, the same in each variable, and even between the patches.
template <typename Number>
EvenSamples<Number> even_samples(const SolutionBase<Number> &solution, Index least, Index most,
                                 Index group);

/// In the plane, on each patch of a spectral solution by itself, which keeps a jump sharp and a
/// narrow feature resolved. Patches too small for single precision are left out.
template <typename Number>
std::vector<EvenSamples<Number>> samples_by_patch(const SolutionBase<Number> &solution, Index least,
                                                  Index most, Index group);

/// Null unless the solution is a spectral one that is not one series on a rectangle.
template <typename Number>
const Field<Number> *patches_of(const SolutionBase<Number> &solution) {
  const auto *spectral = dynamic_cast<const Solution<Number> *>(&solution);
  const Field<Number> *field = spectral != nullptr ? spectral->data().field.get() : nullptr;
  return field != nullptr && (field->n_patches() > 1 || field->is_mapped()) ? field : nullptr;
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

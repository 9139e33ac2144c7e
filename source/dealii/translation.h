#pragma once

#include <ultradeal/exceptions.h>

#include "algebra/host_state.h"
#include "expression/input_error.h"
#include "separable/conditions.h"
#include "solver/solve.h"

#include <deal.II/base/table.h>

namespace ultradeal::internal {

/// Runs `work` with the settings that the engine needs, and turns the engine's exceptions into the
/// public ones.
template <typename Work>
auto translating(const Work &work) {
  const SerialBlas serial; // First, so that any thread that it starts has the program's modes.
  const DefaultArithmetic arithmetic;
  try {
    return work();
  } catch (const InputError &error) {
    throw ExcInvalidInput(error.what(), error.entry);
  } catch (const NotSeparable &) {
    throw ExcInvalidInput(
        "here the conditions must have constant coefficients, and no derivative along their edge.",
        "Problem/Conditions");
  } catch (const SingularError &error) {
    throw ExcSingular(error.what());
  }
}

/// Throws unless a coordinate lies in its range, but for rounding.
inline void require_inside(const Range &range, const std::string &name, double coordinate) {
  if (!range.contains(coordinate))
    throw ExcInvalidInput(
        fmt::format("{} = {} is outside the domain, in which {} runs from {} to {}.", name,
                    coordinate, name, range.low, range.high));
}

inline void require_in_run(const Range &run, double time) {
  if (!run.contains(time))
    throw ExcInvalidInput(fmt::format("t = {} is outside the run, which goes from {} to {}.", time,
                                      run.low, run.high));
}

/// Only a domain in the plane has points in its bounding box that are outside it.
[[noreturn]] inline void reject_outside(const Coordinates &point) {
  throw ExcInvalidInput(
      fmt::format("the point ({}, {}) is outside the domain.", point[0], point[1]));
}

/// Throws unless a point lies in one of some boxes. Further coordinates must be 0.
inline void require_inside(const BoxIndex &boxes, const std::vector<std::string> &names,
                           const Coordinates &point) {
  for (std::size_t axis = 0; axis < names.size(); ++axis)
    require_inside(boxes.bounds().at(axis), names[axis], point.at(axis));
  if (!boxes.find(point))
    reject_outside(point);
}

/// Where a point lies among patches, or just beyond a curved boundary. Further coordinates must be
/// 0.
inline Spot spot_of(const PatchIndex &patches, const std::vector<std::string> &names,
                    const Coordinates &point, const std::optional<Spot> &nearby = std::nullopt) {
  for (std::size_t axis = 0; axis < names.size() && !patches.atlas(); ++axis)
    require_inside(patches.bounds().at(axis), names[axis], point.at(axis));
  const std::optional<Spot> spot = patches.find(point, true, nearby);
  if (!spot)
    reject_outside(point);
  return *spot;
}

inline void require_component(unsigned int component, std::size_t n_components) {
  if (component >= n_components)
    throw ExcInvalidInput(fmt::format("the solution has no component {}.", component));
}

inline std::vector<Rectangle> rectangles_of(const std::vector<Box> &boxes) {
  std::vector<Rectangle> rectangles;
  std::ranges::transform(boxes, std::back_inserter(rectangles), rectangle_of);
  return rectangles;
}

inline Vector<double> as_vector(const std::vector<double> &list) {
  return Vector<double>::Map(list.data(), std::ssize(list));
}

/// Only the variables that have names are checked.
inline Grid checked_grid(Grid grid, const Box &box, const std::vector<std::string> &names) {
  for (std::size_t axis = 0; axis < names.size(); ++axis)
    for (const double coordinate : grid.at(axis))
      require_inside(box.at(axis), names[axis], coordinate);
  return grid;
}

template <typename Number>
dealii::Table<2, Number> as_table(const Matrix<Number> &matrix) {
  dealii::Table<2, Number> table(matrix.rows(), matrix.cols());
  for (Index i = 0; i < matrix.rows(); ++i)
    for (Index j = 0; j < matrix.cols(); ++j)
      table(i, j) = matrix(i, j);
  return table;
}

template <int Dim>
Coordinates coordinates_of(const dealii::Point<Dim> &point) {
  Coordinates coordinates{};
  for (int axis = 0; axis < Dim; ++axis)
    coordinates[axis] = point[axis];
  return coordinates;
}

template <int Dim>
std::string coordinates_text(const dealii::Point<Dim> &point) {
  std::string text;
  for (int axis = 0; axis < Dim; ++axis)
    text += fmt::format("{}{}", axis > 0 ? ", " : "", point[axis]);
  return text;
}

} // namespace ultradeal::internal

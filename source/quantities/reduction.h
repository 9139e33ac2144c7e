#pragma once

#include "problem/problem_data.h"
#include "quantities/tiles.h"

namespace ultradeal::internal {

/// An integral, an extreme or a value at a point.
struct Reduced {
  Complex value = 0;
  /// The error that the solution's last coefficients show, by tile. Refinement lowers it.
  std::vector<double> truncation;
  /// The error of reading the solution: that of quadrature, or the gap between the sides of a jump.
  double reading_error = 0;
  /// The size of its terms; and its change over the relative size of a smooth error of the
  /// solution.
  double magnitude = 0, sensitivity = 0;
  /// A point toward which it grows without bound.
  std::optional<Coordinates> divergence;

  /// What a relative error refers to. It is not small just because terms cancel, or are zero.
  double scale() const { return std::max(magnitude, sensitivity); }
};

/// The reduction's argument must hold no other reduction.
Reduced reduce(const Expression &reduction, const ProblemData &problem, const TiledField &field);

} // namespace ultradeal::internal

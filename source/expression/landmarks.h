#pragma once

#include "charts/atlas.h"
#include "chebyshev/grid.h"
#include "expression/evaluator.h"

namespace ultradeal::internal {

/// Coordinates at which an expression may have a feature too narrow for any grid to notice: the
/// peak of a Gaussian, a pole, a small region picked out by a comparison. They are read from the
/// formula, as the points where the argument of such a function is nearest to zero or largest.
Grid find_landmarks(const Expression &expression, const Box &box);

/// A smooth feature that is narrow beside the box.
struct Peak {
  Coordinates centre;
  /// The distances over which it changes by about its height; infinite where that is not narrow.
  Coordinates widths;
};

/// Those of the landmarks that are neither steps nor poles.
std::vector<Peak> find_peaks(const Expression &expression, const Box &box);

/// Where such coordinates lie among mapped cells: their crossings, and some points on each line.
std::vector<Location> locate_landmarks(const Grid &landmarks, const Atlas &atlas);

/// The parameters at which an arc crosses their lines.
std::vector<double> landmarks_on(const Grid &landmarks, const Arc &arc);

/// Finds the same features on arcs, whichever way they run through the plane.
class LandmarkSearch {
public:
  explicit LandmarkSearch(const Expression &expression);

  /// Their parameters, without those at the ends.
  std::vector<double> on(const Arc &arc) const;

private:
  std::vector<Evaluator> depths;
};

/// The isolated points at which a root, a power, a logarithm or a quotient has the argument zero,
/// as sqrt(x^2 + y^2) has at the origin. In three variables, they may be lines along an axis.
/// They are exact but for rounding.
std::vector<Pins> find_singular_points(const Expression &expression, const Box &box);

} // namespace ultradeal::internal

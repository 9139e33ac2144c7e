#pragma once

#include "charts/arc.h"
#include "expression/landmarks.h"

namespace ultradeal::internal {

/// The curves on which a real formula in the two variables is zero.
class LevelSet {
public:
  /// The formula may hold the normal.
  explicit LevelSet(const Expression &formula);

  const Expression &formula() const { return level; }

  /// A row for each point: the value and the two derivatives. They may be infinite or NaN.
  Matrix<double> jets(const Arc::Bulge &points, const Arc::Bulge &normals = {}) const;
  Vector<double> values(const Arc::Bulge &points, const Arc::Bulge &normals = {}) const;
  double value(const Position &point) const { return values(point.transpose())[0]; }
  Position gradient(const Position &point) const {
    return jets(point.transpose()).rightCols<2>().transpose();
  }

  /// About how far a point is from the nearest curve, if that is close.
  double distance(const Position &point) const;

  /// Newton's method takes each point onto a curve: in one direction, or without that, along the
  /// gradient. It gives NaN where it fails.
  Arc::Bulge project(Arc::Bulge points,
                     const std::optional<Position> &direction = std::nullopt) const;

  /// The curve between two of its points, which must be a graph over their chord.
  FittedArc arc_between(const Position &start, const Position &end) const;

  /// A fit to a curve, whose error now counts any bump that is too narrow for its samples.
  FittedArc checked(FittedArc fit) const;

  /// The parameters at which an arc crosses a curve, or touches it within `slack`. An arc that lies
  /// on a curve has none. It is sampled at steps of `spacing` at most. The normal is to its right.
  std::vector<double> roots_on(const Arc &arc, double spacing, double slack) const;

private:
  Expression level;
  Evaluator value_program, jet_program;
  LandmarkSearch landmarks;
};

/// The first two inputs in place of the normal.
Expression with_normal_as_inputs(const Expression &e);

/// Of the points of an arc, to its right.
Arc::Bulge normals_of(const Arc &arc, const Vector<double> &parameters);

} // namespace ultradeal::internal

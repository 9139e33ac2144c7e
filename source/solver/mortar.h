#pragma once

#include "solver/open_region.h"

namespace ultradeal::internal {

/// A point of a region's interface, at which the other side's function is read.
struct InterfacePoint {
  /// The number of its edge, and its parameter on that.
  std::size_t edge;
  double place;
  /// In a rule over that parameter. The two ends of the edge have none.
  double weight;
  Position position;
};

/// The ends of each edge, and Gauss's points between its `breaks`. The other side's function is a
/// polynomial of about this degree between those.
std::vector<InterfacePoint> interface_points(const OpenRegion &region,
                                             const std::vector<std::set<double>> &breaks,
                                             Index degree);

/// One of the other side's shape functions at one of those points.
struct ShapeValue {
  std::size_t point;
  unsigned int unknown;
  Index dof;
  double value;
};

/// The trace of a region for the other side's function: the same values at the ends of each edge,
/// and the same moments on it. That is the mortar projection (Bernardi, Maday and Patera, 1994),
/// whose transpose turns the region's reactions into the flux against each shape function.
struct MortarProjection {
  MortarProjection(const OpenRegion &region, const std::vector<InterfacePoint> &points,
                   const std::vector<ShapeValue> &values);

  /// From the values of `dofs`.
  Vector<double> operator()(const Vector<double> &entries) const {
    return offset + matrix.lazyProduct(entries);
  }

  /// Ascending, and the unknown of each.
  std::vector<Index> dofs;
  std::vector<unsigned int> unknowns;
  Matrix<double> matrix;
  /// From the ends that the region's own conditions prescribe.
  Vector<double> offset;
};

/// What a region adds to the equations of the other side's degrees of freedom u: matrix u + offset,
/// for equations with the signs of the region's own.
struct InterfaceFlux {
  InterfaceFlux(OpenRegion &region, const MortarProjection &projection);

  Matrix<double> matrix;
  Vector<double> offset;
};

/// Their matrices are dense. Far above the nodes on any interface in the plane.
inline constexpr std::size_t most_interface_dofs = 10'000;

} // namespace ultradeal::internal

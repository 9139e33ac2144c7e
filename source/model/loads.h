#pragma once

#include "model/model.h"

namespace ultradeal::internal {

/// A delta's share on one edge or at one corner of a cell.
struct Load {
  /// By axis: the end of the cell on which it lies, or none if it runs along that axis.
  Ends ends;
  /// What multiplies the delta there.
  Expression weight;
  std::vector<std::size_t> cells;
};

/// The deltas in an equation of an unknown, or with a part of the boundary, in a condition on it.
/// Each is shared among the cells that meet there, and goes downwind in a variable that has a
/// direction. Throws an InputError if one has no meaning.
std::vector<Load> loads_of(const Model &model, const Expression &e, unsigned int unknown,
                           const BoundaryPart *part = nullptr);

/// By vertex: whether a load is concentrated there. On an interval none is.
std::vector<bool> find_point_loads(const Model &model);

} // namespace ultradeal::internal

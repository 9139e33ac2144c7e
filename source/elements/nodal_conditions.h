#pragma once

#include "elements/element_mesh.h"

namespace ultradeal::internal {

/// A linear equation among degrees of freedom: the sum of the entries' products is the value.
struct NodalEquation {
  std::vector<std::pair<Index, double>> entries;
  Complex value = 0;
  /// See NodalCondition.
  bool holds_flow = false;
};

/// The conditions on values, at each node on the boundary of the cells that this process owns. Each
/// has an entry for every continuous unknown at its node.
std::vector<NodalEquation> nodal_equations(const ElementForm &form, const ElementMesh &mesh,
                                           double time);

/// Those of all processes, each solved for its first entry, which is 1 and which no other holds.
/// Where edges meet and disagree, a node takes the least-squares solution: the mean of two values.
/// But a prescribed flow comes first, so that the wall beside a sliding lid does not leak.
std::vector<NodalEquation> solved_by_node(const std::vector<NodalEquation> &equations,
                                          double least_corner);

} // namespace ultradeal::internal

#pragma once

#include "chebyshev/grid.h"
#include "expression/node.h"

#include <vector>

namespace ultradeal::internal {

/// A rectangle that comes from a region by halving. So of two edges that face each other, one
/// holds the other.
struct Patch {
  std::size_t region;
  Box box;
};

using PatchMesh = std::vector<Patch>;

/// By patch and edge, the patches beyond it.
std::vector<std::array<std::vector<std::size_t>, 4>> neighbours_in(const PatchMesh &mesh);

/// Adds the one, two or four pieces of a patch. A side that is down to rounding error stays whole.
void add_halves(PatchMesh &mesh, const Patch &patch, std::array<bool, 2> axes);

/// Adds pieces of a patch that shrink toward one of its corners, `levels` times by half. They get
/// the shape in which the highest derivatives, of these sizes and orders, balance.
void add_graded(PatchMesh &mesh, Patch patch, int corner, int levels,
                std::array<double, 2> stiffness, Orders orders);

} // namespace ultradeal::internal

#pragma once

#include "geometry/mesh.h"

/// Meshes on a box whose patches make a grid.
namespace ultradeal::internal {

/// The patches of a grid that lie side by side across one variable.
struct Strip {
  /// Of its cells, in that variable.
  Range cell;
  Extent extent;
  Index size;
  /// In the order of the other variables.
  std::vector<std::size_t> patches = {};
};

using Strips = ByAxis<std::vector<Strip>>;

/// In ascending order.
std::vector<Strip> strips_of(const Domain &domain, const Mesh &grid, int axis);
Strips strips_of(const Domain &domain, const Mesh &grid);
/// Each patch's parent is the one that all its strips list, if any.
Mesh grid_of(const Domain &domain, const Strips &strips);
/// The coarsest grid that refines a mesh on a box.
Mesh as_grid(const Domain &domain, const Mesh &mesh, Index least_size);

/// With the sizes raised to be as fine everywhere as one series of this size.
Mesh at_least_as_fine(const Domain &domain, Mesh grid, Size size);

} // namespace ultradeal::internal

#pragma once

#include "model/weak_form.h"

namespace ultradeal::internal {

/// Whether some part of the boundary that ends at a vertex passes a test, which is given that part
/// and its end.
template <typename Test>
bool any_part_at(const Model &model, std::size_t vertex, const Test &test) {
  for (const auto &[cell, corner] : model.domain.vertices[vertex])
    for (const BoundaryPart &part : model.boundary)
      for (const int end : {0, 1})
        if (corner == corner_on(part.edge, end) && std::ranges::binary_search(part.cells, cell) &&
            test(part, end))
          return true;
  return false;
}

/// For a plate with a free edge: the factor of u_xx v_yy + u_yy v_xx in its energy, which is
/// Poisson's ratio times the rigidity. The equation does not show it, but that edge's moment does.
/// Otherwise 0.
Expression poisson_coupling(const Model &model, unsigned int unknown);

/// Whether the forces balance at one end of a cell's edge. They do where the boundary goes straight
/// on; and where two edges of a plate meet that let it move, whose conditions would leave a force
/// at the corner open.
bool balances_at(const Model &model, const BoundaryPart &part, std::size_t cell, int end);

/// By edge: the part of each equation's twisting moment, as it is written, that holds no curvature,
/// such as an initial twist. A shear force holds only its derivative, so a corner has to be told of
/// it.
std::array<std::vector<WeakTerm>, 4> twisting_data(const Model &model);

/// What the twisting moments of two such edges leave at their corner. The solution makes it zero.
struct CornerForce {
  Coordinates point;
  Expression value;
};

std::vector<CornerForce> free_corner_forces(const Model &model);

} // namespace ultradeal::internal

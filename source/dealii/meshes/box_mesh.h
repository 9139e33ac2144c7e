#pragma once

#include "problem/problem_data.h"

#include <deal.II/grid/tria.h>

/// What a mesh in three dimensions says of a problem. Each function is collective.
namespace ultradeal::internal {

/// Throws an InputError, with the reason, unless the mesh fills a box along the axes.
Box box_filled_by(const dealii::Triangulation<3> &mesh);

/// In the order of Edge. Throws an InputError if a face of the box has several.
std::array<unsigned int, 6> ids_of_faces(const dealii::Triangulation<3> &mesh, const Box &box);

/// The material id as a formula. None unless the materials meet only on planes along the axes.
std::optional<Expression> material_in_blocks(const dealii::Triangulation<3> &mesh, const Box &box);

} // namespace ultradeal::internal

#pragma once

#include "outline/coarse_mesh.h"

#include <string_view>

namespace ultradeal::internal {

/// Gmsh's text formats 2 and 4.1. As in GridIn, physical groups give the ids. Unlike it, this keeps
/// the ids of lines inside the mesh, for Curves, and takes surfaces that run in opposite senses.
CoarseMesh read_gmsh(std::string_view text);

} // namespace ultradeal::internal

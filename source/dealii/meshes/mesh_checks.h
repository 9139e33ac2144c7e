#pragma once

#include "outline/coarse_mesh.h"

#include <string_view>

namespace ultradeal::internal {

/// GridIn trusts the counts and the numbers in a file, and reads past its arrays if they are wrong.
/// These go through a file of each format first, and throw an InputError if it is truncated or its
/// parts do not fit. They return its cells, without ids.
CoarseMesh scan_ucd(std::string_view contents);
CoarseMesh scan_vtk(std::string_view contents);
CoarseMesh scan_abaqus(std::string_view contents);
CoarseMesh scan_unv(std::string_view contents);

} // namespace ultradeal::internal

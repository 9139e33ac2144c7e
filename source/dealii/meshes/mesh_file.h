#pragma once

#include "outline/coarse_mesh.h"

#include <filesystem>

namespace ultradeal::internal {

/// Two million cells, as text.
inline constexpr std::size_t largest_mesh_file = 1U << 28U;

/// The format is told by the extension: .msh, .vtk, .inp (UCD or Abaqus), .ucd or .unv. Throws an
/// InputError if the file cannot be read, or is damaged.
CoarseMesh read_mesh_file(const std::filesystem::path &file);

/// The same for its bytes.
CoarseMesh decode_mesh(std::string_view bytes, const std::string &extension);

} // namespace ultradeal::internal

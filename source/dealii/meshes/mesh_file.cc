#include "dealii/meshes/mesh_file.h"
#include "dealii/meshes/gmsh_reader.h"
#include "dealii/meshes/mesh_checks.h"
#include "dealii/meshes/triangulation.h"
#include "dealii/parameters/text_file.h"

#include <deal.II/grid/grid_in.h>
#include <deal.II/grid/manifold.h>
#include <sstream>

namespace ultradeal::internal {

namespace {

using Format = dealii::GridIn<2>::Format;

void require_known_format(const std::string &extension) {
  if (!std::set<std::string>{".msh", ".vtk", ".inp", ".ucd", ".unv"}.contains(extension))
    throw InputError("its format is unknown. The extension must be .msh (Gmsh), .vtk, .inp (UCD or "
                     "Abaqus), .ucd or .unv.");
}

/// In an Abaqus file, deal.II takes an empty line for an item, and a comment for a list's end.
std::string without_idle_lines(const std::string &text) {
  std::string kept;
  std::istringstream lines(text);
  for (std::string line; std::getline(lines, line);)
    if (const std::string own(trimmed(line)); !own.empty() && !own.starts_with("**"))
      kept += own + "\n";
  return kept;
}

/// In debug mode deal.II aborts on a line with an id that is no boundary, and on cells that run
/// both ways round.
void require_readable(const CoarseMesh &mesh, Format format) {
  outline_of(mesh);
  std::map<std::array<std::size_t, 2>, int> n_cells;
  std::set<bool> senses;
  for (const CoarseMesh::Cell &cell : mesh.cells) {
    const std::vector<std::size_t> &own = cell.vertices;
    senses.insert(cross(mesh.vertices[own[2]] - mesh.vertices[own[0]],
                        mesh.vertices[own.back()] - mesh.vertices[own[1]]) > 0);
    for (std::size_t k = 0; k < own.size(); ++k)
      ++n_cells[{std::min(own[k], own[(k + 1) % own.size()]),
                 std::max(own[k], own[(k + 1) % own.size()])}];
  }
  if (senses.size() > 1)
    throw InputError(
        "some of its cells are inverted: they run clockwise, and the others anticlockwise.");
  for (const auto &entry : mesh.lines)
    if (const int count = n_cells[entry.first]; count == 0 || (count == 2 && format != Format::vtk))
      throw InputError("its line from ({}, {}) is {}.", mesh.vertices[entry.first[0]][0],
                       mesh.vertices[entry.first[0]][1],
                       count == 0 ? "no edge of a cell" : "not on the boundary");
}

} // namespace

CoarseMesh decode_mesh(std::string_view bytes, const std::string &extension) {
  require_known_format(extension);
  // The head of a binary file of Gmsh is text, and says so.
  if (extension == ".msh" && bytes.starts_with("$MeshFormat"))
    return read_gmsh(bytes);
  const std::string text = decode_text(bytes);
  if (extension == ".msh")
    return read_gmsh(text);
  const Format format =
      extension == ".vtk"
          ? Format::vtk
          : (extension == ".unv" ? Format::unv
                                 : (trimmed(text).starts_with('*') ? Format::abaqus : Format::ucd));
  const std::map<Format, CoarseMesh (*)(std::string_view)> scans{{Format::vtk, scan_vtk},
                                                                 {Format::unv, scan_unv},
                                                                 {Format::abaqus, scan_abaqus},
                                                                 {Format::ucd, scan_ucd}};
  CoarseMesh scanned;
  try {
    scanned = scans.at(format)(text);
  } catch (const InputError &error) {
    throw InputError("{} If it comes from Gmsh, save it as .msh.", error.what());
  }
  require_readable(scanned, format);

  CoarseMesh coarse;
  with_deal_ii_errors("deal.II cannot read it", [&] {
    std::istringstream stream(format == Format::abaqus ? without_idle_lines(text) : text + "\n");
    stream.imbue(std::locale::classic());
    dealii::Triangulation<2> mesh;
    dealii::GridIn<2>(mesh).read(stream, format);
    // A file holds manifold ids, but no manifolds.
    for (const dealii::types::manifold_id id : mesh.get_manifold_ids())
      if (id != dealii::numbers::flat_manifold_id)
        mesh.set_manifold(id, dealii::FlatManifold<2>());
    coarse = coarse_mesh_of(mesh);
  });
  return coarse;
}

CoarseMesh read_mesh_file(const std::filesystem::path &file) {
  const std::string extension = folded(file.extension().string());
  const auto naming_file = [&](const auto &work) {
    try {
      return work();
    } catch (const InputError &error) {
      throw InputError("cannot use '{}': {}", file.string(), error.what());
    }
  };
  naming_file([&] { require_known_format(extension); });
  const std::string bytes = read_bytes(file, largest_mesh_file);
  return naming_file([&] { return decode_mesh(bytes, extension); });
}

} // namespace ultradeal::internal

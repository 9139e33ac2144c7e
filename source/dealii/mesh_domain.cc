#include <ultradeal/mesh.h>

#include "dealii/translation.h"

#include <deal.II/base/mpi.h>
#include <deal.II/distributed/tria_base.h>

#include <fmt/format.h>

namespace ultradeal {

namespace {

using internal::Box;
namespace mpi = dealii::Utilities::MPI;

/// What one process sees of the boundary: x and y of both ends of each face, then its id.
using Faces = std::vector<std::array<double, 5>>;

Faces boundary_faces(const dealii::Triangulation<2> &mesh) {
  Faces own;
  for (const auto &cell : mesh.active_cell_iterators())
    if (cell->is_locally_owned())
      for (const auto &face : cell->face_iterators())
        if (face->at_boundary())
          own.push_back({face->vertex(0)[0], face->vertex(0)[1], face->vertex(1)[0],
                         face->vertex(1)[1], static_cast<double>(face->boundary_id())});
  if (dynamic_cast<const dealii::parallel::TriangulationBase<2> *>(&mesh) == nullptr)
    return own;
  Faces all;
  for (const Faces &some : mpi::all_gather(mesh.get_communicator(), own))
    all.insert(all.end(), some.begin(), some.end());
  return all;
}

/// The edge of the box on which both ends of a face lie.
std::optional<int> edge_of(const std::array<double, 5> &face, const Box &box) {
  for (int edge = 0; edge < 4; ++edge) {
    const internal::Range &range = box[edge / 2];
    const double place = edge % 2 == 0 ? range.low : range.high;
    // No more than a Solution allows a point to stray.
    const double slack = 1e-12 * range.half_width() + 8 * internal::epsilon * std::abs(place);
    if (std::abs(face[edge / 2] - place) <= slack && std::abs(face[2 + edge / 2] - place) <= slack)
      return edge;
  }
  return std::nullopt;
}

} // namespace

MeshDomain::MeshDomain(const dealii::Triangulation<2> &mesh) {
  const Faces faces = boundary_faces(mesh);
  if (faces.empty())
    throw ExcInvalidInput("the mesh is empty.");
  Box box{{{internal::infinity, -internal::infinity}, {internal::infinity, -internal::infinity}}};
  for (const auto &face : faces)
    for (int k = 0; k < 4; ++k)
      box[k % 2] = {std::min(box[k % 2].low, face[k]), std::max(box[k % 2].high, face[k])};
  extent = internal::rectangle_of(box);

  for (const auto &face : faces) {
    const std::optional<int> edge = edge_of(face, box);
    if (!edge)
      throw ExcInvalidInput(fmt::format("the mesh is not an axis-parallel rectangle: its boundary "
                                        "runs from ({:.6g}, {:.6g}) to ({:.6g}, {:.6g}), "
                                        "off the edges of [{:.6g}, {:.6g}] x [{:.6g}, {:.6g}]. It "
                                        "has a hole, a notch, or a slanted or curved side.",
                                        face[0], face[1], face[2], face[3], extent.left,
                                        extent.right, extent.bottom, extent.top));
    ids_of_edges.at(*edge).insert(static_cast<dealii::types::boundary_id>(face[4]));
  }
}

std::vector<Edge> MeshDomain::edges(dealii::types::boundary_id id) const {
  std::vector<Edge> found;
  for (int edge = 0; edge < 4; ++edge) {
    const auto &ids = ids_of_edges.at(edge);
    if (ids.contains(id) && ids.size() > 1)
      throw ExcInvalidInput(fmt::format(
          "the edge {} has the boundary ids {}, but a condition must hold on a whole edge.",
          internal::edge_names.at(edge), fmt::join(ids, ", ")));
    if (ids.contains(id))
      found.push_back(static_cast<Edge>(edge));
  }
  if (found.empty())
    throw ExcInvalidInput(fmt::format("no face of the mesh has the boundary id {}.", id));
  return found;
}

void MeshDomain::add_condition(Problem &problem, dealii::types::boundary_id id,
                               const Equation &condition) const {
  for (const Edge edge : edges(id))
    problem.add_condition(edge, condition);
}

} // namespace ultradeal

#include "dealii/meshes/box_mesh.h"

#include "dealii/host/collective.h"
#include "dealii/translation.h"
#include "expression/graph.h"

#include <deal.II/grid/manifold.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

#include <set>

namespace ultradeal::internal {
namespace {

using SolidMesh = dealii::Triangulation<3>;

/// Of a box's size. Some manifolds find their points by an iteration that stops at about this
/// error.
constexpr double flatness = 1e-9;

/// The axis across which a face is flat, if there is one.
std::optional<int> normal_axis(const SolidMesh::face_iterator &face, const Box &box) {
  std::vector<dealii::Point<3>> points;
  for (const unsigned int k : face->vertex_indices())
    points.push_back(face->vertex(k));
  // The vertices say nothing of the surface that refinement would follow.
  if (face->manifold_id() != dealii::numbers::flat_manifold_id)
    points.push_back(face->center(true));
  for (const unsigned int k : face->line_indices())
    if (face->line(k)->manifold_id() != dealii::numbers::flat_manifold_id)
      points.push_back(face->line(k)->center(true));
  for (const int axis : all_axes)
    if (std::ranges::all_of(points, [&](const dealii::Point<3> &point) {
          return std::abs(point[axis] - points[0][axis]) <=
                 flatness * box[axis].half_width() + box[axis].slack();
        }))
      return axis;
  return std::nullopt;
}

/// The face of the box on which one of the mesh lies.
int face_of_box(const SolidMesh::face_iterator &face, const Box &box) {
  const std::optional<int> axis = normal_axis(face, box);
  for (const int end : {0, 1})
    if (axis && std::abs(face->vertex(0)[*axis] - box[*axis].end(end)) <=
                    flatness * box[*axis].half_width() + box[*axis].slack())
      return 2 * *axis + end;
  const dealii::Point<3> centre = face->center();
  throw InputError("in three dimensions a mesh must fill a box along the axes, but this one has {} "
                   "at ({:.6g}, {:.6g}, {:.6g}).",
                   axis ? "a hole, a notch or a slit" : "a slanted or curved boundary", centre[0],
                   centre[1], centre[2]);
}

/// By axis: the box's ends and the planes between them on which materials meet. None if they meet
/// elsewhere too.
std::optional<ByAxis<std::vector<double>>> material_planes(const SolidMesh &mesh, const Box &box) {
  ByAxis<std::set<double>> own;
  bool is_slanted = false;
  for (const auto &cell : mesh.active_cell_iterators())
    for (const unsigned int k : cell->face_indices()) {
      // A neighbour that is refined sees this face from its own side.
      if (!cell->is_locally_owned() || cell->at_boundary(k) || !cell->neighbor(k)->is_active() ||
          cell->neighbor(k)->material_id() == cell->material_id())
        continue;
      if (const std::optional<int> axis = normal_axis(cell->face(k), box))
        own[*axis].insert(cell->face(k)->vertex(0)[*axis]);
      else
        is_slanted = true;
    }
  MPI_Comm communicator = communicator_of(mesh);
  ByAxis<std::vector<double>> planes;
  double n_blocks = 1;
  for (const int axis : all_axes) {
    std::vector<double> all = collective_list(communicator, {own[axis].begin(), own[axis].end()});
    std::ranges::sort(all);
    planes[axis] = {box[axis].low};
    for (const double plane : all)
      if (plane - planes[axis].back() > flatness * box[axis].half_width())
        planes[axis].push_back(plane);
    n_blocks *= static_cast<double>(planes[axis].size());
    planes[axis].push_back(box[axis].high);
  }
  if (collective_max(communicator, is_slanted ? 1 : 0) > 0 || n_blocks > most_rectangles)
    return std::nullopt;
  return planes;
}

/// How far a point is beyond the faces of a cell. It is negative within.
double distance_beyond(const SolidMesh::active_cell_iterator &cell, const dealii::Point<3> &point) {
  double distance = -infinity;
  for (const auto &face : cell->face_iterators()) {
    dealii::Tensor<1, 3> normal = dealii::cross_product_3d(
        face->vertex(face->n_vertices() - 1) - face->vertex(0), face->vertex(2) - face->vertex(1));
    normal /= std::copysign(normal.norm(), normal * (face->center() - cell->center()));
    distance = std::max(distance, normal * (point - face->center()));
  }
  return distance;
}

/// Those of the cells that hold the blocks' middles.
std::vector<double> materials_of_blocks(const SolidMesh &mesh, const Grid &middles) {
  const Size shape = shape_of(middles);
  // For each block, the least distance and that cell's material.
  std::vector<double> own(2 * shape.count(), infinity);
  for (const auto &cell : mesh.active_cell_iterators()) {
    if (!cell->is_locally_owned())
      continue;
    const dealii::BoundingBox<3> bounds = cell->bounding_box();
    Size first;
    Size counts;
    for (const int axis : all_axes) {
      first[axis] = (middles[axis].array() < bounds.lower_bound(axis)).count();
      counts[axis] = (middles[axis].array() <= bounds.upper_bound(axis)).count() - first[axis];
    }
    for (Index k = 0; k < counts.count(); ++k) {
      const Size place = counts.place_of(k);
      const Index block =
          shape.number_of({first[0] + place[0], first[1] + place[1], first[2] + place[2]});
      const auto [x, y, z] = point_of(middles, block);
      if (const double distance = distance_beyond(cell, {x, y, z}); distance < own[2 * block]) {
        own[2 * block] = distance;
        own[2 * block + 1] = cell->material_id();
      }
    }
  }
  const std::vector<double> all = collective_list(communicator_of(mesh), own);
  std::vector<double> materials;
  for (std::size_t start = 0; start < own.size(); start += 2) {
    std::size_t best = start;
    for (std::size_t k = start; k < all.size(); k += own.size())
      best = all[k] < all[best] ? k : best;
    materials.push_back(all[best + 1]);
  }
  return materials;
}

/// For the blocks that differ only in the variables up to `axis`.
Expression material_formula(std::span<const double> materials,
                            const ByAxis<std::vector<double>> &planes, int axis) {
  if (axis < 0)
    return materials[0];
  const std::size_t count = planes[axis].size() - 1;
  const std::size_t stride = materials.size() / count;
  const auto layer = [&](std::size_t k) { return materials.subspan(k * stride, stride); };
  Expression formula = material_formula(layer(count - 1), planes, axis - 1);
  for (std::size_t k = count - 1; k-- > 0;)
    if (!std::ranges::equal(layer(k), layer(k + 1)))
      formula = if_else(variable(axis) < planes[axis][k + 1],
                        material_formula(layer(k), planes, axis - 1), formula);
  return formula;
}

} // namespace

Box box_filled_by(const dealii::Triangulation<3> &mesh) {
  MPI_Comm communicator = communicator_of(mesh);
  Box box;
  for (const int axis : all_axes) {
    Range own{infinity, -infinity};
    for (std::size_t k = 0; k < mesh.n_vertices(); ++k)
      if (const double x = mesh.get_vertices()[k][axis]; mesh.vertex_used(k))
        own = {std::min(own.low, x), std::max(own.high, x)};
    box[axis] = {-collective_max(communicator, -own.low), collective_max(communicator, own.high)};
  }
  collectively(communicator, [&] {
    for (const auto &cell : mesh.active_cell_iterators())
      for (const auto &face : cell->face_iterators())
        if (cell->is_locally_owned() && face->at_boundary())
          face_of_box(face, box);
  });
  return box;
}

std::array<unsigned int, 6> ids_of_faces(const dealii::Triangulation<3> &mesh, const Box &box) {
  std::array<std::set<double>, 6> own;
  for (const auto &cell : mesh.active_cell_iterators())
    for (const auto &face : cell->face_iterators())
      if (cell->is_locally_owned() && face->at_boundary())
        own.at(face_of_box(face, box)).insert(face->boundary_id());
  std::array<unsigned int, 6> ids{};
  for (std::size_t k = 0; k < ids.size(); ++k) {
    const auto [least, most] =
        std::ranges::minmax(collective_list(communicator_of(mesh), {own[k].begin(), own[k].end()}));
    if (least != most)
      throw InputError("each face of a box must have one boundary id, but the {} has {} and {}. "
                       "Give it one, and choose between its parts by if_else in its condition.",
                       edge_names.at(k), least, most);
    ids[k] = static_cast<unsigned int>(least);
  }
  return ids;
}

std::optional<Expression> material_in_blocks(const dealii::Triangulation<3> &mesh, const Box &box) {
  const auto planes = material_planes(mesh, box);
  if (!planes)
    return std::nullopt;
  Grid middles;
  for (const int axis : all_axes) {
    const Vector<double> ends = as_vector((*planes)[axis]);
    middles[axis] = (ends.head(ends.size() - 1) + ends.tail(ends.size() - 1)) / 2;
  }
  return material_formula(materials_of_blocks(mesh, middles), *planes, 2);
}

} // namespace ultradeal::internal

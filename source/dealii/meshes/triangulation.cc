#include "dealii/meshes/triangulation.h"
#include "dealii/host/collective.h"
#include "dealii/parameters/text_file.h"

#include <boost/serialization/vector.hpp>
#include <deal.II/base/mpi.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/grid/manifold.h>
#include <sstream>

namespace ultradeal::internal {

namespace {

using CellIterator = dealii::Triangulation<2>::cell_iterator;

/// Some manifolds find their points by an iteration that stops at about this relative error.
constexpr double manifold_accuracy = 1e-9;

/// Any smooth curve serves inside a material, so few samples are taken there.
constexpr Index inner_line_points = 17;
constexpr Index outer_line_points = 257;

Position position_of(const dealii::Point<2> &point) {
  return {point[0], point[1]};
}

/// A face of a cell, and the cell's numbers for its vertices in their order round the cell.
struct OrderedFace {
  unsigned int face;
  std::array<unsigned int, 2> vertices;
};

std::vector<OrderedFace> faces_round(const CellIterator &cell) {
  if (cell->n_vertices() == 3)
    return {{0, {0, 1}}, {1, {1, 2}}, {2, {2, 0}}};
  return {{2, {0, 1}}, {1, {1, 3}}, {3, {3, 2}}, {0, {2, 0}}};
}

std::vector<Position> corners_round(const CellIterator &cell) {
  std::vector<Position> corners;
  for (const OrderedFace &own : faces_round(cell))
    corners.push_back(position_of(cell->vertex(own.vertices[0])));
  return corners;
}

/// The curve that refinement would follow.
FittedArc arc_of(const CellIterator &cell, const OrderedFace &own, Index most_points) {
  std::array ends{cell->vertex(own.vertices[0]), cell->vertex(own.vertices[1])};
  const Arc chord(position_of(ends[0]), position_of(ends[1]));
  if (cell->face(own.face)->manifold_id() == dealii::numbers::flat_manifold_id)
    return {chord, 0};
  const auto point = [&, &manifold = cell->face(own.face)->get_manifold()](double s) {
    std::array weights{1 - s, s};
    return position_of(
        manifold.get_new_point(dealii::make_array_view(ends.cbegin(), ends.cend()),
                               dealii::make_array_view(weights.cbegin(), weights.cend())));
  };
  // The middle of an S lies on its chord.
  const double deviation = std::max(chord.distance(point(0.5)), chord.distance(point(0.29)));
  if (deviation <= manifold_accuracy * chord.chord().norm())
    return {chord, deviation > rounding_in(chord.bounds()) ? 4 * deviation : 0};
  FittedArc fit = fit_arc(path_of(point), chord.end(0), chord.end(1), 0, most_points);
  if (most_points == outer_line_points && !(fit.error < typing_error * chord.chord().norm()))
    throw InputError("the manifold with the id {} gives no smooth curve between the vertices ({}, "
                     "{}) and ({}, {}).",
                     cell->face(own.face)->manifold_id(), ends[0][0], ends[0][1], ends[1][0],
                     ends[1][1]);
  return fit;
}

/// A face as numbers, to be sent to other processes: the ends, the two materials, the boundary id,
/// the overhang, the error, and the bulge. A side without a material or an id has -1.
using PackedFace = std::vector<double>;
constexpr Index n_fixed_numbers = 9;

PackedFace packed(const FittedArc &fit, std::array<double, 3> labels, double overhang) {
  const Arc &arc = fit.arc;
  PackedFace numbers{arc.end(0)[0], arc.end(0)[1], arc.end(1)[0], arc.end(1)[1], labels[0],
                     labels[1],     labels[2],     overhang,      fit.error};
  std::ranges::copy(arc.bulge().reshaped().eval(), std::back_inserter(numbers));
  return numbers;
}

Segment unpacked(const PackedFace &numbers) {
  const auto id = [&](int k) { return static_cast<unsigned int>(numbers[k]); };
  Segment face{{{numbers[0], numbers[1]},
                {numbers[2], numbers[3]},
                Arc::Bulge::Map(numbers.data() + n_fixed_numbers,
                                (std::ssize(numbers) - n_fixed_numbers) / 2, 2)},
               {SegmentSide{id(4)}, std::nullopt}};
  if (numbers[5] >= 0)
    face.sides[1] = SegmentSide{id(5)};
  else
    face.sides[0]->boundary = {id(6), numbers[7]};
  return face;
}

/// By active cell. A program may have set only those of the cells that it owns.
std::vector<unsigned int> materials_of(const dealii::Triangulation<2> &mesh) {
  using Active = dealii::Triangulation<2>::active_cell_iterator;
  std::vector<unsigned int> materials;
  for (const auto &cell : mesh.active_cell_iterators())
    materials.push_back(cell->material_id());
  if (communicator_of(mesh) != MPI_COMM_SELF)
    dealii::GridTools::exchange_cell_data_to_ghosts<unsigned int, dealii::Triangulation<2>>(
        mesh, [](const Active &cell) { return cell->material_id(); },
        [&](const Active &cell, const unsigned int &id) {
          materials[cell->active_cell_index()] = id;
        });
  return materials;
}

/// Each face is taken from one cell: the finer one, or that of the lower material.
void add_faces(std::vector<PackedFace> &faces, const CellIterator &cell,
               const std::vector<unsigned int> &materials, bool is_mirrored) {
  std::vector<Position> corners = corners_round(cell);
  if (is_mirrored)
    std::ranges::reverse(corners);
  require_upright(corners);
  const double own = cell->material_id();
  for (OrderedFace face : faces_round(cell)) {
    if (is_mirrored)
      std::swap(face.vertices[0], face.vertices[1]);
    if (cell->at_boundary(face.face)) {
      const FittedArc fit = arc_of(cell, face, outer_line_points);
      // A program may evaluate the solution on any level of its mesh.
      faces.push_back(packed(fit, {own, -1, 1. * cell->face(face.face)->boundary_id()},
                             overhang_for(std::ldexp(fit.arc.sagitta(), 2 * cell->level()))));
    } else if (const CellIterator other = cell->neighbor(face.face); other->is_active()) {
      if (const double beyond = materials[other->active_cell_index()];
          own < beyond || (own > beyond && other->level() < cell->level()))
        faces.push_back(packed(arc_of(cell, face, outer_line_points), {own, beyond, -1}, 0));
    }
  }
}

} // namespace

void with_deal_ii_errors(const std::string &context, const std::function<void()> &work) {
  try {
    work();
  } catch (const dealii::ExceptionBase &error) {
    std::ostringstream info;
    error.print_info(info);
    throw InputError("{}: {:.300}", context, trimmed(info.str()));
  }
}

CoarseMesh coarse_mesh_of(const dealii::Triangulation<2> &mesh) {
  CoarseMesh coarse;
  std::map<unsigned int, std::size_t> numbers;
  for (const auto &cell : mesh.cell_iterators_on_level(0)) {
    coarse.cells.push_back({{}, cell->material_id()});
    const auto number = [&](unsigned int k) {
      const auto [entry, is_new] = numbers.emplace(cell->vertex_index(k), numbers.size());
      if (is_new)
        coarse.vertices.push_back(position_of(cell->vertex(k)));
      return entry->second;
    };
    for (OrderedFace own : faces_round(cell)) {
      coarse.cells.back().vertices.push_back(number(own.vertices[0]));
      if (number(own.vertices[0]) > number(own.vertices[1]))
        std::swap(own.vertices[0], own.vertices[1]);
      const auto face = cell->face(own.face);
      const bool has_manifold = face->manifold_id() != dealii::numbers::flat_manifold_id;
      const std::array ends{number(own.vertices[0]), number(own.vertices[1])};
      if ((!has_manifold && !face->at_boundary()) || coarse.lines.contains(ends))
        continue;
      const bool is_outer =
          face->at_boundary() || cell->neighbor(own.face)->material_id() != cell->material_id();
      const FittedArc fit = arc_of(cell, own, is_outer ? outer_line_points : inner_line_points);
      coarse.lines[ends] = {face->at_boundary() ? std::optional(face->boundary_id()) : std::nullopt,
                            has_manifold ? std::optional(face->manifold_id()) : std::nullopt,
                            fit.arc.bulge()};
      coarse.error = std::max(coarse.error, is_outer ? fit.error : 0);
    }
  }
  return coarse;
}

Outline outline_of(const dealii::Triangulation<2> &mesh) {
  MPI_Comm communicator = communicator_of(mesh);
  const std::vector<unsigned int> materials = materials_of(mesh);
  std::vector<PackedFace> own;
  std::vector<Quadrilateral> layout;
  collectively(communicator, [&] {
    with_deal_ii_errors("a manifold of the mesh fails", [&] {
      // Triangles may all run clockwise.
      const std::vector<Position> first = corners_round(mesh.begin(0));
      const bool is_mirrored =
          first.size() == 3 && cross(first[1] - first[0], first[2] - first[0]) < 0;
      for (const auto &cell : mesh.active_cell_iterators())
        if (cell->is_locally_owned())
          add_faces(own, cell, materials, is_mirrored);
      if (mesh.n_cells(0) <= most_layout_cells)
        layout = coarse_mesh_of(mesh).layout();
    });
  });
  if (communicator != MPI_COMM_SELF)
    for (const std::vector<PackedFace> &some :
         dealii::Utilities::MPI::all_gather(communicator, std::exchange(own, {})))
      own.insert(own.end(), some.begin(), some.end());
  // The result then does not depend on how the cells are shared out.
  std::ranges::sort(own);
  std::vector<Segment> faces;
  double error = 0;
  for (const PackedFace &numbers : own) {
    faces.push_back(unpacked(numbers));
    error = std::max(error, numbers[n_fixed_numbers - 1]);
  }
  Outline outline = outline_of_faces(std::move(faces), error);
  outline.layout = std::move(layout);
  return outline;
}

} // namespace ultradeal::internal

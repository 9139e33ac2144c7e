#include <ultradeal/mesh.h>

#include "dealii/host/collective.h"
#include "dealii/translation.h"
#include "outline/rectangles.h"

#include <deal.II/base/mpi.h>
#include <deal.II/grid/manifold.h>

#include <fmt/format.h>

namespace ultradeal {

namespace {

using internal::Box;
using internal::snapped;
namespace mpi = dealii::Utilities::MPI;

/// x and y of both ends of a boundary face and of its cell's centre, and then its id.
using Face = std::array<double, 7>;
using Faces = std::vector<Face>;

/// Some manifolds find their points by an iteration that stops at about this relative error.
constexpr double manifold_accuracy = 1e-9;

[[noreturn]] void refuse_face(const dealii::Point<2> &start, const dealii::Point<2> &end) {
  throw ExcInvalidInput(fmt::format("the mesh is not an axis-parallel rectangle, or a union of "
                                    "them: its boundary is slanted or curved from "
                                    "({:.6g}, {:.6g}) to ({:.6g}, {:.6g}). Use Problem::on_mesh.",
                                    start[0], start[1], end[0], end[1]));
}

/// The vertices of a coarse mesh say nothing of the curve that refinement would follow.
void require_straight(const dealii::Triangulation<2>::face_iterator &face, double cell_size) {
  const dealii::Point<2> start = face->vertex(0);
  const dealii::Point<2> end = face->vertex(1);
  const dealii::Tensor<1, 2> normal = dealii::cross_product_2d(end - start) / start.distance(end);
  for (const double fraction : {0.5, 0.3}) // The middle of an S lies on its chord.
    if (!(std::abs(normal *
                   (face->get_manifold().get_intermediate_point(start, end, fraction) - start)) <=
          manifold_accuracy * cell_size + 8 * internal::epsilon * start.norm()))
      refuse_face(start, end);
}

Faces boundary_faces(const dealii::Triangulation<2> &mesh) {
  if (mesh.n_levels() == 0)
    throw ExcInvalidInput("the mesh is empty.");
  MPI_Comm communicator = internal::communicator_of(mesh);
  Faces own;
  internal::collectively(communicator, [&] {
    for (const auto &cell : mesh.active_cell_iterators())
      for (const auto &face : cell->face_iterators())
        if (cell->is_locally_owned() && face->at_boundary()) {
          require_straight(face, cell->diameter());
          own.push_back({face->vertex(0)[0], face->vertex(0)[1], face->vertex(1)[0],
                         face->vertex(1)[1], cell->center()[0], cell->center()[1],
                         static_cast<double>(face->boundary_id())});
        }
  });
  if (communicator == MPI_COMM_SELF)
    return own;
  Faces all;
  for (const Faces &some : mpi::all_gather(communicator, own))
    all.insert(all.end(), some.begin(), some.end());
  return all;
}

/// Whether two unions of boxes cover the same points, but for rounding.
bool is_same_domain(const std::vector<Box> &a, const std::vector<Box> &b) {
  const std::array<internal::BoxIndex, 2> domains{internal::BoxIndex(a), internal::BoxIndex(b)};
  std::array<std::set<double>, 2> lines;
  for (const auto *boxes : {&a, &b})
    for (const Box &box : *boxes)
      for (int k = 0; k < 4; ++k)
        snapped(lines[k / 2], box[k / 2].end(k % 2), domains[0].bounds()[k / 2].slack());
  std::array<std::vector<double>, 2> middles;
  for (const int axis : {0, 1})
    std::transform(std::next(lines[axis].begin()), lines[axis].end(), lines[axis].begin(),
                   std::back_inserter(middles[axis]),
                   [](double high, double low) { return std::midpoint(low, high); });
  for (const double x : middles[0])
    for (const double y : middles[1])
      if (domains[0].find({x, y}).has_value() != domains[1].find({x, y}).has_value())
        return false;
  return true;
}

} // namespace

MeshDomain::MeshDomain(const dealii::Triangulation<2> &mesh) {
  const internal::DefaultArithmetic arithmetic;
  Faces faces = boundary_faces(mesh);
  Box box{{{internal::infinity, -internal::infinity}, {internal::infinity, -internal::infinity}}};
  for (const Face &face : faces)
    for (int k = 0; k < 4; ++k)
      box[k % 2] = {std::min(box[k % 2].low, face[k]), std::max(box[k % 2].high, face[k])};
  extent = internal::rectangle_of(box);

  // By edge, line, start and id, so that the faces of one straight piece follow each other.
  std::map<std::tuple<int, double, double>, std::pair<double, dealii::types::boundary_id>> sorted;
  std::array<std::set<double>, 2> coordinates;
  for (Face &face : faces) {
    for (int k = 0; k < 4; ++k)
      face[k] = snapped(coordinates[k % 2], face[k], box[k % 2].slack());
    const int axis = face[0] == face[2] ? 0 : 1;
    if (face[axis] != face[2 + axis])
      refuse_face({face[0], face[1]}, {face[2], face[3]});
    const auto [low, high] = std::minmax(face[1 - axis], face[3 - axis]);
    sorted[{2 * axis + (face[4 + axis] < face[axis] ? 1 : 0), face[axis], low}] = {
        high, static_cast<dealii::types::boundary_id>(face[6])};
  }
  for (const auto &[key, rest] : sorted) {
    const auto [edge, line, low] = key;
    Box part{{{line, line}, {line, line}}};
    part[1 - edge / 2] = {low, rest.first};
    if (!pieces.empty() && pieces.back().edge == static_cast<Edge>(edge) &&
        pieces.back().id == rest.second)
      if (const Box last = internal::box_of(pieces.back().extent);
          last[edge / 2].low == line && last[1 - edge / 2].high == low) {
        part = internal::hull(last, part);
        pieces.pop_back();
      }
    pieces.push_back({static_cast<Edge>(edge), internal::rectangle_of(part), rest.second});
  }
  find_rectangles();
}

void MeshDomain::find_rectangles() {
  std::vector<internal::FacingPiece> facing(pieces.size());
  std::ranges::transform(pieces, facing.begin(), [](const Piece &piece) {
    return internal::FacingPiece{static_cast<int>(piece.edge), internal::box_of(piece.extent)};
  });
  parts = internal::rectangles_of(internal::rectangles_within(facing));
  if (parts.empty())
    throw ExcInvalidInput(
        "the mesh has a slit, which a union of rectangles cannot have. Use Problem::on_mesh.");
}

const Rectangle &MeshDomain::rectangle() const {
  if (parts.size() > 1)
    throw ExcInvalidInput("the mesh is not an axis-parallel rectangle: it has a hole or a notch. "
                          "Give its rectangles() to Problem::on_union.");
  return extent;
}

void MeshDomain::add_condition(Problem &problem, dealii::types::boundary_id id,
                               const Equation &condition) const {
  const internal::DefaultArithmetic arithmetic;
  std::vector<Box> boxes;
  std::ranges::transform(parts, std::back_inserter(boxes),
                         [](const Rectangle &part) { return internal::box_of(part); });
  if (problem.data().variables.size() != 2 || !is_same_domain(boxes, problem.data().rectangles))
    throw ExcInvalidInput("the problem's domain is not the mesh's, so a boundary id says nothing "
                          "about it. Make the problem from rectangle() or rectangles().");
  if (std::ranges::count(pieces, id, &Piece::id) == 0)
    throw ExcInvalidInput(fmt::format("no face of the mesh has the boundary id {}.", id));
  for (const Edge edge : {Edge::left, Edge::right, Edge::bottom, Edge::top})
    if (std::ranges::all_of(
            pieces, [&](const Piece &piece) { return piece.edge != edge || piece.id == id; }))
      problem.add_condition(edge, condition);
    else
      for (const Piece &piece : pieces)
        if (piece.edge == edge && piece.id == id)
          problem.add_condition(edge, piece.extent, condition);
}

} // namespace ultradeal

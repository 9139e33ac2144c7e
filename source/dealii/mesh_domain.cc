#include <ultradeal/mesh.h>

#include "dealii/translation.h"

#include <deal.II/base/mpi.h>
#include <deal.II/distributed/tria_base.h>

#include <fmt/format.h>

namespace ultradeal {

namespace {

using internal::Box;
namespace mpi = dealii::Utilities::MPI;

/// x and y of both ends of a boundary face and of its cell's centre, and then its id.
using Face = std::array<double, 7>;
using Faces = std::vector<Face>;

Faces boundary_faces(const dealii::Triangulation<2> &mesh) {
  Faces own;
  for (const auto &cell : mesh.active_cell_iterators())
    if (cell->is_locally_owned())
      for (const auto &face : cell->face_iterators())
        if (face->at_boundary())
          own.push_back({face->vertex(0)[0], face->vertex(0)[1], face->vertex(1)[0],
                         face->vertex(1)[1], cell->center()[0], cell->center()[1],
                         static_cast<double>(face->boundary_id())});
  if (dynamic_cast<const dealii::parallel::TriangulationBase<2> *>(&mesh) == nullptr)
    return own;
  Faces all;
  for (const Faces &some : mpi::all_gather(mesh.get_communicator(), own))
    all.insert(all.end(), some.begin(), some.end());
  return all;
}

/// The known coordinate that is this one but for rounding; if there is none, it becomes known.
double snapped(std::set<double> &known, double coordinate, double slack) {
  const auto next = known.lower_bound(coordinate - slack);
  return next != known.end() && *next <= coordinate + slack ? *next
                                                            : *known.insert(coordinate).first;
}

} // namespace

MeshDomain::MeshDomain(const dealii::Triangulation<2> &mesh) {
  Faces faces = boundary_faces(mesh);
  if (faces.empty())
    throw ExcInvalidInput("the mesh is empty.");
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
      throw ExcInvalidInput(fmt::format("the mesh is not an axis-parallel rectangle, or a union of "
                                        "them: its boundary is slanted or curved from "
                                        "({:.6g}, {:.6g}) to ({:.6g}, {:.6g}).",
                                        face[0], face[1], face[2], face[3]));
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
  // Between two neighbouring horizontal pieces, each left piece opens a rectangle and each right
  // one closes it.
  std::set<double> levels;
  for (const Piece &piece : pieces)
    if (piece.edge >= Edge::bottom)
      levels.insert(piece.extent.bottom);
  for (auto low = levels.begin(), high = std::next(low); high != levels.end(); low = high++) {
    std::multiset<double> sides;
    for (const Piece &piece : pieces)
      if (piece.edge < Edge::bottom && piece.extent.bottom <= *low / 2 + *high / 2 &&
          *low / 2 + *high / 2 < piece.extent.top)
        sides.insert(piece.extent.left);
    if (sides.size() % 2 != 0 || std::ranges::adjacent_find(sides) != sides.end())
      throw ExcInvalidInput("the mesh has a slit, which a union of rectangles cannot have.");
    for (auto side = sides.begin(); side != sides.end(); std::advance(side, 2))
      parts.push_back({*side, *std::next(side), *low, *high});
  }
  for (const Piece &top : pieces)
    for (const Piece &bottom : pieces)
      if (top.edge == Edge::top && bottom.edge == Edge::bottom &&
          top.extent.top == bottom.extent.top &&
          std::max(top.extent.left, bottom.extent.left) <
              std::min(top.extent.right, bottom.extent.right))
        throw ExcInvalidInput("the mesh has a slit, which a union of rectangles cannot have.");
}

const Rectangle &MeshDomain::rectangle() const {
  if (parts.size() > 1)
    throw ExcInvalidInput("the mesh is not an axis-parallel rectangle: it has a hole or a notch. "
                          "Give its rectangles() to Problem::on_union.");
  return extent;
}

void MeshDomain::add_condition(Problem &problem, dealii::types::boundary_id id,
                               const Equation &condition) const {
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

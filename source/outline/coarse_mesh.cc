#include "outline/coarse_mesh.h"
#include "charts/box_index.h"
#include "outline/level_set.h"

namespace ultradeal::internal {

namespace {

/// A vertex that is written with six digits is this near its curve, as a share of the mesh's size.
constexpr double vertex_rounding = 1e-5;

/// Two curves that cross at a vertex take turns to move it.
constexpr int n_snapping_rounds = 100;

double signed_area(const std::vector<Position> &corners) {
  double area = 0;
  for (std::size_t k = 2; k < corners.size(); ++k)
    area += cross(corners[k - 1] - corners[0], corners[k] - corners[0]) / 2;
  return area;
}

std::vector<Position> corners_of(const CoarseMesh &mesh, const CoarseMesh::Cell &cell) {
  std::vector<Position> corners(cell.vertices.size());
  std::ranges::transform(cell.vertices, corners.begin(),
                         [&](std::size_t k) { return mesh.vertices[k]; });
  return corners;
}

std::string text_of(const Position &point) {
  return fmt::format("({:.6g}, {:.6g})", point[0], point[1]);
}

Box bounds_of(const std::vector<Position> &points) {
  Box box = box_round(points.at(0), 0);
  for (const Position &point : points)
    box = hull(box, box_round(point, 0));
  return box;
}

/// Beyond the boundary lies no cell, unless parts that were meshed apart cover each other.
void require_one_layer(const Outline &outline) {
  for (const auto &[arc, sides] : outline.segments)
    for (const double s : {0.5, 0.01, 0.99})
      if (sides[0].has_value() != sides[1].has_value() &&
          outline.encloses(arc.at(s) + (sides[0] ? -1 : 1) * outline.slack() *
                                           left_normal(arc.velocity(s)).normalized()))
        throw InputError("cells overlap at {}: a boundary of the mesh runs through other cells. "
                         "Surfaces must be cut where they meet, as by BooleanFragments in Gmsh.",
                         text_of(arc.at(s)));
}

/// An edge of a cell, which is to its left.
struct HalfEdge {
  std::array<std::size_t, 2> vertices;
  unsigned int material;
};

/// Sorted by their vertices.
std::vector<HalfEdge> half_edges_of(CoarseMesh &mesh) {
  std::vector<HalfEdge> edges;
  for (CoarseMesh::Cell &cell : mesh.cells) {
    if (signed_area(corners_of(mesh, cell)) < 0)
      std::ranges::reverse(cell.vertices);
    require_upright(corners_of(mesh, cell));
    for (std::size_t k = 0; k < cell.vertices.size(); ++k)
      edges.push_back(
          {{cell.vertices[k], cell.vertices[(k + 1) % cell.vertices.size()]}, cell.material});
  }
  std::ranges::sort(edges, {}, &HalfEdge::vertices);
  if (const auto twice = std::ranges::adjacent_find(edges, {}, &HalfEdge::vertices);
      twice != edges.end())
    throw InputError("a cell is inverted, or is given twice: two cells lie on the same side of the "
                     "line from {} to {}.",
                     text_of(mesh.vertices[twice->vertices[0]]),
                     text_of(mesh.vertices[twice->vertices[1]]));
  return edges;
}

} // namespace

Arc CoarseMesh::arc(std::size_t from, std::size_t to) const {
  if (from > to)
    return arc(to, from).reversed();
  const auto line = lines.find({from, to});
  return {vertices[from], vertices[to], line != lines.end() ? line->second.bulge : Arc::Bulge()};
}

std::vector<Quadrilateral> CoarseMesh::layout() const {
  std::vector<Quadrilateral> result;
  for (const Cell &cell : cells) {
    const std::vector<std::size_t> &own = cell.vertices;
    if (own.size() != 4 || cells.size() > most_layout_cells)
      return {};
    result.push_back(
        {arc(own[0], own[1]), arc(own[1], own[2]), arc(own[2], own[3]), arc(own[3], own[0])});
  }
  return result;
}

void bend_lines(CoarseMesh &mesh, const std::map<unsigned int, Expression> &curves) {
  std::map<unsigned int, LevelSet> levels;
  std::map<std::array<std::size_t, 2>, unsigned int> bent;
  std::map<std::size_t, std::set<unsigned int>> ids_of_vertices;
  for (const auto &[id, formula] : curves) {
    levels.emplace(id, formula);
    const std::size_t n_before = bent.size();
    for (const auto &[ends, line] : mesh.lines)
      if ((line.id == id || line.manifold_id == id) && bent.emplace(ends, id).second)
        for (const std::size_t vertex : ends)
          ids_of_vertices[vertex].insert(id);
    if (bent.size() == n_before)
      throw InputError("no face of the mesh has the boundary id or the manifold id {}.", id);
  }
  const double size = diameter(bounds_of(mesh.vertices));
  for (const auto &[vertex, ids] : ids_of_vertices) {
    const Position given = mesh.vertices[vertex];
    for (int round = 0; round < (ids.size() > 1 ? n_snapping_rounds : 1); ++round)
      for (const unsigned int id : ids) {
        Position &own = mesh.vertices[vertex];
        if (levels.at(id).distance(own) > rounding_in(box_round(own, 0)) ||
            std::isnan(levels.at(id).value(own)))
          own = levels.at(id).project(own.transpose()).transpose();
        if (!((own - given).norm() <= vertex_rounding * size))
          throw InputError("the vertex {} has a face with the id {}, but is not on that curve: its "
                           "two sides differ by {:.3g} there.",
                           text_of(given), id, levels.at(id).value(given));
      }
  }
  for (const auto &[ends, id] : bent) {
    const std::array points{mesh.vertices[ends[0]], mesh.vertices[ends[1]]};
    const FittedArc fit = with_fewest_terms(levels.at(id).arc_between(points[0], points[1]));
    if (!(fit.error <= typing_error * typing_error * size))
      throw InputError("the curve with the id {} turns too far, or is not smooth, between the "
                       "vertices {} and {}. "
                       "Put a vertex on each of its corners, and more of them on its bends.",
                       id, text_of(points[0]), text_of(points[1]));
    mesh.lines.at(ends).bulge = fit.arc.bulge();
    mesh.error = std::max(mesh.error, fit.error);
  }
}

void require_upright(const std::vector<Position> &corners) {
  const std::size_t n = corners.size();
  std::size_t n_reflex = 0;
  for (std::size_t k = 0; k < n; ++k)
    n_reflex +=
        cross(corners[(k + 1) % n] - corners[k], corners[(k + n - 1) % n] - corners[k]) > 0 ? 0 : 1;
  if (n_reflex > 1 || !(signed_area(corners) > 0))
    throw InputError("the cell with the corners {}, {} and {} is inverted, twisted or flat.",
                     text_of(corners[0]), text_of(corners[1]), text_of(corners[2]));
}

Outline outline_of(CoarseMesh mesh) {
  if (mesh.cells.empty())
    throw InputError("the mesh has no triangles and no quadrilaterals.");
  const std::vector<HalfEdge> edges = half_edges_of(mesh);
  std::vector<Segment> faces;
  for (const auto &[ends, material] : edges) {
    const std::array back{ends[1], ends[0]};
    const auto twin = std::ranges::lower_bound(edges, back, {}, &HalfEdge::vertices);
    if (twin == edges.end() || twin->vertices != back) {
      const auto line = mesh.lines.find(std::min(ends, back));
      const Arc arc = mesh.arc(ends[0], ends[1]);
      const BoundaryLabel label{line != mesh.lines.end() ? line->second.id.value_or(0) : 0,
                                overhang_for(arc.sagitta())};
      faces.push_back({arc, {SegmentSide{material, label}, std::nullopt}});
    } else if (material < twin->material) {
      faces.push_back(
          {mesh.arc(ends[0], ends[1]), {SegmentSide{material}, SegmentSide{twin->material}}});
    }
  }
  Outline outline = outline_of_faces(std::move(faces), mesh.error);
  outline.layout = mesh.layout();
  return outline;
}

Outline outline_of_faces(std::vector<Segment> faces, double error) {
  std::map<unsigned int, double> overhangs;
  for (const Segment &face : faces)
    if (const std::optional<BoundaryLabel> &label = face.sides[0]->boundary)
      overhangs[label->id] = std::max(overhangs[label->id], label->overhang);
  for (Segment &face : faces)
    if (std::optional<BoundaryLabel> &label = face.sides[0]->boundary)
      label->overhang = overhangs[label->id];
  Outline outline(faces, error);
  require_one_layer(outline);
  return outline;
}

} // namespace ultradeal::internal

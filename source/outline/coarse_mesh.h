#pragma once

#include "expression/node.h"
#include "outline/outline.h"

#include <map>

namespace ultradeal::internal {

/// Far above the meshes that people draw by hand or with a generator. Only the outline counts, so
/// the cells cost little.
inline constexpr std::size_t most_mesh_cells = 2'000'000;

/// With more cells, those that are made from the outline are fewer.
inline constexpr std::size_t most_layout_cells = 2000;

/// A mesh without refinement: from a file or a generator, or the coarse cells of a program's mesh.
struct CoarseMesh {
  struct Cell {
    /// Three or four, round the cell.
    std::vector<std::size_t> vertices;
    unsigned int material = 0;
  };

  struct Line {
    /// On the boundary, its boundary id; inside, a number by which Curves can name it.
    std::optional<unsigned int> id = {};
    std::optional<unsigned int> manifold_id = {};
    /// From its first vertex to its second.
    Arc::Bulge bulge = {};
  };

  std::vector<Position> vertices;
  std::vector<Cell> cells;
  /// By their vertices, ascending. Any other line is straight, and on the boundary has the id 0.
  std::map<std::array<std::size_t, 2>, Line> lines;
  /// How far the lines may be from the true curves.
  double error = 0;

  Arc arc(std::size_t from, std::size_t to) const;

  /// None unless all the cells have four corners, and they are few enough to be of use.
  std::vector<Quadrilateral> layout() const;
};

/// Puts the lines that have each id on the curve where a formula is zero. Throws an InputError if
/// the mesh lacks an id, or if their vertices are not on the curve.
void bend_lines(CoarseMesh &mesh, const std::map<unsigned int, Expression> &curves);

/// The cells may run either way round. Throws an InputError if one is inverted, or they overlap.
Outline outline_of(CoarseMesh mesh);

/// Throws an InputError if the corners do not run anticlockwise round a cell.
void require_upright(const std::vector<Position> &corners);

/// From the faces of a mesh that bound it or part two materials. Each boundary id gets the largest
/// overhang that any of its faces has.
Outline outline_of_faces(std::vector<Segment> faces, double error);

/// The overhang of a face whose arc has this sagitta.
inline double overhang_for(double sagitta) {
  return 1.25 * sagitta;
}

} // namespace ultradeal::internal

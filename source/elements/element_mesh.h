#pragma once

#include "elements/element.h"
#include "elements/element_form.h"

namespace ultradeal::internal {

/// A cell of a finite-element mesh.
struct ElementCell {
  const Element *element;
  /// In the element's order.
  std::vector<Index> dofs;
  /// Whether this process integrates over it.
  bool is_owned = true;
  /// In its own coordinates.
  Coordinates widths = {1, 1, 1};
  /// By edge: its part of the boundary, or null.
  std::array<const BoundaryPart *, 6> parts = {};
  /// Their numbers in the ElementForm.
  std::vector<std::size_t> integrals = {};
};

/// What assembly needs of a mesh, whoever made it.
struct ElementMesh {
  /// Where the data of a point are read.
  enum class Side { inside, on_line };

  std::vector<ElementCell> cells;
  /// The points of a grid in [-1, 1] for each variable on some of the cells, one cell after the
  /// other. On the boundary, they have the frame of that part.
  std::function<Points(std::span<const std::size_t> cells, const Grid &reference,
                       const BoundaryPart *part, Side side)>
      points;
  /// Two normals that differ by less than this angle are those of one smooth boundary.
  double least_corner = 1e-6;
};

/// For cells that are patches of the form's domain, and have their elements and their degrees of
/// freedom. It refers to the model and the patches.
ElementMesh mesh_of_patches(const ElementForm &form, const Mesh &patches,
                            std::vector<ElementCell> cells);

/// A grid on a cell or on its edge or corner, from the points in one variable.
Grid grid_at(const Ends &ends, const Vector<double> &points, int dimension);

} // namespace ultradeal::internal

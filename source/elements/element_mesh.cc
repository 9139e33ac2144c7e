#include "elements/element_mesh.h"

#include "model/patch_values.h"

namespace ultradeal::internal {
namespace {

/// A node at the end of an edge stays a little inside it, on its own side of a step and off a pole.
Lattice lattice_on_line(const Model &model, const Patch &patch, const Grid &reference, int edge) {
  Lattice lattice = lattice_on(model, patch, reference);
  if (!lattice.mapped) {
    const Vector<double> across = lattice.lines[edge / 2];
    lattice = lattice_inside(model, patch, reference);
    lattice.lines[edge / 2] = across;
  }
  return lattice;
}

} // namespace

ElementMesh mesh_of_patches(const ElementForm &form, const Mesh &patches,
                            std::vector<ElementCell> cells) {
  const Model &model = form.model;
  std::vector<std::array<const BoundaryPart *, 6>> parts(model.domain.cells.size());
  for (const BoundaryPart &part : model.boundary)
    for (const std::size_t cell : part.cells)
      parts[cell][part.edge] = &part;
  for (std::size_t p = 0; p < patches.size(); ++p) {
    const Patch &patch = patches[p];
    ElementCell &cell = cells[p];
    for (int edge = 0; edge < 2 * model.domain.dimension; ++edge) {
      cell.widths[edge / 2] = 2 * half_widths_of(model.domain, patch)[edge / 2];
      if (patch.extents[edge / 2].touches(edge % 2))
        cell.parts[edge] = parts[patch.cell][edge];
    }
    cell.integrals = form.on_cell(cell.parts);
    std::ranges::copy(form.on_patch(patch), std::back_inserter(cell.integrals));
  }
  return {std::move(cells),
          [&model, &patches](std::span<const std::size_t> numbers, const Grid &reference,
                             const BoundaryPart *part, ElementMesh::Side side) {
            std::vector<Points> lists;
            lists.reserve(numbers.size());
            for (const std::size_t p : numbers)
              lists.push_back((side == ElementMesh::Side::inside
                                   ? lattice_inside(model, patches[p], reference)
                                   : lattice_on_line(model, patches[p], reference, part->edge))
                                  .list());
            return joined(std::move(lists));
          }};
}

Grid grid_at(const Ends &ends, const Vector<double> &points, int dimension) {
  Grid grid{points, points, dimension == 3 ? points : Vector<double>()};
  for (int axis = 0; axis < std::max(2, dimension); ++axis)
    if (ends[axis] || axis >= dimension)
      grid[axis].setConstant(1, ends[axis] ? 2 * *ends[axis] - 1 : 0);
  return grid;
}

} // namespace ultradeal::internal

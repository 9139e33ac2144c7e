#pragma once

#include "charts/arc_index.h"
#include "dealii/finite_elements/element_collection.h"
#include "dealii/finite_elements/element_system.h"
#include "solver/mortar.h"

#include <deal.II/fe/mapping.h>

namespace ultradeal::internal {

/// Finite elements for a form on a program's own mesh of quadrilaterals, whose domain is the
/// form's. One boundary id is left open, with no conditions. It refers to the form and the mesh. On
/// a distributed mesh, each call is collective.
class ProgramMesh {
public:
  ProgramMesh(const ElementForm &form, const dealii::Triangulation<2> &mesh, unsigned int degree,
              dealii::types::boundary_id open_boundary);
  ProgramMesh(const ProgramMesh &) = delete;
  ProgramMesh &operator=(const ProgramMesh &) = delete;

  /// A node of an unknown of the second order.
  struct NodeOnMesh {
    Index dof;
    unsigned int unknown;
    Position position;
  };
  /// Those on the open boundary, of all processes.
  std::vector<NodeOnMesh> open_nodes() const;
  /// Those of this process's cells.
  std::vector<NodeOnMesh> own_nodes() const;

  /// Of the unknowns of the second order. Throws an InputError if a point is outside the mesh.
  std::vector<ShapeValue> shape_values(const std::vector<InterfacePoint> &points) const;

  std::shared_ptr<const dealii::Mapping<2>> mapping;
  std::shared_ptr<dealii::DoFHandler<2>> dofs;
  ElementSpace space;

private:
  Points points_on(std::span<const std::size_t> numbers, const Grid &reference,
                   const BoundaryPart *part) const;
  void find_parts(dealii::types::boundary_id open_boundary);
  void add_nodes(std::vector<NodeOnMesh> &nodes, const std::vector<std::size_t> &numbers,
                 std::optional<int> edge) const;

  const ElementForm &form;
  ElementCollection<2> elements;
  /// Those of the space; and by edge, the numbers of those that have it on the open boundary.
  std::vector<dealii::DoFHandler<2>::active_cell_iterator> cells;
  std::array<std::vector<std::size_t>, 4> open_cells;
};

} // namespace ultradeal::internal

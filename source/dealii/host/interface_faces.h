#pragma once

#include "solver/mortar.h"

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/hp/mapping_collection.h>

namespace ultradeal::internal {

/// The faces of a program's mesh that have one boundary id, with their shape functions. Every
/// process has them all.
class InterfaceFaces {
public:
  /// `unknowns` says by component which unknown of a region it is, if any. Throws an InputError if
  /// there are no such faces, or one of those components is not continuous. Collective.
  InterfaceFaces(const dealii::hp::MappingCollection<2> &mappings,
                 const dealii::DoFHandler<2> &dofs, dealii::types::boundary_id id,
                 const std::vector<std::optional<unsigned int>> &unknowns);

  /// The mean distance between their nodes.
  double spacing() const { return length / n_intervals; }

  /// Whether all their vertices lie on a region's interface.
  bool lie_on(const OpenRegion &region) const;

  /// Throws an InputError unless they lie on its interface and cover it.
  MortarProjection projection_to(const OpenRegion &region) const;

private:
  struct Face {
    std::vector<Index> dofs;
    std::vector<unsigned int> unknowns;
    /// A column of Chebyshev coefficients for each shape function.
    Matrix<double> shapes;
  };

  /// The place on the interface of one end of a face.
  std::optional<ArcIndex::Foot> foot_of(const OpenRegion &region, std::size_t face, int end) const;

  std::vector<Face> faces;
  std::optional<ArcIndex> arcs;
  double length = 0, longest = 0, n_intervals = 0;
  Index degree = 1;
};

} // namespace ultradeal::internal

#pragma once

#include "dealii/finite_elements/element_collection.h"
#include "dealii/finite_elements/element_system.h"
#include "elements/coarse_grid.h"

#include <deal.II/grid/tria.h>

namespace ultradeal::internal {

/// A dealii::Triangulation of a model's domain, each of whose active cells is a patch. It holds the
/// topology, and the patches' charts are the exact mapping. Every process has all of it. It refers
/// to the form.
template <int Dim>
class DomainTriangulation {
public:
  /// The cells start with the lowest degree.
  DomainTriangulation(const ElementForm &form, const CoarseGrid &grid, unsigned int lowest_degree,
                      unsigned int highest_degree, bool stays_uniform);

  /// Halves each cell.
  void refine_all();
  /// Carries out the flags of refinement, and gives these degrees to the cells that are active now.
  /// Those become the parents.
  void execute_refinement(const std::vector<unsigned int> &degrees);

  /// Numbers the degrees of freedom. The result refers to this object, until it is refined.
  ElementSpace make_space(MPI_Comm communicator);

  const ElementForm &form;
  const unsigned int lowest_degree;
  dealii::Triangulation<Dim> cells;
  /// By active cell. The size of each is its degree plus 1.
  Mesh patches;

private:
  void add_seams(dealii::AffineConstraints<double> &constraints) const;
  /// Prepares a uniform mesh for make_matrix_free_solver(), and returns its levels.
  std::vector<Mesh> mark_levels();

  Mesh grid_pieces;
  std::vector<std::array<CoarseGrid::Side, 2>> seams;
  ElementCollection<Dim> elements;
  dealii::DoFHandler<Dim> dofs;
};

} // namespace ultradeal::internal

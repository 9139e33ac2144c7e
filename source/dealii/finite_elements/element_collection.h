#pragma once

#include "elements/element_mesh.h"

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/hp/fe_collection.h>

namespace ultradeal::internal {

/// deal.II's finite elements for a model's unknowns, for each degree of a range.
template <int Dim>
class ElementCollection {
public:
  ElementCollection(const std::vector<Family> &families, unsigned int lowest, unsigned int highest);

  /// With its element and its degrees of freedom, from a DoFHandler of `systems`. It refers to this
  /// object.
  ElementCell describe(const typename dealii::DoFHandler<Dim>::active_cell_iterator &cell) const;

  dealii::hp::FECollection<Dim> systems;

private:
  struct Described {
    Element element;
    /// For each of its degrees of freedom, deal.II's number on the cell.
    std::vector<unsigned int> numbers;
  };
  const Described &described(unsigned int index) const;

  std::vector<Family> families;
  unsigned int lowest;
  /// Those that a cell has needed.
  mutable std::map<unsigned int, Described> known;
};

/// As "FE_Q(2)", or "FE_Q(2)^2-FE_Q(1)" for a system.
std::string name_of_elements(const std::vector<Family> &families, unsigned int degree);

} // namespace ultradeal::internal

#pragma once

#include <ultradeal/host_objects.h>

#include "algebra/types.h"

#include <deal.II/fe/fe_values.h>
#include <deal.II/lac/vector.h>

namespace ultradeal::internal {

/// A copy of the entries of a program's vector that this process's cells need. The program's own
/// ghost entries may be missing or out of date.
template <int Dim>
class LocalEntries {
public:
  /// Throws an InputError if the vector does not suit the DoFHandler, or is not finite. Collective.
  LocalEntries(const dealii::DoFHandler<Dim> &dofs, const detail::VectorLayout &layout,
               const detail::EntryReader &entry);

  /// Whether any process has an entry with an imaginary part.
  bool is_complex() const { return parts.size() > 1; }

  /// Of one cell: the real parts, or the imaginary ones.
  dealii::Vector<double> on_cell(const typename dealii::DoFHandler<Dim>::active_cell_iterator &cell,
                                 bool is_imaginary) const;

private:
  dealii::IndexSet relevant;
  std::vector<std::vector<double>> parts;
};

/// One component of the function with these entries on a cell, at one of its points.
template <int Dim>
double value_on_cell(const dealii::FEValues<Dim> &cell, const dealii::Vector<double> &entries,
                     unsigned int point, unsigned int component) {
  double sum = 0;
  for (unsigned int i = 0; i < entries.size(); ++i)
    sum += entries[i] * cell.shape_value_component(i, point, component);
  return sum;
}

} // namespace ultradeal::internal

#include "dealii/host/local_entries.h"

#include "dealii/host/collective.h"
#include "dealii/host/dof_checks.h"
#include "expression/input_error.h"

#include <deal.II/lac/trilinos_vector.h>

namespace ultradeal::internal {

template <int Dim>
LocalEntries<Dim>::LocalEntries(const dealii::DoFHandler<Dim> &dofs,
                                const detail::VectorLayout &layout,
                                const detail::EntryReader &entry)
    : parts(2) {
  check_vector_of(dofs, layout);
  MPI_Comm communicator = communicator_of(dofs.get_triangulation());
  const dealii::IndexSet &owned = dofs.locally_owned_dofs();
  collectively(communicator, [&] {
    for (const dealii::types::global_dof_index index : owned) {
      const Complex value = entry(index);
      if (!std::isfinite(magnitude(value)))
        throw InputError("entry {} of the finite-element solution is not finite.", index);
      parts[0].push_back(value.real());
      parts[1].push_back(value.imag());
    }
  });
  if (collective_max(communicator, std::ranges::count(parts[1], 0) < std::ssize(parts[1])) == 0)
    parts.pop_back();
  relevant = owned;
  if (communicator == MPI_COMM_SELF)
    return;
  relevant = dealii::DoFTools::extract_locally_relevant_dofs(dofs);
  for (std::vector<double> &part : parts) {
    dealii::TrilinosWrappers::MPI::Vector own(owned, communicator);
    std::ranges::copy(part, own.begin());
    dealii::TrilinosWrappers::MPI::Vector with_ghosts(owned, relevant, communicator);
    with_ghosts = own;
    part.clear();
    for (const dealii::types::global_dof_index index : relevant)
      part.push_back(std::as_const(with_ghosts)[index]);
  }
}

template <int Dim>
dealii::Vector<double>
LocalEntries<Dim>::on_cell(const typename dealii::DoFHandler<Dim>::active_cell_iterator &cell,
                           bool is_imaginary) const {
  std::vector<dealii::types::global_dof_index> indices(cell->get_fe().n_dofs_per_cell());
  cell->get_dof_indices(indices);
  dealii::Vector<double> entries(indices.size());
  for (unsigned int i = 0; i < indices.size() && (!is_imaginary || is_complex()); ++i)
    entries[i] = parts[is_imaginary ? 1 : 0][relevant.index_within_set(indices[i])];
  return entries;
}

template class LocalEntries<1>;
template class LocalEntries<2>;

template class LocalEntries<3>;

} // namespace ultradeal::internal

#pragma once

#include <ultradeal/mesh.h>

namespace ultradeal::internal {

/// Throws on every process unless the degrees of freedom are those of the mesh as it is now, and
/// the vector has an entry for each on the process that owns it. Collective.
template <int Dim>
void check_vector_of(const dealii::DoFHandler<Dim> &dofs, const detail::VectorLayout &vector);

template <int Dim>
void check_components(const dealii::DoFHandler<Dim> &dofs, unsigned int n_components);

/// The given mapping, or if there is none the linear one, for each of the elements.
template <int Dim>
dealii::hp::MappingCollection<Dim>
mappings_for(const dealii::DoFHandler<Dim> &dofs,
             const std::type_identity_t<dealii::Mapping<Dim>> *mapping);

} // namespace ultradeal::internal

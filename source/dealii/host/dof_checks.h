#pragma once

#include <ultradeal/mesh.h>

namespace ultradeal::internal {

/// Throws on every process unless the degrees of freedom are those of the mesh as it is now, and
/// the vector has an entry for each on the process that owns it. Collective.
void check_vector_of(const dealii::DoFHandler<2> &dofs, const detail::VectorLayout &vector);

void check_components(const dealii::DoFHandler<2> &dofs, unsigned int n_components);

/// The given mapping, or if there is none the linear one, for each of the elements.
dealii::hp::MappingCollection<2> mappings_for(const dealii::DoFHandler<2> &dofs,
                                              const dealii::Mapping<2> *mapping);

} // namespace ultradeal::internal

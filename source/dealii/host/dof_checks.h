#pragma once

#include <ultradeal/mesh.h>

#include "problem/problem_data.h"

namespace ultradeal::internal {

/// Throws on every process unless the degrees of freedom are those of the mesh as it is now.
/// Collective.
template <int Dim>
void check_dofs(const dealii::DoFHandler<Dim> &dofs);

/// Throws unless the vector has the entries that this process owns.
void check_layout(const detail::VectorLayout &vector, const dealii::IndexSet &owned);

/// Both of those. Collective.
template <int Dim>
void check_vector_of(const dealii::DoFHandler<Dim> &dofs, const detail::VectorLayout &vector);

template <int Dim>
void check_components(const dealii::DoFHandler<Dim> &dofs, unsigned int n_components);

/// Their numbers. Throws unless the mask suits the finite element, and selects any.
template <int Dim>
std::vector<unsigned int> selected_components(const dealii::DoFHandler<Dim> &dofs,
                                              const dealii::ComponentMask &mask);

/// The innermost element of a system that has one of its components.
inline const dealii::FiniteElement<2> &base_of(const dealii::FiniteElement<2> &element,
                                               unsigned int component) {
  const auto [base, own] = element.component_to_base_index(component);
  return &element.base_element(base) == &element ? element
                                                 : base_of(element.base_element(base), own);
}

/// The given mapping, or if there is none the linear one, for each of the elements.
template <int Dim>
dealii::hp::MappingCollection<Dim> mappings_for(const dealii::DoFHandler<Dim> &dofs,
                                                const detail::Mappings<Dim> &given);

/// Throws if a mesh's boundary is named as an edge, or the edge is Edge::all.
unsigned int id_of_interface(const ProblemData &region, const RegionBoundary &boundary);

} // namespace ultradeal::internal

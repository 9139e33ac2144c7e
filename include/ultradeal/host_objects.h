#pragma once

#include <ultradeal/expression.h>

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/component_mask.h>
#include <deal.II/fe/mapping.h>
#include <deal.II/hp/mapping_collection.h>

#include <functional>
#include <optional>

namespace ultradeal {

/// A part of a spectral region's boundary: an edge, or on a mesh a boundary id.
struct RegionBoundary {
  RegionBoundary(Edge edge) : id(static_cast<unsigned int>(edge)), is_edge(true) {}
  RegionBoundary(dealii::types::boundary_id id) : id(id), is_edge(false) {}

  unsigned int id;
  bool is_edge;
};

/// How the templates of this library pass a program's own objects to it.
namespace detail {

struct VectorLayout {
  template <typename VectorType>
  explicit VectorLayout(const VectorType &vector) : size(vector.size()) {
    // With ghost entries, a vector of Trilinos may not know which entries it owns.
    if constexpr (
        requires { vector.has_ghost_elements(); } && !requires { vector.zero_out_ghost_values(); })
      if (vector.has_ghost_elements())
        return;
    owned = vector.locally_owned_elements();
  }

  dealii::types::global_dof_index size;
  std::optional<dealii::IndexSet> owned;
};

/// It is asked only for entries that this process owns.
using EntryReader = std::function<std::complex<double>(dealii::types::global_dof_index)>;

template <typename VectorType>
EntryReader reader_of(const VectorType &vector) {
  return [&vector](dealii::types::global_dof_index index) {
    return std::complex<double>(static_cast<typename VectorType::value_type>(vector(index)));
  };
}

/// A mapping, or one for each element of an hp collection. With none, the cells are straight.
template <int Dim>
struct Mappings {
  Mappings() = default;
  Mappings(const dealii::Mapping<Dim> &mapping) : all{&mapping} {}
  Mappings(const dealii::hp::MappingCollection<Dim> &collection) {
    for (unsigned int k = 0; k < collection.size(); ++k)
      all.push_back(&collection[k]);
  }

  std::vector<const dealii::Mapping<Dim> *> all;
};

} // namespace detail

} // namespace ultradeal

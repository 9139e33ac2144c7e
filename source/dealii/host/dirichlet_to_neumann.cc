#include <ultradeal/dirichlet_to_neumann.h>

#include "dealii/host/collective.h"
#include "dealii/host/dof_checks.h"
#include "dealii/host/interface_faces.h"
#include "dealii/solution_data.h"
#include "dealii/translation.h"
#include "model/well_posedness.h"

#include <mutex>

namespace ultradeal {

struct internal::InterfaceMap {
  ProblemData problem;
  MPI_Comm communicator;
  dealii::IndexSet owned;
  std::optional<OpenRegion> region;
  std::optional<MortarProjection> projection;
  std::vector<dealii::types::global_dof_index> dofs;
  dealii::FullMatrix<double> matrix;
  dealii::Vector<double> load;
  /// A solve uses the region's scratch space.
  std::mutex mutex;
};

namespace {

using namespace internal;

/// By component of the finite element.
std::vector<std::optional<unsigned int>> unknowns_of_components(const dealii::DoFHandler<2> &dofs,
                                                                const dealii::ComponentMask &mask,
                                                                const ProblemData &problem) {
  const std::vector<unsigned int> components = selected_components(dofs, mask);
  const std::vector<unsigned int> unknowns = second_order_unknowns(problem);
  if (components.size() != unknowns.size() && components.size() != problem.unknowns.size())
    throw InputError("the region has {} unknowns, {} of them of the second order, but the finite "
                     "element has {} components. Select those that stand for them.",
                     problem.unknowns.size(), unknowns.size(), components.size());
  std::vector<std::optional<unsigned int>> result(dofs.get_fe().n_components());
  for (std::size_t k = 0; k < unknowns.size(); ++k)
    result[components[components.size() == unknowns.size() ? k : unknowns[k]]] = unknowns[k];
  return result;
}

void build(InterfaceMap &map, unsigned int region_id, const InterfaceFaces &faces,
           const std::vector<std::optional<unsigned int>> &unknowns, double tolerance) {
  OpenRegion &region =
      map.region.emplace(map.problem, std::set{region_id}, faces.spacing(), tolerance);
  const MortarProjection &projection = map.projection.emplace(faces.projection_to(region));
  const InterfaceFlux flux(region, projection);
  const Index n = flux.offset.size();
  map.dofs.assign(projection.dofs.begin(), projection.dofs.end());
  map.matrix.reinit(n, n);
  map.load.reinit(n);
  std::map<unsigned int, double> signs;
  for (const std::optional<unsigned int> unknown : unknowns)
    if (unknown)
      signs[*unknown] = stiffness_sign(region.model(), *unknown);
  for (Index i = 0; i < n; ++i) {
    const double sign = signs.at(projection.unknowns[i]);
    map.load[i] = -sign * flux.offset[i];
    for (Index j = 0; j < n; ++j)
      map.matrix(i, j) = sign * flux.matrix(i, j);
  }
}

/// Collective.
dealii::Vector<double> interface_entries(const InterfaceMap &map,
                                         const detail::VectorLayout &layout,
                                         const detail::EntryReader &entry) {
  dealii::Vector<double> entries(map.dofs.size());
  collectively(map.communicator, [&] {
    check_layout(layout, map.owned);
    for (std::size_t k = 0; k < map.dofs.size(); ++k)
      if (map.owned.is_element(map.dofs[k]))
        entries[k] = entry(map.dofs[k]).real();
  });
  add_over_processes(map.communicator, std::span(entries.data(), entries.size()));
  return entries;
}

} // namespace

DirichletToNeumann::DirichletToNeumann(const Problem &region, RegionBoundary region_boundary,
                                       const detail::Mappings<2> &mapping,
                                       const dealii::DoFHandler<2> &dofs,
                                       dealii::types::boundary_id mesh_boundary,
                                       const AdditionalData &data)
    : map(std::make_shared<InterfaceMap>()) {
  translating([&] {
    check_dofs(dofs);
    map->problem = region.data();
    if (map->problem.dimension() == 3)
      throw InputError("a region that is coupled to a mesh must lie in the plane.");
    check(map->problem);
    map->communicator = communicator_of(dofs.get_triangulation());
    map->owned = dofs.locally_owned_dofs();
    const auto unknowns = unknowns_of_components(dofs, data.components, map->problem);
    const InterfaceFaces faces(mappings_for(dofs, mapping), dofs, mesh_boundary, unknowns);
    together(map->communicator, [&] {
      build(*map, id_of_interface(map->problem, region_boundary), faces, unknowns, data.tolerance);
    });
  });
}

const std::vector<dealii::types::global_dof_index> &DirichletToNeumann::dofs() const {
  return map->dofs;
}

const dealii::FullMatrix<double> &DirichletToNeumann::matrix() const {
  return map->matrix;
}

const dealii::Vector<double> &DirichletToNeumann::load() const {
  return map->load;
}

auto DirichletToNeumann::owned_part(const detail::VectorLayout &layout,
                                    const dealii::Vector<double> &entries) const -> Entries {
  collectively(map->communicator, [&] { check_layout(layout, map->owned); });
  Entries owned;
  for (std::size_t k = 0; k < map->dofs.size(); ++k)
    if (map->owned.is_element(map->dofs[k]))
      owned.emplace_back(map->dofs[k], entries[k]);
  return owned;
}

dealii::Vector<double> DirichletToNeumann::product(const detail::VectorLayout &layout,
                                                   const detail::EntryReader &entry,
                                                   bool is_transposed) const {
  const dealii::Vector<double> entries = interface_entries(*map, layout, entry);
  dealii::Vector<double> result(entries.size());
  is_transposed ? map->matrix.Tvmult(result, entries) : map->matrix.vmult(result, entries);
  return result;
}

Solution<double> DirichletToNeumann::solution_for(const detail::VectorLayout &layout,
                                                  const detail::EntryReader &entry) const {
  const dealii::Vector<double> entries = interface_entries(*map, layout, entry);
  const std::lock_guard lock(map->mutex);
  return only_solution<double>(map->problem, false, [&] {
    const auto values = Vector<double>::Map(entries.data(), static_cast<Index>(entries.size()));
    if (!values.allFinite())
      throw InputError("the finite-element solution is not finite on the interface.");
    return Answer<double>{map->region->solution((*map->projection)(values))};
  });
}

} // namespace ultradeal

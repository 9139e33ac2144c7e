#include "dealii/host/dof_checks.h"

#include "dealii/host/collective.h"
#include "expression/input_error.h"

#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/mapping_fe.h>
#include <deal.II/fe/mapping_q.h>

namespace ultradeal::internal {
namespace {

/// This process's share of the degrees of freedom that one element would have on the mesh. A
/// vertex, a line or a face counts for the first process that has a cell at it.
template <int Dim>
double count_dofs(const dealii::Triangulation<Dim> &mesh,
                  const dealii::FiniteElement<Dim> &element) {
  constexpr std::uint8_t here = 1;
  constexpr std::uint8_t earlier = 2;
  std::vector<std::uint8_t> vertices(mesh.n_vertices());
  std::vector<std::uint8_t> lines(Dim > 1 ? mesh.n_raw_lines() : 0);
  std::vector<std::uint8_t> quads(Dim > 2 ? mesh.n_raw_faces() : 0);
  double count = 0;
  for (const auto &cell : mesh.active_cell_iterators()) {
    const bool is_earlier =
        cell->is_ghost() && cell->subdomain_id() < mesh.locally_owned_subdomain();
    const std::uint8_t mark = cell->is_locally_owned() ? here : (is_earlier ? earlier : 0);
    for (const unsigned int k : cell->vertex_indices())
      vertices[cell->vertex_index(k)] |= mark;
    if constexpr (Dim > 1)
      for (const unsigned int k : cell->line_indices())
        lines[cell->line_index(k)] |= mark;
    if constexpr (Dim > 2)
      for (const unsigned int k : cell->face_indices())
        quads[cell->face_index(k)] |= mark;
    count += mark == here ? element.template n_dofs_per_object<Dim>() : 0;
  }
  return count +
         static_cast<double>(element.n_dofs_per_vertex() * std::ranges::count(vertices, here) +
                             element.n_dofs_per_line() * std::ranges::count(lines, here) +
                             element.max_dofs_per_quad() * std::ranges::count(quads, here));
}

} // namespace

template <int Dim>
void check_dofs(const dealii::DoFHandler<Dim> &dofs) {
  if (!dofs.has_active_dofs())
    throw InputError("the DoFHandler has no degrees of freedom: call distribute_dofs first.");
  MPI_Comm communicator = communicator_of(dofs.get_triangulation());
  if (dofs.get_fe_collection().size() == 1 &&
      collective_sum(communicator, count_dofs(dofs.get_triangulation(), dofs.get_fe())) !=
          static_cast<double>(dofs.n_dofs()))
    throw InputError("the mesh has changed since the DoFHandler's last distribute_dofs.");
}

void check_layout(const detail::VectorLayout &vector, const dealii::IndexSet &owned) {
  if (vector.size != owned.size())
    throw InputError("the vector's size, {}, does not match the DoFHandler's {}.", vector.size,
                     owned.size());
  if (vector.owned && (*vector.owned & owned).n_elements() != owned.n_elements())
    throw InputError("the vector is not shared among the processes as the DoFHandler is.");
}

template <int Dim>
void check_vector_of(const dealii::DoFHandler<Dim> &dofs, const detail::VectorLayout &vector) {
  check_dofs(dofs);
  collectively(communicator_of(dofs.get_triangulation()),
               [&] { check_layout(vector, dofs.locally_owned_dofs()); });
}

template <int Dim>
std::vector<unsigned int> selected_components(const dealii::DoFHandler<Dim> &dofs,
                                              const dealii::ComponentMask &mask) {
  const unsigned int n = dofs.get_fe().n_components();
  if (!mask.represents_n_components(n))
    throw InputError("the component mask has {} entries, but the finite element has {} components.",
                     mask.size(), n);
  std::vector<unsigned int> selected;
  for (unsigned int k = 0; k < n; ++k)
    if (mask[k])
      selected.push_back(k);
  if (selected.empty())
    throw InputError("the component mask selects nothing.");
  return selected;
}

template <int Dim>
void check_components(const dealii::DoFHandler<Dim> &dofs, unsigned int n_components) {
  if (const unsigned int expected = dofs.get_fe().n_components(); n_components != expected)
    throw InputError("the function's components do not match the DoFHandler: it has {}, and the "
                     "finite element has {}.",
                     n_components, expected);
}

template <int Dim>
dealii::hp::MappingCollection<Dim> mappings_for(const dealii::DoFHandler<Dim> &dofs,
                                                const detail::Mappings<Dim> &given) {
  if (given.all.size() > 1 && given.all.size() != dofs.get_fe_collection().size())
    throw InputError("there are {} mappings for {} finite elements.", given.all.size(),
                     dofs.get_fe_collection().size());
  dealii::hp::MappingCollection<Dim> mappings;
  for (unsigned int k = 0; k < dofs.get_fe_collection().size(); ++k) {
    const auto shape = dofs.get_fe(k).reference_cell();
    const dealii::Mapping<Dim> *mapping =
        given.all.empty() ? nullptr : given.all[given.all.size() > 1 ? k : 0];
    if (mapping != nullptr && !mapping->is_compatible_with(shape))
      throw InputError("the mapping is for cells of another shape than the finite element's.");
    if (mapping != nullptr)
      mappings.push_back(*mapping);
    else if (!shape.is_hyper_cube())
      mappings.push_back(dealii::MappingFE<Dim>(dealii::FE_SimplexP<Dim>(1)));
    else
      mappings.push_back(dealii::MappingQ<Dim>(1));
  }
  return mappings;
}

unsigned int id_of_interface(const ProblemData &region, const RegionBoundary &boundary) {
  if (boundary.is_edge && (region.is_mesh || boundary.id == static_cast<unsigned int>(Edge::all)))
    throw InputError("the region's inner boundary must be one of its four edges, or on a mesh one "
                     "of its boundary ids.");
  return boundary.id;
}

#define ULTRADEAL_INSTANTIATE(Dim)                                                                 \
  template void check_dofs(const dealii::DoFHandler<Dim> &);                                       \
  template void check_vector_of(const dealii::DoFHandler<Dim> &, const detail::VectorLayout &);    \
  template void check_components(const dealii::DoFHandler<Dim> &, unsigned int);                   \
  template std::vector<unsigned int> selected_components(const dealii::DoFHandler<Dim> &,          \
                                                         const dealii::ComponentMask &);           \
  template dealii::hp::MappingCollection<Dim> mappings_for(const dealii::DoFHandler<Dim> &,        \
                                                           const detail::Mappings<Dim> &);
ULTRADEAL_INSTANTIATE(1)
ULTRADEAL_INSTANTIATE(2)
ULTRADEAL_INSTANTIATE(3)
#undef ULTRADEAL_INSTANTIATE

} // namespace ultradeal::internal

#include "dealii/finite_elements/domain_triangulation.h"

#include "dealii/finite_elements/matrix_free.h"

#include <deal.II/dofs/dof_renumbering.h>
#include <deal.II/grid/grid_tools.h>

namespace ultradeal::internal {
namespace {

/// Multigrid solves its coarsest level by a polynomial, which is slow on many cells.
constexpr std::size_t most_multigrid_pieces = 100;

template <int Dim>
Patch child_of(Patch patch, unsigned int number) {
  for (int axis = 0; axis < Dim; ++axis)
    patch.extents[axis] = patch.extents[axis].half(number >> axis & 1U);
  return patch;
}

/// With those of the faces that refine it.
template <typename Face>
void set_boundary_ids(const Face &face, dealii::types::boundary_id id) {
  face->set_boundary_id(id);
  if constexpr (Face::AccessorType::structure_dimension > 0)
    for (unsigned int k = 0; k < face->n_children(); ++k)
      set_boundary_ids(face->child(k), id);
}

template <typename Iterator>
dealii::GridTools::PeriodicFacePair<Iterator>
seam_between(const Iterator &first, int first_face, const Iterator &second, int second_face) {
  dealii::GridTools::PeriodicFacePair<Iterator> pair;
  pair.cell[0] = first;
  pair.cell[1] = second;
  pair.face_idx[0] = first_face;
  pair.face_idx[1] = second_face;
#if DEAL_II_VERSION_GTE(9, 7, 0)
  pair.orientation = dealii::numbers::default_geometric_orientation;
#else
  pair.orientation = 1;
#endif
  return pair;
}

} // namespace

template <int Dim>
DomainTriangulation<Dim>::DomainTriangulation(const ElementForm &form, const CoarseGrid &grid,
                                              unsigned int lowest_degree,
                                              unsigned int highest_degree, bool stays_uniform)
    : form(form), lowest_degree(lowest_degree), patches(grid.pieces), grid_pieces(grid.pieces),
      seams(grid.seams), elements(form.families, lowest_degree, highest_degree) {
  // Multigrid demands it, and it would spread adaptive refinement.
  if (stays_uniform && Dim > 1)
    cells.set_mesh_smoothing(dealii::Triangulation<Dim>::limit_level_difference_at_vertices);
  std::vector<dealii::Point<Dim>> vertices(grid.vertices.size());
  for (std::size_t k = 0; k < vertices.size(); ++k)
    for (int axis = 0; axis < Dim; ++axis)
      vertices[k][axis] = grid.vertices[k][axis];
  std::vector<dealii::CellData<Dim>> data(patches.size());
  for (std::size_t k = 0; k < data.size(); ++k) {
    std::copy_n(grid.corners[k].begin(), 1 << Dim, data[k].vertices.begin());
    patches[k].size = form.model.domain.uniform_size(lowest_degree + 1);
  }
  cells.create_triangulation(vertices, data, {});
  using Iterator = typename dealii::Triangulation<Dim>::cell_iterator;
  std::vector<dealii::GridTools::PeriodicFacePair<Iterator>> pairs;
  for (const auto &[first, second] : seams)
    pairs.push_back(seam_between(Iterator(&cells, 0, static_cast<int>(first.first)), first.second,
                                 Iterator(&cells, 0, static_cast<int>(second.first)),
                                 second.second));
  if (Dim > 1 && !pairs.empty())
    cells.add_periodicity(pairs);
}

template <int Dim>
void DomainTriangulation<Dim>::refine_all() {
  cells.set_all_refine_flags();
  std::vector<unsigned int> degrees;
  for (const Patch &patch : patches)
    degrees.push_back(patch.size[0] - 1);
  execute_refinement(degrees);
}

template <int Dim>
void DomainTriangulation<Dim>::execute_refinement(const std::vector<unsigned int> &degrees) {
  std::vector<typename dealii::Triangulation<Dim>::cell_iterator> parents;
  for (const auto &cell : cells.active_cell_iterators())
    parents.emplace_back(cell);
  cells.execute_coarsening_and_refinement();
  Mesh refined(cells.n_active_cells());
  for (std::size_t p = 0; p < parents.size(); ++p) {
    const Patch whole{patches[p].cell, patches[p].extents,
                      form.model.domain.uniform_size(degrees[p] + 1), p};
    if (parents[p]->is_active())
      refined[parents[p]->active_cell_index()] = whole;
    for (unsigned int k = 0; k < parents[p]->n_children(); ++k)
      refined[parents[p]->child(k)->active_cell_index()] = child_of<Dim>(whole, k);
  }
  patches = std::move(refined);
}

template <int Dim>
void DomainTriangulation<Dim>::add_seams(dealii::AffineConstraints<double> &constraints) const {
  for (const std::array<CoarseGrid::Side, 2> &seam : seams) {
    const auto coarse = [&](int side) {
      return typename dealii::DoFHandler<Dim>::cell_iterator(
          &cells, 0, static_cast<int>(seam[side].first), &dofs);
    };
    if constexpr (Dim > 1) {
      dealii::DoFTools::make_periodicity_constraints(coarse(0)->face(seam[0].second),
                                                     coarse(1)->face(seam[1].second), constraints);
    } else {
      const auto dof = [&](int side, unsigned int k) {
        auto cell = coarse(side);
        while (cell->has_children())
          cell = cell->child(seam[side].second);
        return cell->vertex_dof_index(seam[side].second, k, cell->active_fe_index());
      };
      for (unsigned int k = 0; k < elements.systems[0].n_dofs_per_vertex(); ++k) {
        constraints.add_line(dof(0, k));
        constraints.add_entry(dof(0, k), dof(1, k), 1);
      }
    }
  }
}

template <int Dim>
ElementSpace DomainTriangulation<Dim>::make_space(MPI_Comm communicator) {
  namespace mpi = dealii::Utilities::MPI;
  const bool is_shared = communicator != MPI_COMM_SELF;
  const unsigned int rank = is_shared ? mpi::this_mpi_process(communicator) : 0;
  dofs.reinit(cells);
  for (const auto &cell : dofs.active_cell_iterators())
    if (elements.systems.size() > 1)
      cell->set_active_fe_index(patches[cell->active_cell_index()].size[0] - 1 - lowest_degree);
  dofs.distribute_dofs(elements.systems);
  std::array<Index, 2> owned{0, static_cast<Index>(dofs.n_dofs())};
  if (is_shared) {
    dealii::GridTools::partition_triangulation_zorder(mpi::n_mpi_processes(communicator), cells);
    dealii::DoFRenumbering::subdomain_wise(dofs);
    std::vector<dealii::types::subdomain_id> ranks(dofs.n_dofs());
    dealii::DoFTools::get_subdomain_association(dofs, ranks);
    owned = {std::ranges::lower_bound(ranks, rank) - ranks.begin(),
             std::ranges::upper_bound(ranks, rank) - ranks.begin()};
  }
  std::vector<ElementCell> described;
  described.reserve(patches.size());
  for (const auto &cell : dofs.active_cell_iterators())
    described.emplace_back(elements.describe(cell)).is_owned =
        !is_shared || cell->subdomain_id() == rank;
  dealii::AffineConstraints<double> links = hanging_node_constraints(dofs);
  add_seams(links);
  ElementSpace space{mesh_of_patches(form, patches, std::move(described)),
                     static_cast<Index>(dofs.n_dofs()), equations_of(links), communicator, owned};
  if constexpr (Dim > 1)
    if (!is_shared && seams.empty() && elements.systems.size() == 1 &&
        cells.get_mesh_smoothing() != dealii::Triangulation<Dim>::none &&
        grid_pieces.size() <= most_multigrid_pieces)
      space.make_matrix_free = [this] {
        return make_matrix_free_solver(form, mark_levels(), dofs);
      };
  return space;
}

template <int Dim>
std::vector<Mesh> DomainTriangulation<Dim>::mark_levels() {
  std::vector<Mesh> levels{grid_pieces};
  for (unsigned int level = 1; level < cells.n_levels(); ++level) {
    levels.emplace_back(cells.n_raw_cells(level));
    for (const auto &cell : cells.cell_iterators_on_level(level - 1))
      for (unsigned int k = 0; k < cell->n_children(); ++k)
        levels[level][cell->child(k)->index()] = child_of<Dim>(levels[level - 1][cell->index()], k);
  }
  for (const BoundaryPart &part : form.model.boundary)
    for (const auto &cell : cells.cell_iterators_on_level(0))
      if (!form.nodal_conditions(part).empty() && cell->at_boundary(part.edge) &&
          std::ranges::binary_search(part.cells, grid_pieces[cell->index()].cell))
        set_boundary_ids(cell->face(part.edge), 1);
  return levels;
}

template class DomainTriangulation<1>;
template class DomainTriangulation<2>;

template class DomainTriangulation<3>;

} // namespace ultradeal::internal

#pragma once

#include <ultradeal/comparison.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/mapping.h>
#include <deal.II/hp/mapping_collection.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/vector.h>
#include <deal.II/numerics/vector_tools_integrate_difference.h>
#include <deal.II/numerics/vector_tools_interpolate.h>

/// For programs that have a mesh of their own. On a distributed mesh, each call is collective.
namespace ultradeal {

/// The rectangle or the union of rectangles that a mesh covers, and its boundary by id.
class MeshDomain {
public:
  /// Throws ExcInvalidInput, with the reason, unless the mesh's boundary is axis-parallel.
  explicit MeshDomain(const dealii::Triangulation<2> &mesh);

  /// Throws if the mesh has a hole or a notch.
  const Rectangle &rectangle() const;
  /// For Problem::on_union.
  const std::vector<Rectangle> &rectangles() const { return parts; }

  /// Adds the condition wherever the boundary has this id.
  void add_condition(Problem &problem, dealii::types::boundary_id id,
                     const Equation &condition) const;

private:
  /// A straight stretch of the boundary.
  struct Piece {
    Edge edge;
    Rectangle extent;
    dealii::types::boundary_id id;
  };
  void find_rectangles();

  Rectangle extent{};
  std::vector<Rectangle> parts;
  std::vector<Piece> pieces;
};

/// What the templates below need from the library.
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

MPI_Comm communicator(const dealii::DoFHandler<2> &dofs);

/// The entries that this process owns. With no mapping, the cells are straight.
template <typename Number>
std::vector<Number>
interpolant(const dealii::Mapping<2> *mapping, const dealii::DoFHandler<2> &dofs,
            const dealii::Function<2, Number> &function, const VectorLayout &layout);

Problem problem_on(const dealii::Triangulation<1> &mesh, const std::array<std::string, 2> &names);
Problem problem_on(const dealii::Triangulation<2> &mesh, const std::array<std::string, 2> &names);

template <int Dim>
ErrorNorms errors(const dealii::Mapping<Dim> *mapping, const dealii::Function<Dim> &reference,
                  const dealii::DoFHandler<Dim> &dofs, const VectorLayout &layout,
                  const std::function<double(dealii::types::global_dof_index)> &entry);

std::shared_ptr<const dealii::Function<2>> reference_on(const dealii::DoFHandler<2> &dofs,
                                                        const Problem &problem,
                                                        const SpectralOptions &options);

/// Sets the owned entries from `next` on, and brings any ghost entries up to date.
template <typename VectorType, typename Iterator>
Iterator assign(VectorType &vector, const dealii::IndexSet &owned, MPI_Comm processes,
                Iterator next) {
  const auto fill = [&](VectorType &target) {
    for (const dealii::types::global_dof_index index : owned)
      target(index) = *next++;
  };
  if constexpr (requires { vector.n_blocks(); }) {
    for (unsigned int b = 0; b < vector.n_blocks(); ++b) {
      const auto start = vector.get_block_indices().block_start(b);
      next = assign(vector.block(b), owned.get_view(start, start + vector.block(b).size()),
                    processes, next);
    }
  } else if constexpr (requires { vector.update_ghost_values(), vector.get_partitioner(); }) {
    fill(vector);
    if (vector.has_ghost_elements())
      vector.update_ghost_values();
  } else if constexpr (std::is_constructible_v<VectorType, dealii::IndexSet, MPI_Comm>) {
    VectorType without_ghosts(owned, processes);
    fill(without_ghosts);
    without_ghosts.compress(dealii::VectorOperation::insert);
    vector = without_ghosts;
  } else {
    fill(vector);
  }
  return next;
}

template <typename VectorType>
void interpolate(const dealii::Mapping<2> *mapping, const dealii::DoFHandler<2> &dofs,
                 const dealii::Function<2, typename VectorType::value_type> &function,
                 VectorType &vector) {
  const auto entries = interpolant(mapping, dofs, function, VectorLayout(vector));
  assign(vector, dofs.locally_owned_dofs(), communicator(dofs), entries.begin());
}

template <int Dim, typename VectorType>
ErrorNorms compare(const dealii::Mapping<Dim> *mapping, const dealii::Function<Dim> &reference,
                   const dealii::DoFHandler<Dim> &dofs, const VectorType &solution) {
  return errors(mapping, reference, dofs, VectorLayout(solution),
                [&](dealii::types::global_dof_index index) -> double { return solution(index); });
}

} // namespace detail

template <typename Triangulation>
Problem Problem::on_mesh(const Triangulation &mesh, const std::array<std::string, 2> &names) {
  return detail::problem_on(mesh, names);
}

/// Sets a vector of the right size to the finite-element interpolant of a function, continuous
/// across hanging nodes. A distributed vector may have ghost entries.
template <typename VectorType>
void interpolate(const dealii::Mapping<2> &mapping, const dealii::DoFHandler<2> &dofs,
                 const dealii::Function<2, typename VectorType::value_type> &function,
                 VectorType &vector) {
  detail::interpolate(&mapping, dofs, function, vector);
}

template <typename VectorType>
void interpolate(const dealii::DoFHandler<2> &dofs,
                 const dealii::Function<2, typename VectorType::value_type> &function,
                 VectorType &vector) {
  detail::interpolate(nullptr, dofs, function, vector);
}

/// The errors of a finite-element solution, over all its components. The reference needs no
/// gradient, and a distributed vector no ghost entries.
template <typename VectorType, int Dim = 2>
ErrorNorms compare(const std::type_identity_t<dealii::Mapping<Dim>> &mapping,
                   const std::type_identity_t<dealii::Function<Dim>> &reference,
                   const dealii::DoFHandler<Dim> &dofs, const VectorType &solution) {
  return detail::compare<Dim>(&mapping, reference, dofs, solution);
}

template <typename VectorType, int Dim = 2>
ErrorNorms compare(const std::type_identity_t<dealii::Function<Dim>> &reference,
                   const dealii::DoFHandler<Dim> &dofs, const VectorType &solution) {
  return detail::compare<Dim>(nullptr, reference, dofs, solution);
}

/// The same against the problem's reference_solution().
template <typename VectorType>
ErrorNorms compare(const Problem &problem, const dealii::DoFHandler<2> &dofs,
                   const VectorType &solution, const SpectralOptions &options = {}) {
  return compare(*detail::reference_on(dofs, problem, options), dofs, solution);
}

} // namespace ultradeal

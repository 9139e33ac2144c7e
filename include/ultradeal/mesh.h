#pragma once

#include <ultradeal/comparison.h>
#include <ultradeal/host_objects.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/mapping.h>
#include <deal.II/hp/mapping_collection.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/vector.h>
#include <deal.II/numerics/vector_tools_integrate_difference.h>
#include <deal.II/numerics/vector_tools_interpolate.h>

namespace dealii {
class ConvergenceTable;
}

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

/// The errors of a finite-element solution.
struct MeshErrors : ErrorNorms {
  MeshErrors(const ErrorNorms &norms = {}) : ErrorNorms(norms) {}

  /// Adds a row with the columns "cells", "dofs", "L2", "H1" and "Linfty".
  void add_to(dealii::ConvergenceTable &table) const;

  /// A structured binding gives l2, h1 and max.
  template <std::size_t Index>
  double get() const {
    return std::get<Index>(std::array{l2, h1, max});
  }

  double h1_seminorm = 0;
  /// By active cell, as DataOut and GridRefinement take them. They are 0 on the cells of other
  /// processes.
  dealii::Vector<double> l2_by_cell, h1_seminorm_by_cell, max_by_cell;
  /// Of all processes.
  std::size_t n_cells = 0, n_dofs = 0;
  /// One for each norm in which a Solution that served as the reference is not ten times more
  /// accurate than the error.
  std::vector<std::string> warnings;
};

/// What the templates below need from the library.
namespace detail {

template <int Dim>
MPI_Comm communicator(const dealii::DoFHandler<Dim> &dofs);

/// The entries that this process owns.
template <int Dim, typename Number>
std::vector<Number> interpolant(const Mappings<Dim> &mapping, const dealii::DoFHandler<Dim> &dofs,
                                const dealii::Function<Dim, Number> &function,
                                const VectorLayout &layout);

Problem problem_on(const dealii::Triangulation<1> &mesh, const std::array<std::string, 3> &names);
Problem problem_on(const dealii::Triangulation<2> &mesh, const std::array<std::string, 3> &names);
Problem problem_on(const dealii::Triangulation<3> &mesh, const std::array<std::string, 3> &names);

template <int Dim, typename Number>
MeshErrors errors(const Mappings<Dim> &mapping, const dealii::Function<Dim, Number> &reference,
                  const dealii::DoFHandler<Dim> &dofs, const VectorLayout &layout,
                  const EntryReader &entry, const dealii::ComponentMask &components);

template <typename Number, int Dim>
std::shared_ptr<const dealii::Function<Dim, Number>>
reference_on(const dealii::DoFHandler<Dim> &dofs, const Problem &problem,
             const SpectralOptions &options);

Expression element_field(const Mappings<2> &mapping, const dealii::DoFHandler<2> &dofs,
                         const VectorLayout &layout, const EntryReader &entry,
                         unsigned int component);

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

} // namespace detail

template <typename Triangulation>
Problem Problem::on_mesh(const Triangulation &mesh, const std::array<std::string, 2> &names,
                         const std::string &third_name) {
  return detail::problem_on(mesh, {names[0], names[1], third_name});
}

/// Sets a vector of the right size to the finite-element interpolant of a function, continuous
/// across hanging nodes. A distributed vector may have ghost entries. Here and below, `mapping` is
/// a dealii::Mapping or an hp::MappingCollection; without one, the cells are straight.
template <typename VectorType, int Dim = 2>
void interpolate(const std::type_identity_t<detail::Mappings<Dim>> &mapping,
                 const dealii::DoFHandler<Dim> &dofs,
                 const dealii::Function<Dim, typename VectorType::value_type> &function,
                 VectorType &vector) {
  const auto entries = detail::interpolant(mapping, dofs, function, detail::VectorLayout(vector));
  detail::assign(vector, dofs.locally_owned_dofs(), detail::communicator(dofs), entries.begin());
}

template <typename VectorType, int Dim = 2>
void interpolate(const dealii::DoFHandler<Dim> &dofs,
                 const dealii::Function<Dim, typename VectorType::value_type> &function,
                 VectorType &vector) {
  ultradeal::interpolate({}, dofs, function, vector);
}

/// The errors of a finite-element solution, real or complex, over the selected components. The
/// reference has either all the element's components, or just those. It needs no gradient, and a
/// distributed vector no ghost entries.
template <typename VectorType, int Dim = 2, typename Number = double>
MeshErrors compare(const std::type_identity_t<detail::Mappings<Dim>> &mapping,
                   const dealii::Function<Dim, Number> &reference,
                   const dealii::DoFHandler<Dim> &dofs, const VectorType &solution,
                   const dealii::ComponentMask &components = {}) {
  return detail::errors(mapping, reference, dofs, detail::VectorLayout(solution),
                        detail::reader_of(solution), components);
}

template <typename VectorType, int Dim = 2, typename Number = double>
MeshErrors compare(const dealii::Function<Dim, Number> &reference,
                   const dealii::DoFHandler<Dim> &dofs, const VectorType &solution,
                   const dealii::ComponentMask &components = {}) {
  return compare(detail::Mappings<Dim>(), reference, dofs, solution, components);
}

/// The same against the problem's reference_solution(), or for a complex vector its spectral one.
template <typename VectorType, int Dim = 2>
requires(Dim > 1) MeshErrors
    compare(const Problem &problem, const dealii::DoFHandler<Dim> &dofs, const VectorType &solution,
            const SpectralOptions &options = {}) {
  using Number = std::conditional_t<std::is_arithmetic_v<typename VectorType::value_type>, double,
                                    std::complex<double>>;
  return compare(*detail::reference_on<Number>(dofs, problem, options), dofs, solution);
}

/// One component of a finite-element function, as data for a problem. It takes a copy, with its
/// first derivatives, and keeps no reference to the mesh.
template <typename VectorType>
Expression as_expression(const detail::Mappings<2> &mapping, const dealii::DoFHandler<2> &dofs,
                         const VectorType &vector, unsigned int component = 0) {
  return detail::element_field(mapping, dofs, detail::VectorLayout(vector),
                               detail::reader_of(vector), component);
}

template <typename VectorType>
Expression as_expression(const dealii::DoFHandler<2> &dofs, const VectorType &vector,
                         unsigned int component = 0) {
  return as_expression(detail::Mappings<2>(), dofs, vector, component);
}

} // namespace ultradeal

template <>
struct std::tuple_size<ultradeal::MeshErrors> : std::integral_constant<std::size_t, 3> {};
template <std::size_t Index>
struct std::tuple_element<Index, ultradeal::MeshErrors> : std::type_identity<double> {};

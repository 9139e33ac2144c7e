#pragma once

#include <ultradeal/comparison.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/mapping.h>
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

/// Sets a vector of the right size to the finite-element interpolant of a function, continuous
/// across hanging nodes. A distributed vector may have ghost entries.
template <typename VectorType>
void interpolate(const dealii::Mapping<2> &mapping, const dealii::DoFHandler<2> &dofs,
                 const dealii::Function<2, typename VectorType::value_type> &function,
                 VectorType &vector) {
  if (vector.size() != dofs.n_dofs() || function.n_components != dofs.get_fe().n_components())
    throw ExcInvalidInput(
        "the vector's size or the function's components do not match the DoFHandler.");
  if constexpr (requires { vector.get_mpi_communicator(); })
    if (vector.has_ghost_elements()) {
      VectorType owned(dofs.locally_owned_dofs(), vector.get_mpi_communicator());
      interpolate(mapping, dofs, function, owned);
      vector = owned;
      return;
    }
  dealii::AffineConstraints<typename VectorType::value_type> hanging(
      dealii::DoFTools::extract_locally_relevant_dofs(dofs));
  dealii::DoFTools::make_hanging_node_constraints(dofs, hanging);
  hanging.close();
  dealii::VectorTools::interpolate(mapping, dofs, function, vector);
  hanging.distribute(vector);
}

template <typename VectorType>
void interpolate(const dealii::DoFHandler<2> &dofs,
                 const dealii::Function<2, typename VectorType::value_type> &function,
                 VectorType &vector) {
  interpolate(dealii::get_default_linear_mapping(dofs.get_triangulation()), dofs, function, vector);
}

/// The errors of a finite-element solution. A distributed vector needs its ghost entries.
template <typename VectorType>
ErrorNorms compare(const dealii::Function<2> &reference, const dealii::DoFHandler<2> &dofs,
                   const VectorType &solution) {
  namespace tools = dealii::VectorTools;
  const dealii::Triangulation<2> &mesh = dofs.get_triangulation();
  const dealii::Quadrature<2> quadrature =
      dofs.get_fe().reference_cell().template get_gauss_type_quadrature<2>(
          std::min(dofs.get_fe_collection().max_degree() + 3,
                   mesh.all_reference_cells_are_hyper_cube() ? 99U : 4U));
  const auto norm = [&](tools::NormType type) {
    dealii::Vector<double> by_cell(mesh.n_active_cells());
    tools::integrate_difference(dealii::get_default_linear_mapping(mesh), dofs, solution, reference,
                                by_cell, quadrature, type);
    return tools::compute_global_error(mesh, by_cell, type);
  };
  return {norm(tools::L2_norm), norm(tools::H1_norm), norm(tools::Linfty_norm)};
}

/// The same against the problem's reference_solution().
template <typename VectorType>
ErrorNorms compare(const Problem &problem, const dealii::DoFHandler<2> &dofs,
                   const VectorType &solution, const SpectralOptions &options = {}) {
  return compare(*reference_solution(problem, options), dofs, solution);
}

} // namespace ultradeal

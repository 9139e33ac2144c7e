#pragma once

#include <ultradeal/host_objects.h>
#include <ultradeal/solution.h>

#include <deal.II/lac/full_matrix.h>
#include <deal.II/lac/linear_operator.h>

namespace ultradeal {

namespace internal {
struct InterfaceMap;
}

/// A spectral region as a term in a program's own finite-element equations. The region shares a
/// part of its boundary with the mesh. Given the finite elements' values there, it gives the flux
/// of its own solution against each shape function. So the whole problem is
///
///     (A + matrix) u = f + load,
///
/// where A and f are assembled with no condition on that boundary. The flux is what stands under
/// the region's div, with the sign of a stiffness matrix.
///
/// Copies are cheap, and none refers to the mesh. On a distributed mesh, the constructor and each
/// call with a vector are collective.
class DirichletToNeumann {
public:
  struct AdditionalData {
    /// For the region's solution, relative to its largest magnitude.
    double tolerance = 1e-9;
    /// Those of the finite element that stand for the region's unknowns, in their order.
    dealii::ComponentMask components = {};
  };

  /// The region's problem must be real, linear and elliptic of the second order, and have no
  /// condition on `region_boundary`. Throws ExcInvalidInput or ExcSingular.
  DirichletToNeumann(const Problem &region, RegionBoundary region_boundary,
                     const detail::Mappings<2> &mapping, const dealii::DoFHandler<2> &dofs,
                     dealii::types::boundary_id mesh_boundary, const AdditionalData &data);
  DirichletToNeumann(const Problem &region, RegionBoundary region_boundary,
                     const detail::Mappings<2> &mapping, const dealii::DoFHandler<2> &dofs,
                     dealii::types::boundary_id mesh_boundary)
      : DirichletToNeumann(region, region_boundary, mapping, dofs, mesh_boundary, {1e-9, {}}) {}

  /// For AffineConstraints::distribute_local_to_global, as those of one large cell. The load is
  /// what the region's own data give. Every process has all of them, so only one may add them.
  const std::vector<dealii::types::global_dof_index> &dofs() const;
  const dealii::FullMatrix<double> &matrix() const;
  const dealii::Vector<double> &load() const;

  /// The matrix, for vectors like this one, which must outlive the result.
  template <typename VectorType>
  dealii::LinearOperator<VectorType> as_linear_operator(const VectorType &exemplar) const {
    const auto multiply = [self = *this](bool is_transposed, bool adds) {
      return [=](VectorType &result, const VectorType &u) {
        const auto flux =
            self.product(detail::VectorLayout(u), detail::reader_of(u), is_transposed);
        if (!adds)
          result = 0;
        self.add(flux, result);
      };
    };
    dealii::LinearOperator<VectorType> result{
        dealii::internal::LinearOperatorImplementation::EmptyPayload()};
    result.vmult = multiply(false, false);
    result.vmult_add = multiply(false, true);
    result.Tvmult = multiply(true, false);
    result.Tvmult_add = multiply(true, true);
    result.reinit_range_vector =
        result.reinit_domain_vector = [&exemplar](VectorType &vector, bool omits_zeroing) {
          vector.reinit(exemplar, omits_zeroing);
        };
    return result;
  }

  template <typename VectorType>
  void add_load(VectorType &right_side) const {
    add(load(), right_side);
  }

  /// The region's solution for the finite elements' values on the interface. Its report takes those
  /// as exact.
  template <typename VectorType>
  Solution<double> solution(const VectorType &u) const {
    return solution_for(detail::VectorLayout(u), detail::reader_of(u));
  }

private:
  using Entries = std::vector<std::pair<dealii::types::global_dof_index, double>>;

  template <typename VectorType>
  void add(const dealii::Vector<double> &entries, VectorType &vector) const {
    for (const auto &[index, value] : owned_part(detail::VectorLayout(vector), entries))
      vector(index) += value;
    if constexpr (!requires { vector.zero_out_ghost_values(); })
      vector.compress(dealii::VectorOperation::add);
  }

  Entries owned_part(const detail::VectorLayout &layout,
                     const dealii::Vector<double> &entries) const;
  dealii::Vector<double> product(const detail::VectorLayout &layout,
                                 const detail::EntryReader &entry, bool is_transposed) const;
  Solution<double> solution_for(const detail::VectorLayout &layout,
                                const detail::EntryReader &entry) const;

  std::shared_ptr<internal::InterfaceMap> map;
};

} // namespace ultradeal

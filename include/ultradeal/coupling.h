#pragma once

#include <ultradeal/host_objects.h>
#include <ultradeal/solution.h>

#include <deal.II/lac/vector.h>

namespace ultradeal {

namespace internal {
class Observer;
}

/// The two halves of a coupled solution. It refers to the mesh, which must outlive it.
struct CoupledSolution {
  /// Its report judges the region alone, given the data that reach it from the mesh.
  Solution<double> spectral;

  std::shared_ptr<const dealii::Mapping<2>> mapping;
  /// With a component for each unknown.
  std::shared_ptr<const dealii::DoFHandler<2>> dofs;
  /// On a distributed mesh, each process has all of it.
  dealii::Vector<double> finite_element;

  /// 0 if the halves do not overlap.
  unsigned int n_iterations;
  /// The largest difference between the halves at the nodes they share, relative to the spectral
  /// one's magnitude. It is about the error of the finite elements there.
  double overlap_mismatch;
};

/// Solves one problem on a spectral region and on a mesh of quadrilaterals, which may be
/// distributed. If the two share their inner boundaries, the region enters the finite elements'
/// matrix as its DirichletToNeumann map. If they overlap, each is factored once, and GMRES
/// accelerates Schwarz's iteration. The equations must be real, linear and elliptic of the second
/// order.
class Coupling {
public:
  struct AdditionalData {
    /// Of FE_Q, and of the mapping that follows curved boundaries. A pressure has one less.
    unsigned int degree = 2;
    /// For the iteration, relative to the data on the interface.
    double tolerance = 1e-11;
    unsigned int maximum_iterations = 200;
    /// For the region's solution, relative to its largest magnitude.
    double region_tolerance = 1e-9;
  };

  /// The problem states the equations, the region, and the conditions on the rest of its boundary.
  /// Its `inner_edges` lie in the mesh, and the mesh's faces with `inner_boundary` lie in it.
  Coupling(Problem problem, const std::vector<Edge> &inner_edges,
           const dealii::Triangulation<2> &mesh, dealii::types::boundary_id inner_boundary);
  /// The same with a boundary id of the region.
  Coupling(Problem problem, dealii::types::boundary_id region_boundary,
           const dealii::Triangulation<2> &mesh, dealii::types::boundary_id inner_boundary);

  /// For each other boundary id of the mesh.
  void add_condition(dealii::types::boundary_id id, const Equation &condition);
  void add_condition(dealii::types::boundary_id id, const VectorEquation &condition);
  void add_condition(dealii::types::boundary_id id, Natural condition);

  /// Throws ExcInvalidInput, ExcSingular, or ExcUnresolved if the iteration does not converge. On a
  /// distributed mesh it is collective.
  CoupledSolution solve(const AdditionalData &data) const;
  CoupledSolution solve() const { return solve(AdditionalData()); }

private:
  Problem problem;
  std::vector<RegionBoundary> region_boundaries;
  const dealii::Triangulation<2> &mesh;
  std::shared_ptr<const internal::Observer> mesh_observer;
  dealii::types::boundary_id inner_boundary;
  std::map<dealii::types::boundary_id, std::vector<Equation>> conditions;
};

using SchwarzCoupling = Coupling;

} // namespace ultradeal

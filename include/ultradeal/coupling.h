#pragma once

#include <ultradeal/solution.h>

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/mapping.h>
#include <deal.II/lac/vector.h>

namespace ultradeal {

namespace internal {
class Observer;
}

/// The two halves of a coupled solution. It refers to the mesh, which must outlive it.
struct CoupledSolution {
  /// Its report judges the rectangle alone, given the data that reach it from the mesh.
  Solution<double> spectral;

  std::shared_ptr<const dealii::Mapping<2>> mapping;
  std::shared_ptr<const dealii::DoFHandler<2>> dofs;
  dealii::Vector<double> finite_element;

  unsigned int n_iterations;
  /// The largest difference between the halves at the nodes they share, relative to the spectral
  /// one's magnitude. It is about the error of the finite elements there.
  double overlap_mismatch;
};

/// Solves one equation on a rectangle and on a mesh of any shape that overlaps it, by Schwarz's
/// iteration with GMRES. Each side is factored once. The equation must be one that
/// FiniteElementSolver takes, and the mesh a serial one of quadrilaterals.
class SchwarzCoupling {
public:
  struct AdditionalData {
    /// Of FE_Q, and of the mapping that follows curved boundaries.
    unsigned int degree = 2;
    /// For the iteration, relative to the data on the interface.
    double tolerance = 1e-11;
    unsigned int maximum_iterations = 200;
  };

  /// The problem states the equation, the rectangle, and the conditions on its outer edges.
  /// Its `inner_edges` lie in the mesh, and the mesh's faces with `inner_boundary` lie in it.
  SchwarzCoupling(Problem problem, std::vector<Edge> inner_edges,
                  const dealii::Triangulation<2> &mesh, dealii::types::boundary_id inner_boundary);

  /// Each other boundary id of the mesh needs one condition.
  void add_condition(dealii::types::boundary_id id, const Equation &condition);

  /// Throws ExcInvalidInput, or ExcUnresolved if the iteration does not converge.
  CoupledSolution solve(const AdditionalData &data) const;
  CoupledSolution solve() const { return solve(AdditionalData()); }

private:
  Problem problem;
  std::vector<Edge> inner_edges;
  const dealii::Triangulation<2> &mesh;
  std::shared_ptr<const internal::Observer> mesh_observer;
  dealii::types::boundary_id inner_boundary;
  std::multimap<dealii::types::boundary_id, Equation> conditions;
};

} // namespace ultradeal

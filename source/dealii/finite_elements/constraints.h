#pragma once

#include "elements/nodal_conditions.h"

#include <deal.II/base/mpi.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/lac/affine_constraints.h>

namespace ultradeal::internal {

/// They are still open for more.
template <int Dim>
dealii::AffineConstraints<double> hanging_node_constraints(const dealii::DoFHandler<Dim> &dofs) {
  const dealii::IndexSet relevant = dealii::DoFTools::extract_locally_relevant_dofs(dofs);
#if DEAL_II_VERSION_GTE(9, 6, 0)
  dealii::AffineConstraints<double> constraints(dofs.locally_owned_dofs(), relevant);
#else
  dealii::AffineConstraints<double> constraints(relevant);
#endif
  dealii::DoFTools::make_hanging_node_constraints(dofs, constraints);
  return constraints;
}

/// Those of homogeneous constraints, each solved for its first entry.
std::vector<NodalEquation> equations_of(const dealii::AffineConstraints<double> &constraints);

/// Those of all processes, on each. Collective.
std::vector<NodalEquation> gathered(const std::vector<NodalEquation> &own, MPI_Comm communicator);

/// Constraints on all the degrees of freedom, whose values may be complex.
class NodalConstraints {
public:
  /// Each equation is solved for its first entry. Of two for the same entry, the first counts.
  NodalConstraints(const std::vector<NodalEquation> &equations, Index n_dofs);

  /// From the same constraints at another time.
  void take_values(const NodalConstraints &other) { values = other.values; }

  bool is_constrained(Index dof) const { return real.is_constrained(dof); }

  /// Moves the constrained test functions' rows to the free ones, and sets them to zero.
  template <typename Scalar>
  void condense(Vector<Scalar> &rows) const;
  /// Sets the constrained entries from the free ones, with or without the constraints' values.
  template <typename Scalar>
  void distribute(Vector<Scalar> &x, bool with_values) const;
  /// Sets the constrained entries of `rows` to those of x.
  template <typename Scalar>
  void copy_constrained(const Vector<Scalar> &x, Vector<Scalar> &rows) const {
    for (const auto &line : real.get_lines())
      rows[line.index] = x[line.index];
  }

  /// With the real parts of the values.
  dealii::AffineConstraints<double> real;

private:
  Vector<Complex> values;
};

} // namespace ultradeal::internal

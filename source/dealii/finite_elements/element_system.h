#pragma once

#include <ultradeal/finite_element_solver.h>

#include "dealii/finite_elements/constraints.h"
#include "dealii/finite_elements/sparse_solvers.h"
#include "elements/cell_quadrature.h"

namespace ultradeal::internal {

/// The degrees of freedom on a mesh. Each process holds whole vectors, but integrates only over its
/// own cells and holds only its own rows of a matrix.
struct ElementSpace {
  ElementMesh mesh;
  Index n_dofs;
  /// Those of hanging nodes and of periodic faces, the same on all processes.
  std::vector<NodalEquation> links;
  /// MPI_COMM_SELF for one process.
  MPI_Comm communicator;
  /// The first of this process's own, and the end of them.
  std::array<Index, 2> owned;
  /// Set if the mesh suits make_matrix_free_solver().
  std::function<std::unique_ptr<SparseSolver<double>>()> make_matrix_free = {};
};

/// How the system is tied to another region.
struct Attachment {
  /// Those that the other region prescribes, unless they are constrained already. They are zero in
  /// the system itself.
  std::vector<Index> open_dofs = {};
  /// Some degrees of freedom u, to whose equations it adds matrix u + offset.
  std::vector<Index> dofs = {};
  Matrix<double> matrix = {};
  Vector<double> offset = {};
};

/// Whether a form is real, and has no pressure, no mixed form and no eigenvalue.
bool suits_multigrid(const ElementForm &form, bool is_complex);

/// Measured: what a direct solver needs for so many real unknowns in three variables.
inline double bytes_of_factors_in_box(double n_dofs) {
  return 500 * std::pow(n_dofs, 4. / 3);
}

/// The equations of a form in a space, with the members of a DiscreteProblem. That of a constrained
/// degree of freedom says that it meets its constraint. It refers to the form and the space, and
/// each call is collective.
template <typename Scalar>
class ElementSystem {
public:
  /// With a matrix attached, the model's free modes get no multipliers.
  ElementSystem(const ElementForm &form, const ElementSpace &space, LinearSolver choice,
                Attachment attachment = {});

  bool prepare(const Vector<Scalar> &x, Scalar lambda);
  Vector<Scalar> evaluate(Quantity quantity, const Vector<Scalar> &x, Scalar lambda) const;
  bool linearise(const Vector<Scalar> &x, Scalar lambda);
  Vector<Scalar> solve(const Vector<Scalar> &right_side, double accuracy);

  /// For a model with a time. Each x above then has the derivatives in time after it, and the
  /// matrix has the shift in place of each.
  void set_time(double time);
  void set_shift(double shift) { quadrature->shift = shift; }
  /// The derivative of the equations, applied to such a vector that starts with zeros.
  Vector<Scalar> apply_to_rates(const Vector<Scalar> &x) const {
    return completed(quadrature->apply(x), x);
  }

  /// For a linear problem: all of the above. The result is NaN if the matrix is singular.
  Vector<Scalar> solve_linear();
  /// After that: the solution's change for these values of the open degrees of freedom, which are
  /// the only entries to be set. One that is constrained already keeps its value.
  Vector<Scalar> response_to(Vector<Scalar> open_values);

  NodalConstraints constraints;
  /// By degree of freedom: its unknown.
  std::vector<unsigned int> owners;
  std::vector<Multiplier> multipliers;
  Matrix<double> term_sizes;
  std::unique_ptr<SparseSolver<Scalar>> solver;

private:
  bool is_first_process() const { return space.owned[0] == 0 && space.owned[1] > 0; }
  Vector<Scalar> summed(Vector<Scalar> rows) const;
  /// Adds the terms that lie outside the cells, and condenses.
  Vector<Scalar> completed(Vector<Scalar> rows, const Vector<Scalar> &x) const;
  bool keep_slopes(const Vector<Scalar> &x, Scalar lambda);
  void choose_multipliers();
  /// Returns what it has added to the multipliers' diagonal entries, to make the matrix regular.
  Vector<Scalar> assemble(AssembledMatrix &matrix) const;
  std::unique_ptr<SparseSolver<Scalar>> choose_solver(AssembledMatrix &matrix) const;
  /// Null unless it is chosen, and suits the problem.
  std::unique_ptr<SparseSolver<Scalar>> matrix_free_solver() const;
  /// For a right side that is zero in the constrained rows.
  Vector<Scalar> solve_free(const Vector<Scalar> &right_side, double accuracy);

  const ElementForm &form;
  const ElementSpace &space;
  LinearSolver choice;
  Attachment attachment;
  /// Without those of the open degrees of freedom, if there are any.
  std::optional<NodalConstraints> own_constraints;
  std::optional<CellQuadrature<Scalar>> quadrature;
  /// The source of each multiplier; and the solutions that Woodbury's formula needs to put those in
  /// place of the regular matrix's additions.
  Matrix<Scalar> sources, corrections;
  /// The matrix is assembled with this sign, which makes its diagonal positive.
  double sign;
};

} // namespace ultradeal::internal

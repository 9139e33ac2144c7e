#pragma once

#include <ultradeal/solver.h>

#include <deal.II/base/mpi.h>

namespace ultradeal {

enum class LinearSolver {
  /// UMFPACK on one process, and multigrid on several.
  automatic,
  /// UMFPACK; one process only.
  direct,
  /// Trilinos's Krylov methods with algebraic multigrid. MPI must be initialised.
  multigrid
};

struct FiniteElementOptions {
  /// Of FE_Q.
  unsigned int degree = 2;
  /// The rectangle has 2^refinements cells along its shorter side.
  unsigned int refinements = 5;
  LinearSolver linear_solver = LinearSolver::automatic;
  /// Whether to solve on the next coarser mesh too, which gives the error estimate.
  bool estimate_error = true;
  /// Whether the communicator's processes share the mesh. Each must then call compute, and gets
  /// the whole solution or the same exception.
  bool distributed = false;
  /// Whether to return a solution that has no correct digit, instead of throwing ExcUnresolved.
  bool accept_unresolved = false;
  MPI_Comm communicator = MPI_COMM_WORLD;
};

/// Continuous Lagrange elements on an even mesh. It takes real, linear, second-order elliptic
/// equations in two variables, with one Dirichlet, Neumann or Robin condition on each edge, and
/// refuses any other problem with an ExcInvalidInput that says why.
class FiniteElementSolver : public Solver<double> {
public:
  using AdditionalData = FiniteElementOptions;

  explicit FiniteElementSolver(const AdditionalData &data = {}) : options(data) {}

  std::unique_ptr<SolutionBase<double>> compute(const Problem &problem) const override;

private:
  AdditionalData options;
};

} // namespace ultradeal

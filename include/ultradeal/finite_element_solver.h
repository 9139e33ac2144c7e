#pragma once

#include <ultradeal/solver.h>

#include <deal.II/base/mpi.h>

namespace ultradeal {

enum class LinearSolver {
  /// The quickest of those below that suits the problem.
  automatic,
  /// UMFPACK on one process, and MUMPS on several.
  direct,
  /// Trilinos's Krylov methods with algebraic multigrid. MPI must be initialised.
  multigrid,
  /// Geometric multigrid with no matrix, for one diffusion on a uniform mesh and one process.
  matrix_free
};

enum class Adaptivity {
  none,
  /// Cells are halved where Kelly's indicator is large.
  h,
  /// The same, but a cell on which the solution is smooth gets a higher degree instead.
  hp
};

struct FiniteElementOptions {
  /// Of FE_Q. A pressure has one less.
  unsigned int degree = 2;
  /// How often each cell of the domain is halved. A rectangle then has 2^refinements cells along
  /// its shorter side.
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
  /// It starts from the mesh and the degree above, and stops at either of the next two.
  Adaptivity adaptivity = Adaptivity::none;
  double tolerance = 1e-12;
  std::size_t maximum_unknowns = 200'000;
  /// For a problem with a time, as in SpectralOptions.
  double maximum_memory = 2;
  std::function<bool()> is_interrupted = {};
};

/// Continuous Lagrange elements, and Taylor and Hood's pair where there is a pressure. It takes
/// problems that are elliptic in space and of the second order, and refuses any other with an
/// ExcInvalidInput that says why. In time it uses SUNDIALS's IDA. Each patch of its Solution is a
/// cell of the mesh.
class FiniteElementSolver : public Solver<double> {
public:
  using AdditionalData = FiniteElementOptions;

  explicit FiniteElementSolver(const AdditionalData &data = {}) : options(data) {}

  /// As those of SpectralSolver. Number is double or std::complex<double>.
  template <typename Number = double>
  Solution<Number> solve(const Problem &problem) const;
  template <typename Number = double>
  std::vector<Eigenpair<Number>> eigenpairs(const Problem &problem) const;
  template <typename Number>
  BoxSolution<Number> solve_in_box(const Problem &problem) const;
  template <typename Number = double>
  std::vector<BoxEigenpair<Number>> eigenpairs_in_box(const Problem &problem) const;

  std::unique_ptr<SolutionBase<double>> compute(const Problem &problem) const override;
  BoxSolution<double> solve_in_box(const Problem &problem) const override;

private:
  AdditionalData options;
};

} // namespace ultradeal

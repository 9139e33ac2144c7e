#pragma once

#include "algebra/types.h"

#include <deal.II/base/mpi.h>
#include <deal.II/lac/sparse_matrix.h>

namespace ultradeal::internal {

/// What this process's cells give to a matrix.
struct AssembledMatrix {
  dealii::SparsityPattern pattern;
  /// The real part, and the imaginary part if there is one.
  std::vector<dealii::SparseMatrix<double>> parts;
  MPI_Comm communicator;
  /// The first row that this process owns, and the end of them.
  std::array<Index, 2> owned;
};

/// Each process gives the whole right side, and gets the whole solution.
template <typename Scalar>
class SparseSolver {
public:
  virtual ~SparseSolver() = default;

  /// An iterative solver may stop at this relative residual.
  virtual Vector<Scalar> solve(const Vector<Scalar> &right_side, double accuracy) = 0;

  std::string name;
  /// The most that any solve took.
  unsigned int n_iterations = 0;
};

/// UMFPACK on one process, and Trilinos's Amesos on several. It is null if the matrix is singular.
template <typename Scalar>
std::unique_ptr<SparseSolver<Scalar>> make_direct_solver(AssembledMatrix &matrix);

struct MultigridTraits {
  bool is_symmetric_and_definite;
  unsigned int degree;
  /// By row: its unknown.
  std::span<const unsigned int> owners;
};

/// Trilinos's conjugate gradients or GMRES, with algebraic multigrid, for a real matrix. A solve
/// throws ExcUnresolved if it does not converge.
std::unique_ptr<SparseSolver<double>> make_multigrid_solver(const AssembledMatrix &matrix,
                                                            const MultigridTraits &traits);

} // namespace ultradeal::internal

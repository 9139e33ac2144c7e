#pragma once

#include "algebra/matrix_equation/matrix_equation.h"

#include <functional>

namespace ultradeal::internal {

/// Maps X to sum_k A_k X C_k^T.
template <typename Scalar>
using MatrixMap = std::function<Matrix<Scalar>(const Matrix<Scalar> &)>;

struct StepLimits {
  /// Krylov vectors kept before a restart, and steps before giving up.
  int cycle, total;
};

/// Solves by GMRES, preconditioned on the left so that the residual it minimises is close to the
/// error in the Chebyshev coefficients. The preconditioner must have the same constraints.
template <typename Scalar>
SolverPointer<Scalar> make_iterative_solver(MatrixMap<Scalar> apply,
                                            SolverPointer<Scalar> preconditioner,
                                            StepLimits limits);

} // namespace ultradeal::internal

#pragma once

#include "algebra/matrix_equation/matrix_equation.h"

#include <functional>

namespace ultradeal::internal {

/// Maps X to sum_k A_k X C_k^T.
template <typename Scalar>
using MatrixMap = std::function<Matrix<Scalar>(const Matrix<Scalar> &)>;

/// Restores the constraints. Rounding leads Krylov vectors away from them, and a condition on a
/// high derivative magnifies that until GMRES converges to the solution for other data.
template <typename Scalar>
using Projector = std::function<void(Matrix<Scalar> &)>;

struct StepLimits {
  /// Krylov vectors kept before a restart, and steps before giving up.
  int cycle, total;
};

/// Solves by GMRES, preconditioned on the left so that the residual it minimises is close to the
/// error in the Chebyshev coefficients. The preconditioner, if any, must have the same constraints.
/// A map that has its conditions as rows needs no projector.
template <typename Scalar>
SolverPointer<Scalar> make_iterative_solver(
    MatrixMap<Scalar> apply, SolverPointer<Scalar> preconditioner, StepLimits limits,
    Projector<Scalar> project = [](Matrix<Scalar> &) {});

} // namespace ultradeal::internal

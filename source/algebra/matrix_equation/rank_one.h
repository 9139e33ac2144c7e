#pragma once

#include "algebra/matrix_equation/subproblems.h"

/// Solvers for one term, A X C^T = F, in O(nx ny).
namespace ultradeal::internal {

/// By banded LU in the recombined bases.
template <typename Scalar>
SolverPointer<Scalar> make_banded_solver(Parts<Scalar> parts);

/// By almost-banded QR, which needs no basis.
template <typename Scalar>
SolverPointer<Scalar> make_almost_banded_solver(const MatrixEquation<Scalar> &equation);

} // namespace ultradeal::internal

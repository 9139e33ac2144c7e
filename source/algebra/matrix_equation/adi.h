#pragma once

#include "algebra/matrix_equation/adi_shifts.h"
#include "algebra/matrix_equation/subproblems.h"

/// The alternating direction implicit method, for two terms of a real and definite operator.
/// It needs no decomposition, and costs O(nx ny log n).
namespace ultradeal::internal {

/// In operations of a matrix product that take the same time: a solve whose right side has at most
/// this rank, its refinement, and the probe of its rounding error.
template <typename Scalar>
double adi_cost(const Parts<Scalar> &parts, Index right_side_rank);

/// Null if the method does not apply.
template <typename Scalar>
SolverPointer<Scalar> make_adi_solver(Parts<Scalar> parts);

} // namespace ultradeal::internal

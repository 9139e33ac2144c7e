#pragma once

#include "algebra/matrix_equation/matrix_equation.h"
#include "spectral/systems/jacobian.h"

namespace ultradeal::internal {

/// One Gauss-Seidel sweep over the unknowns. Each is solved for by the Sylvester solver, with a
/// rank-2 model of its own equation and the conditions that this owns; a pressure by a constant.
/// Returns null if some unknown has no such model. It refers to the Jacobian.
template <typename Scalar>
SolverPointer<Scalar> make_block_preconditioner(const Jacobian<Scalar> &jacobian);

/// Solves for the low modes by `coarse`, and for what is left by `fine`. Convection and other
/// lower-order terms, which a model misses, matter most in the low modes.
template <typename Scalar>
SolverPointer<Scalar> make_two_level_preconditioner(const Jacobian<Scalar> &jacobian,
                                                    SolverPointer<Scalar> coarse,
                                                    SolverPointer<Scalar> fine);

} // namespace ultradeal::internal

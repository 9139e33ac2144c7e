#pragma once

#include "algebra/matrix_equation/matrix_equation.h"
#include "patches/quadrature.h"

namespace ultradeal::internal {

/// For a mesh of one patch that is too large to factor. It inverts, for each unknown, the sum of an
/// operator in x and one in y: its own terms, each averaged over the other variable. That is a
/// matrix equation of splitting rank 2, and takes O(n^3) by Bartels and Stewart's method.
template <typename Scalar>
SolverPointer<Scalar> make_separable_preconditioner(const Model &model, const Space &space,
                                                    const Quadrature<Scalar> &quadrature);

} // namespace ultradeal::internal

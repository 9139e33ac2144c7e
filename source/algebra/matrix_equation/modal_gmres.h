#pragma once

#include "algebra/factor_store.h"
#include "algebra/matrix_equation/iterative.h"

namespace ultradeal::internal {

/// Solves an equation of three or more terms by GMRES, in the eigenvectors of one side's first two.
/// The other terms should be nearly diagonal there. A step takes one matrix product for each of
/// them, and the classes of even and odd modes go their own ways. Returns none unless that side has
/// a real spectrum.
template <typename Scalar>
SolverPointer<Scalar> make_modal_gmres(const MatrixEquation<Scalar> &equation, StepLimits limits,
                                       FactorStore *store = nullptr);

} // namespace ultradeal::internal

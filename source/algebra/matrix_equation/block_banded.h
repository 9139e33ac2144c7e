#pragma once

#include "algebra/matrix_equation/subproblems.h"

namespace ultradeal::internal {

/// For all parity subproblems together.
struct BlockBandedCost {
  double operations, bytes;
};

template <typename Scalar>
BlockBandedCost block_banded_cost(const Parts<Scalar> &parts);

/// Solves for any number of terms, by LU of the Kronecker form. The unknowns are ordered for the
/// narrower band, so it costs O(min(nx^3 ny, nx ny^3)).
template <typename Scalar>
SolverPointer<Scalar> make_block_banded_solver(Parts<Scalar> parts);

} // namespace ultradeal::internal

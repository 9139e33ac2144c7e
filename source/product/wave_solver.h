#pragma once

#include "product/kronecker.h"

namespace ultradeal::internal {

/// Inverts a sum of Kronecker terms in which only one variable has polynomials. Each wave then has
/// a sparse system of its own. The prescribed numbers are ignored in the right side, and zero in
/// the solution.
ShiftedSolver factor_by_waves(const ProductSpace &space, const std::vector<Index> &prescribed,
                              const std::vector<KroneckerTerm> &terms, Complex shift);

} // namespace ultradeal::internal

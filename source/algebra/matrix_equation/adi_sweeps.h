#pragma once

#include "algebra/matrix_equation/adi_shifts.h"

/// One cycle of ADI for the equation of two families, from zero. With shifts (p, q), a step is
/// Z <- P(q)^-1 (P(p) Z Q(q)^T + (q - p) F) Q(p)^-T.
namespace ultradeal::internal {

/// In O(nx ny) for each step.
Matrix<double> adi_cycle(const ShiftedFamily &rows, const ShiftedFamily &columns,
                         const std::vector<ShiftPair> &cycle, Matrix<double> right_side);

/// For F = factors[0] factors[1]^T. The steps act on the factors alone, and one product ends it.
Matrix<double> factored_adi_cycle(const ShiftedFamily &rows, const ShiftedFamily &columns,
                                  const std::vector<ShiftPair> &cycle,
                                  std::array<Matrix<double>, 2> factors);

} // namespace ultradeal::internal

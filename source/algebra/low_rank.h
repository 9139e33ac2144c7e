#pragma once

#include "algebra/types.h"

#include <optional>

namespace ultradeal::internal {

/// The matrix left * right^T.
template <typename Scalar>
struct LowRank {
  Matrix<Scalar> left, right;
};

/// Gaussian elimination with complete pivoting, until no entry left exceeds the tolerance.
/// Returns nothing if that takes more than `largest_rank` steps.
template <typename Scalar>
std::optional<LowRank<Scalar>> low_rank(Matrix<Scalar> matrix, double tolerance,
                                        Index largest_rank);

} // namespace ultradeal::internal

#pragma once

#include "chebyshev/grid.h"

#include <map>

namespace ultradeal::internal {

/// Maps the n leading C^(basis) coefficients of a polynomial on one interval to those on another
/// that lies in it or around it. Outside its own interval, the polynomial counts as zero.
class EdgeTransfer {
public:
  EdgeTransfer(Index n, unsigned int basis);

  /// It stays valid as long as this object.
  const Matrix<double> &between(const Range &from, const Range &to);

private:
  Matrix<double> to_basis, from_basis;
  /// By the ends of `from`, where `to` is [-1, 1].
  std::map<std::array<double, 2>, Matrix<double>> known;
};

} // namespace ultradeal::internal

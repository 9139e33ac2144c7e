#pragma once

#include "chebyshev/grid.h"

#include <map>

namespace ultradeal::internal {

/// Maps the C^(basis) coefficients of a polynomial on one interval to its moments on another that
/// lies in it or around it. Outside its own interval, the polynomial counts as zero.
class EdgeTransfer {
public:
  /// `tests` maps the coefficients to the moments on the same interval.
  EdgeTransfer(const Matrix<double> &tests, unsigned int basis);

  /// It stays valid as long as this object.
  const Matrix<double> &between(const Range &from, const Range &to);

private:
  /// From Chebyshev coefficients to moments, and from C^(basis) to Chebyshev coefficients.
  Matrix<double> to_moments, from_basis;
  /// By the ends of `from`, where `to` is [-1, 1].
  std::map<std::array<double, 2>, Matrix<double>> known;
};

} // namespace ultradeal::internal

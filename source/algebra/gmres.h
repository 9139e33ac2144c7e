#pragma once

#include "algebra/columns.h"

#include <functional>
#include <span>

namespace ultradeal::internal {

/// Sets its second argument to a matrix times its first.
using LinearMap = std::function<void(std::span<const double>, std::span<double>)>;

/// Belos takes real numbers only, so a complex array is a real vector of twice the length.
template <typename Plain>
std::span<double> as_reals(Plain &array) {
  return {real_view(array).data(), static_cast<std::size_t>(real_view(array).size())};
}

struct GmresOutcome {
  int n_steps;
  /// The residual's norm over the right side's.
  double reduction;
};

/// One cycle of GMRES from a zero start, by Trilinos Belos. Its memory grows with the steps that
/// it takes.
GmresOutcome gmres(const LinearMap &matrix, std::span<const double> right_side,
                   std::span<double> solution, double tolerance, int most_steps);

} // namespace ultradeal::internal

#include "chebyshev/grid.h"

#include "algebra/random.h"

#include <numbers>

namespace ultradeal::internal {

double Range::slack() const {
  // Mesh vertices and mapped quadrature points carry many roundings, not one.
  return 1e-12 * half_width() + 64 * epsilon * std::max(std::abs(low), std::abs(high));
}

Vector<double> chebyshev_points(Index n, const Range &range) {
  // The sine keeps the points exactly symmetric.
  const double step = std::numbers::pi / (2 * static_cast<double>(std::max<Index>(1, n - 1)));
  return Vector<double>::NullaryExpr(n, [&](Index k) {
    return range.from_reference(std::sin(step * static_cast<double>(n - 1 - 2 * k)));
  });
}

Vector<double> scattered_points(Index n, const Range &range) {
  return Vector<double>::NullaryExpr(n, [&](Index k) {
    const double place = static_cast<double>(2 * k + 1) + 0.7 * pseudo_random(k, n);
    return range.from_reference(place / static_cast<double>(n) - 1);
  });
}

Index fast_size(Index n) {
  for (Index degree = std::max<Index>(n - 1, 0);; ++degree) {
    Index rest = degree;
    for (const Index prime : {2, 3, 5})
      while (rest > 1 && rest % prime == 0)
        rest /= prime;
    if (rest <= 1)
      return degree + 1;
  }
}

} // namespace ultradeal::internal

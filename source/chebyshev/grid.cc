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

Grid grid_at(const Coordinates &point) {
  Grid grid;
  for (const int axis : all_axes)
    grid[axis].setConstant(1, point[axis]);
  return grid;
}

Coordinates point_of(const Grid &grid, Index number) {
  const Size place = shape_of(grid).place_of(number);
  return {grid[0][place[0]], grid[1][place[1]], grid[2].size() > 0 ? grid[2][place[2]] : 0};
}

Box flattened(Box box, const Pins &pins) {
  for (const int axis : all_axes)
    if (const std::optional<double> &pin = pins[axis])
      box[axis] = {*pin, *pin};
  return box;
}

Grid chebyshev_grid(Size size, const Box &box) {
  return {chebyshev_points(size[0], box[0]), chebyshev_points(size[1], box[1]),
          chebyshev_points(size[2], box[2])};
}

Grid scattered_grid(Size size, const Box &box) {
  return {scattered_points(size[0], box[0]), scattered_points(size[1], box[1]),
          scattered_points(size[2], box[2])};
}

Vector<double> chebyshev_roots(Index n) {
  return Vector<double>::NullaryExpr(n, [&](Index k) {
    return std::sin(std::numbers::pi * static_cast<double>(2 * k + 1 - n) /
                    static_cast<double>(2 * n));
  });
}

Size fast_size(Size size) {
  return {fast_size(size[0]), fast_size(size[1]), fast_size(size[2])};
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

#pragma once

#include "chebyshev/grid.h"

#include <functional>

namespace ultradeal::internal {

/// A corner's region reaches this far along each side of [-1, 1]^2: 2% of its length.
inline constexpr double corner_reach = 0.04;

/// Corner 2 j + i lies at end i of x and end j of y.
using CornerFlags = std::array<bool, 4>;

/// A number for the region of each corner, and one for the rest of the domain.
struct ByRegion {
  double inner = 0;
  std::array<double, 4> corners{};

  /// The largest, but for the corners that are left out.
  double largest(const CornerFlags &left_out = {}) const {
    double result = inner;
    for (int corner = 0; corner < 4; ++corner)
      if (!left_out[corner])
        result = std::max(result, corners[corner]);
    return result;
  }

  /// Keeps the larger of each number and `factor` times the other's.
  void include(const ByRegion &other, double factor = 1) {
    inner = std::max(inner, factor * other.inner);
    for (int corner = 0; corner < 4; ++corner)
      corners[corner] = std::max(corners[corner], factor * other.corners[corner]);
  }
};

/// The largest of some magnitudes in each region. The grid is in [-1, 1]^2.
inline ByRegion largest_by_region(const Matrix<double> &magnitudes, const Grid &grid) {
  ByRegion result;
  for (Index j = 0; j < magnitudes.cols(); ++j)
    for (Index i = 0; i < magnitudes.rows(); ++i) {
      const double x = grid[0][i];
      const double y = grid[1][j];
      double &largest = std::min(std::abs(x), std::abs(y)) > 1 - corner_reach
                            ? result.corners[(x > 0 ? 1 : 0) + (y > 0 ? 2 : 0)]
                            : result.inner;
      largest = std::max(largest, magnitudes(i, j));
    }
  return result;
}

/// Which points a check leaves out.
using Exclusion = std::function<bool(double x, double y)>;

inline Exclusion near_corners(const Box &box, const CornerFlags &corners) {
  return [=](double x, double y) {
    const std::array s{box[0].to_reference(x), box[1].to_reference(y)};
    return std::min(std::abs(s[0]), std::abs(s[1])) > 1 - corner_reach &&
           corners[(s[0] > 0 ? 1 : 0) + (s[1] > 0 ? 2 : 0)];
  };
}

inline std::array<double, 2> corner_point(const Box &box, int corner) {
  return {corner % 2 == 0 ? box[0].low : box[0].high, corner / 2 == 0 ? box[1].low : box[1].high};
}

} // namespace ultradeal::internal

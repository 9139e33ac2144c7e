#pragma once

#include "algebra/types.h"

namespace ultradeal::internal {

/// An interval, and its affine map from [-1, 1].
struct Range {
  double low = -1, high = 1;

  double half_width() const { return high / 2 - low / 2; }
  double middle() const { return low / 2 + high / 2; }

  /// Both maps are exact at the ends.
  double from_reference(double s) const {
    return std::abs(s) == 1 ? (s < 0 ? low : high) : middle() + half_width() * s;
  }
  double to_reference(double x) const {
    return x == low ? -1 : (x == high ? 1 : (x - middle()) / half_width());
  }

  /// How far rounding may move a point that was meant to lie on an end.
  double slack() const;
  bool contains(double x) const { return x >= low - slack() && x <= high + slack(); }
  /// 0 gives the low end and 1 the high one.
  double end(int which) const { return which == 0 ? low : high; }

  bool operator==(const Range &) const = default;
};

using Box = std::array<Range, 2>;

/// The coordinates of a tensor-product grid.
using Grid = std::array<Vector<double>, 2>;

/// The n extreme points of T_(n-1), from `high` down to `low`; the middle if n is 1.
Vector<double> chebyshev_points(Index n, const Range &range = {});

/// n interior points, spread evenly but irregularly, that lie on no Chebyshev grid.
Vector<double> scattered_points(Index n, const Range &range = {});

/// The least size from n on whose cosine transform is fast.
Index fast_size(Index n);

} // namespace ultradeal::internal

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
  bool contains(double x) const {
    return (x >= low && x <= high) || (x >= low - slack() && x <= high + slack());
  }
  /// 0 gives the low end and 1 the high one.
  double end(int which) const { return which == 0 ? low : high; }

  bool operator==(const Range &) const = default;
};

using Box = ByAxis<Range>;

/// The coordinates of a tensor-product grid. In the plane, the third list may be empty.
using Grid = ByAxis<Vector<double>>;

inline Size shape_of(const Grid &grid) {
  return {grid[0].size(), grid[1].size(), std::max<Index>(1, grid[2].size())};
}

/// A grid of one point; and the point with this number in an array of values on a grid.
Grid grid_at(const Coordinates &point);
Coordinates point_of(const Grid &grid, Index number);

/// The box with no width in the variables that are pinned.
Box flattened(Box box, const Pins &pins);
inline bool contains(const Box &box, const Coordinates &point) {
  return box[0].contains(point[0]) && box[1].contains(point[1]) && box[2].contains(point[2]);
}
inline Coordinates middle_of(const Box &box) {
  return {box[0].middle(), box[1].middle(), box[2].middle()};
}

/// The n extreme points of T_(n-1), from `high` down to `low`; the middle if n is 1.
Vector<double> chebyshev_points(Index n, const Range &range = {});

/// The roots of T_n. Unlike its extreme points, they avoid a corner at which a chart is singular.
Vector<double> chebyshev_roots(Index n);

/// n interior points, spread evenly but irregularly, that lie on no Chebyshev grid.
Vector<double> scattered_points(Index n, const Range &range = {});

/// The same two in each variable.
Grid chebyshev_grid(Size size, const Box &box = {});
Grid scattered_grid(Size size, const Box &box = {});

/// The least size from n on whose cosine transform is fast.
Index fast_size(Index n);
Size fast_size(Size size);

} // namespace ultradeal::internal

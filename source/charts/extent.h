#pragma once

#include "chebyshev/grid.h"

#include <compare>

namespace ultradeal::internal {

/// A place on a side of the unit square, by its distances from both ends. The smaller distance is
/// exact, so patches can shrink toward a vertex far below the rounding error of its coordinates.
struct Station {
  double from_low, from_high;

  static Station at(double share) { return {share, 1 - share}; }

  double from_end(int end) const { return end == 0 ? from_low : from_high; }
  bool operator==(const Station &) const = default;
  std::partial_ordering operator<=>(const Station &other) const {
    return from_low == other.from_low ? other.from_high <=> from_high : from_low <=> other.from_low;
  }
};

/// Part of a side of the unit square. Of two such parts of one mesh that overlap, one holds the
/// other.
struct Extent {
  Station low{0, 1}, high{1, 0};

  const Station &end(int which) const { return which == 0 ? low : high; }
  /// The end of the side that it is nearer to.
  int nearer_end() const { return low.from_low <= high.from_high ? 0 : 1; }
  double width() const {
    return nearer_end() == 0 ? high.from_low - low.from_low : low.from_high - high.from_high;
  }
  bool touches(int which) const { return end(which).from_end(which) == 0; }

  /// Between its own coordinate in [-1, 1] and the side's.
  Station at(double s) const {
    return {low.from_low + width() * (1 + s) / 2, high.from_high + width() * (1 - s) / 2};
  }
  double coordinate_of(const Station &place) const {
    return nearer_end() == 0 ? 2 * (place.from_low - low.from_low) / width() - 1
                             : 1 - 2 * (place.from_high - high.from_high) / width();
  }
  Range range_of(const Extent &part) const {
    return {coordinate_of(part.low), coordinate_of(part.high)};
  }

  Extent half(int which) const { return which == 0 ? Extent{low, at(0)} : Extent{at(0), high}; }
  bool operator==(const Extent &) const = default;
};

} // namespace ultradeal::internal

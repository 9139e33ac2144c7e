#pragma once

#include "charts/box_tree.h"
#include "charts/chart.h"

namespace ultradeal::internal {

/// Where a point of the plane lies among some cells.
struct Location : Preimage {
  std::size_t cell;
};

/// The mapped cells of a domain, which finds the one that holds a point.
class Atlas {
public:
  /// Their edges may be off the true curves by `error`.
  explicit Atlas(std::vector<Chart> charts, double error = 0);

  const std::vector<Chart> &charts() const { return all; }
  /// The least box round the cells.
  const Box &bounds() const { return box; }

  /// Every cell that holds the point, but for rounding. The best comes first.
  std::vector<Location> find_all(const Position &point) const;

  /// One of them; or if `may_overhang`, the nearest place on the boundary whose overhang reaches
  /// the point. The location of a point `nearby` spares the search.
  std::optional<Location> find(const Position &point, bool may_overhang,
                               const std::optional<Location> &nearby = std::nullopt) const;

private:
  /// A part of a cell that is so nearly flat that Newton's method converges from its middle.
  struct Block {
    std::size_t cell;
    std::array<double, 2> middle;
  };

  Location locate(const Position &point, std::size_t cell, std::array<double, 2> start) const;
  /// The best location in each cell that is within `margin` of the point, the nearest first.
  std::vector<Location> candidates(const Position &point, double margin) const;
  bool is_in_overhang(const Location &location) const;
  double slack() const { return std::max(box[0].slack(), box[1].slack()); }

  std::vector<Chart> all;
  Box box;
  double largest_overhang = 0;
  std::vector<Block> blocks;
  std::optional<BoxTree> tree;
};

/// Points that are computed in different ways, as on two curves that cross, are one if they are
/// this close.
double slack_in(const Box &bounds, double error);

/// A mapped cell's axes have no fixed direction, so its lengths are measured against this square,
/// which has the area of the domain's bounds.
Box square_like(const Box &bounds);

using AtlasPointer = std::shared_ptr<const Atlas>;

} // namespace ultradeal::internal

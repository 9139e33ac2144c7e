#pragma once

#include "charts/atlas.h"
#include "charts/box_index.h"
#include <set>

namespace ultradeal::internal {

/// Where a point lies among some patches.
struct Spot {
  std::size_t patch;
  /// In the patch's box.
  Coordinates coordinates;
  /// Among mapped cells only.
  std::optional<Location> location;
};

/// Where some patches lie: each is a box in the plane, or in the coordinates of a mapped cell.
class PatchIndex {
public:
  explicit PatchIndex(const std::vector<Box> &boxes);
  /// With the cell of each patch.
  PatchIndex(const std::vector<Box> &boxes, AtlasPointer atlas, std::vector<std::size_t> cells);

  /// Null unless the cells are mapped.
  const AtlasPointer &atlas() const { return charts; }
  /// For mapped cells.
  std::size_t cell(std::size_t patch) const { return cells[patch]; }
  const Chart &chart(std::size_t patch) const { return charts->charts()[cells[patch]]; }

  /// The least box round them in the plane.
  const Box &bounds() const { return charts ? charts->bounds() : indices[0]->bounds(); }

  /// None if the point is outside them all, by more than rounding or the overhang. See Atlas::find.
  std::optional<Spot> find(const Coordinates &point, bool may_overhang = false,
                           const std::optional<Spot> &nearby = std::nullopt) const;

  /// The fractions of a straight line at which it may enter or leave a patch, with both ends.
  std::set<double> crossings(const Coordinates &start, const Coordinates &end) const;

  /// Of the mapped cells at the points of a grid in the plane, and NaN outside them.
  Matrix<double> materials(const Grid &grid) const;

private:
  std::vector<Box> boxes;
  AtlasPointer charts;
  std::vector<std::size_t> cells;
  /// By cell: its patches, and an index of those if it has any.
  std::vector<std::vector<std::size_t>> members;
  std::vector<std::optional<BoxIndex>> indices;
};

using IndexPointer = std::shared_ptr<const PatchIndex>;

/// With one patch for each cell.
IndexPointer index_of_cells(const AtlasPointer &atlas);

} // namespace ultradeal::internal

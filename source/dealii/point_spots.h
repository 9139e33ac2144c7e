#pragma once

#include "charts/patch_index.h"

#include <deal.II/base/point.h>

#include <span>
#include <string>

namespace ultradeal::internal {

/// Where the points of a list lie among some patches. deal.II asks for the values and then for the
/// gradients at one list, component by component, so each thread keeps the spots of its last list.
class PointSpots {
public:
  /// Throws ExcInvalidInput for a point outside them. Coordinates that have no name count as 0.
  template <int Dim>
  PointSpots(const IndexPointer &patches, const std::vector<std::string> &names,
             std::span<const dealii::Point<Dim>> points);
  PointSpots(const PointSpots &) = delete;
  PointSpots &operator=(const PointSpots &) = delete;
  ~PointSpots();

  std::span<const Spot> all() const { return own.spots; }

private:
  struct List {
    std::weak_ptr<const PatchIndex> patches;
    std::vector<Coordinates> points;
    std::vector<Spot> spots;
  };
  static List &last_list();

  List own;
};

} // namespace ultradeal::internal

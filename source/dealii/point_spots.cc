#include "dealii/point_spots.h"

#include "dealii/translation.h"

namespace ultradeal::internal {
namespace {

/// More than any cell has. A longer list would hold much memory for as long as its thread lives.
constexpr std::size_t most_kept_points = 4096;

} // namespace

PointSpots::List &PointSpots::last_list() {
  thread_local List list;
  return list;
}

template <int Dim>
PointSpots::PointSpots(const IndexPointer &patches, const std::vector<std::string> &names,
                       std::span<const dealii::Point<Dim>> points)
    : own(std::exchange(last_list(), {})) {
  const bool has_same_patches =
      !own.patches.owner_before(patches) && !patches.owner_before(own.patches);
  bool is_known = has_same_patches && own.points.size() == points.size();
  own.points.resize(points.size());
  for (std::size_t p = 0; p < points.size(); ++p) {
    Coordinates point = coordinates_of(points[p]);
    std::fill(point.begin() + std::ssize(names), point.end(), 0);
    is_known = std::exchange(own.points[p], point) == point && is_known;
  }
  if (is_known)
    return;
  if (!has_same_patches)
    own.patches = patches;
  own.spots.clear();
  own.spots.reserve(points.size());
  std::optional<Spot> nearby;
  for (const Coordinates &point : own.points)
    own.spots.push_back(nearby.emplace(spot_of(*patches, names, point, nearby)));
}

PointSpots::~PointSpots() {
  if (own.points.size() <= most_kept_points)
    last_list() = std::move(own);
}

template PointSpots::PointSpots(const IndexPointer &, const std::vector<std::string> &,
                                std::span<const dealii::Point<2>>);
template PointSpots::PointSpots(const IndexPointer &, const std::vector<std::string> &,
                                std::span<const dealii::Point<3>>);

} // namespace ultradeal::internal

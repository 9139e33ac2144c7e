#include "outline/outline.h"
#include "charts/atlas.h"
#include "charts/box_index.h"
#include "outline/chains.h"

namespace ultradeal::internal {

namespace {

/// Arcs that are fitted to arcs have this many times the rounding error of a point.
constexpr double roundings_of_fit = 2;

/// A run of straight segments stands for a curve if they turn alike by no more than an octagon's
/// sides do, and their lengths are within this factor.
constexpr double widest_polygon_turn = degrees(46);
constexpr double like_lengths = 2;

/// The angle that an arc takes up as seen from a point.
double angle_seen(const Arc &arc, const Range &part, const Position &point) {
  const Position start = arc.at(part.low) - point;
  const Position end = arc.at(part.high) - point;
  // A segment stays within the circle that has its chord as a diameter.
  if (arc.is_straight() || start.dot(end) >= 0 || part.half_width() < epsilon)
    return angle_between(start, end);
  return angle_seen(arc, {part.low, part.middle()}, point) +
         angle_seen(arc, {part.middle(), part.high}, point);
}

} // namespace

Outline::Outline(const std::vector<Segment> &pieces, double error,
                 const std::vector<Position> &given)
    : error(error), bounds(box_round(pieces.at(0).arc.end(0), 0)) {
  for (const Segment &piece : pieces)
    bounds = hull(bounds, box_round(piece.arc.at(0.5), 0));
  segments = with_chains_joined(pieces, std::max(error, roundings_of_fit * rounding_in(bounds)));
  if (segments.size() > most_segments)
    throw InputError(
        "the boundary and the interfaces have {} smooth pieces, above the limit of {}. If straight "
        "faces stand for a curve, give that in Curves or as a manifold.",
        segments.size(), most_segments);
  for (const Segment &segment : segments)
    bounds = hull(bounds, segment.arc.bounds());
  add_points(given);
}

void Outline::add_points(const std::vector<Position> &more) {
  points.insert(points.end(), more.begin(), more.end());
  segments = split_at_ends(segments, points, slack());
  tree = tree_of(segments);
}

double Outline::slack() const {
  return slack_in(bounds, error);
}

std::vector<std::size_t> Outline::segments_near(const Position &point, double margin) const {
  std::vector<std::size_t> found = tree->meeting(box_round(point, margin));
  std::erase_if(found, [&](std::size_t k) { return segments[k].arc.distance(point) > margin; });
  return found;
}

bool Outline::encloses(const Position &point) const {
  double winding = 0;
  for (const auto &[arc, sides] : segments)
    if (sides[0].has_value() != sides[1].has_value())
      winding += (sides[0] ? 1 : -1) * angle_seen(arc, {0, 1}, point);
  return winding > std::numbers::pi;
}

std::set<unsigned int> Outline::boundary_ids() const {
  std::set<unsigned int> ids;
  for (const Segment &segment : segments)
    for (const std::optional<SegmentSide> &side : segment.sides)
      if (side && side->boundary)
        ids.insert(side->boundary->id);
  return ids;
}

std::set<unsigned int> Outline::materials() const {
  std::set<unsigned int> ids;
  for (const Segment &segment : segments)
    for (const std::optional<SegmentSide> &side : segment.sides)
      if (side && side->material)
        ids.insert(*side->material);
  return ids;
}

std::vector<Position> Outline::corners() const {
  std::vector<Position> found = points;
  for (const auto &[point, meeting] : junctions_of(segments)) {
    const auto leaving = [&, &own = meeting](std::size_t k) {
      return own[k].second == 0 ? segments[own[k].first] : segments[own[k].first].reversed();
    };
    if (meeting.size() != 2 || leaving(0).reversed().sides != leaving(1).sides ||
        !continues(leaving(0).arc.reversed(), leaving(1).arc, std::max(error, rounding_in(bounds))))
      found.push_back(as_position(point));
  }
  return found;
}

std::optional<Position> Outline::find_polygonal_curve() const {
  const Junctions junctions = junctions_of(segments);
  for (std::size_t k = 0; k < segments.size(); ++k) {
    const Arc &arc = segments[k].arc;
    std::array<double, 2> turns{};
    for (int end = 0; end < 2 && arc.is_straight(); ++end)
      for (const auto &[other, its_end] : junctions.at(as_array(arc.end(end)))) {
        const Position next = (its_end == end ? -1 : 1) * segments[other].arc.chord();
        const double turn = (2 * end - 1) * angle_between(arc.chord(), next);
        if (other != k && segments[other].arc.is_straight() &&
            std::abs(turn) < widest_polygon_turn && std::abs(turn) * next.norm() > slack() &&
            std::abs(std::log(next.norm() / arc.chord().norm())) < std::log(like_lengths))
          turns[end] = turn;
      }
    if (turns[0] * turns[1] > 0)
      return arc.end(0);
  }
  return std::nullopt;
}

} // namespace ultradeal::internal

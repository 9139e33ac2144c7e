#include "outline/triangulator.h"
#include "outline/chains.h"
#include "outline/delaunay.h"

namespace ultradeal::internal {

namespace {

/// A vertex that sees a segment's chord under a wider angle is too near it. Ruppert's right angle
/// (J. Algorithms 18, 1995) would give more triangles, and splits without end at a sharp corner.
constexpr double lens_angle = degrees(112);
constexpr double least_angle = degrees(22);

/// On two periodic sides, the feet of different vertices would often all but match. So these are
/// halved, unless the gap to the vertex is below this share of the segment.
constexpr double thin_gap = 0.05;

/// A shorter segment, as a share of the domain's diameter, is lost in the rounding of
/// delaunay_triangles().
constexpr double shortest_segment = 5e-8;
/// Each round halves some lengths, so only a refinement that does not end takes so many.
constexpr int most_rounds = 200;

/// The vertices that one round adds are at least this share of their circles' radii apart.
constexpr double spacing_of_centres = 0.9;

bool encroaches(const Position &point, const Arc &arc) {
  return std::abs(angle_between(arc.end(0) - point, arc.end(1) - point)) > lens_angle &&
         point != arc.end(0) && point != arc.end(1);
}

Box lens_box(const Arc &arc) {
  return box_round((arc.end(0) + arc.end(1)) / 2, arc.chord().norm() / 2);
}

/// Relative to the first corner.
Position circumcentre(const Triangle &triangle) {
  const Position a = triangle.edges[0].arc.chord();
  const Position b = -triangle.edges[2].arc.chord();
  return left_normal(b.squaredNorm() * a - a.squaredNorm() * b) / (2 * cross(a, b));
}

double chord_angle(const Triangle &triangle, int corner) {
  return angle_between(triangle.edges.at(corner).arc.chord(),
                       -triangle.edges.at((corner + 2) % 3).arc.chord());
}

/// Whether a thin triangle is the tip of a wedge, or half of a piece of a strip between two
/// segments.
bool is_in_strip(const std::vector<Triangle> &triangles, std::size_t t, int shortest) {
  const auto is_segment = [&](std::size_t own, int k) {
    return triangles[own].edges.at(k % 3).segment.has_value();
  };
  if (is_segment(t, shortest + 1) == is_segment(t, shortest + 2))
    return is_segment(t, shortest + 1);
  const int turn = is_segment(t, shortest + 1) ? 2 : 1;
  const auto [other, diagonal] = *triangles[t].neighbours.at((shortest + turn) % 3);
  return is_segment(other, diagonal + turn);
}

/// The triangles that can be reached from those with a material, which they then share.
std::vector<Triangle> inner_triangles(std::vector<Triangle> all,
                                      std::vector<std::optional<unsigned int>> materials,
                                      const std::vector<Segment> &segments) {
  std::vector<std::size_t> pending;
  for (std::size_t t = 0; t < all.size(); ++t)
    if (materials[t])
      pending.push_back(t);
  std::vector<std::size_t> numbers(all.size());
  for (std::size_t k = 0; k < pending.size(); ++k) {
    Triangle &own = all[pending[k]];
    numbers[pending[k]] = k;
    own.material = *materials[pending[k]];
    for (int edge = 0; edge < 3; ++edge) {
      const std::optional<std::size_t> segment = own.edges.at(edge).segment;
      auto &neighbour = own.neighbours.at(edge);
      if (!neighbour)
        throw NotFitted(InputError("the boundary is not closed, or crosses itself"),
                        own.edges[0].arc.end(0));
      if ((!segment || segments[*segment].sides[0] == SegmentSide{}) &&
          !materials[neighbour->first]) {
        materials[neighbour->first] = own.material;
        pending.push_back(neighbour->first);
      }
      if (segment)
        neighbour.reset();
    }
  }
  std::vector<Triangle> inner;
  for (const std::size_t t : pending)
    for (auto &neighbour : inner.emplace_back(std::move(all[t])).neighbours)
      if (neighbour)
        neighbour->first = numbers[neighbour->first];
  return inner;
}

} // namespace

double inner_angle(const Arc &before, const Arc &after) {
  const Position back = -before.velocity(1);
  // By way of the chords, a corner that is turned inside out is negative, and a reflex one above
  // pi.
  const double straight = angle_between(after.chord(), -before.chord());
  return angle_between(after.velocity(0), after.chord()) +
         (straight < -std::numbers::pi / 2 ? straight + 2 * std::numbers::pi : straight) +
         angle_between(-before.chord(), back);
}

bool is_on_side(const Arc &arc, const Outline &outline, int axis, int end) {
  const auto is_there = [&](int which) {
    return std::abs(arc.end(which)[axis] - outline.bounds[axis].end(end)) <= outline.slack();
  };
  return arc.is_straight() && is_there(0) && is_there(1);
}

Triangulator::Triangulator(const Outline &outline, ByAxis<bool> periodic)
    : outline(outline), periodic(periodic), segments(outline.segments) {
  std::set<Coordinates> distinct;
  for (const Position &point : outline.points)
    if (outline.segments_near(point, outline.slack()).empty() &&
        distinct.insert(as_array(point)).second)
      inner_points.push_back(point);
}

void Triangulator::apply_splits() {
  for (auto &[k, stops] : std::exchange(splits, {})) {
    const Segment whole = segments[k];
    stops.insert(1);
    for (double from = 0; const double to : stops) {
      (from == 0 ? segments[k] : segments.emplace_back()) =
          Segment{whole.arc.part(from, to), whole.sides};
      from = to;
    }
  }
  for (const Segment &segment : segments)
    if (segment.arc.chord().norm() < shortest_segment * diameter(outline.bounds))
      throw NotFitted(
          InputError("two curves cross, touch or come too close there, or a side is too short"),
          segment.arc.end(0));
}

void Triangulator::match_periodic_sides(int axis) {
  for (const int end : {0, 1}) {
    std::set<double> opposite;
    for (const Segment &segment : segments)
      if (is_on_side(segment.arc, outline, axis, 1 - end))
        opposite.insert({segment.arc.end(0)[1 - axis], segment.arc.end(1)[1 - axis]});
    for (std::size_t k = 0; k < segments.size(); ++k)
      if (const Arc &arc = segments[k].arc; is_on_side(arc, outline, axis, end))
        for (const double place : opposite)
          if (const double s = (place - arc.end(0)[1 - axis]) / arc.chord()[1 - axis];
              std::min(s, 1 - s) * arc.chord().norm() > outline.slack())
            splits[k].insert(s);
  }
}

bool Triangulator::is_periodic_side(const Arc &arc) const {
  return std::ranges::any_of(std::array{0, 1, 2, 3}, [&](int side) {
    return periodic[side / 2] && is_on_side(arc, outline, side / 2, side % 2);
  });
}

void Triangulator::split_encroached(const std::vector<Position> &points) {
  std::vector<Box> boxes(points.size());
  std::ranges::transform(points, boxes.begin(),
                         [](const Position &point) { return box_round(point, 0); });
  const BoxTree tree(boxes);
  for (std::size_t k = 0; k < segments.size(); ++k) {
    const Arc &arc = segments[k].arc;
    // The foot of the vertex that is nearest to the middle, so that the sides of a strip match.
    std::optional<double> best;
    for (const std::size_t v : tree.meeting(lens_box(arc))) {
      if (!encroaches(points[v], arc))
        continue;
      const double foot = arc.nearest(points[v]);
      const double gap = (arc.at(foot) - points[v]).norm() / arc.chord().norm();
      const bool is_clear =
          3 * std::min(foot, 1 - foot) > gap && (gap < thin_gap || !is_periodic_side(arc));
      if (is_clear && (!best || *best < 0 || std::abs(foot - 0.5) < std::abs(*best - 0.5)))
        best = foot;
      best = best.value_or(-1);
    }
    if (best)
      splits[k].insert(*best < 0 ? 0.5 : *best);
  }
}

std::vector<Triangle> Triangulator::connect(std::vector<Position> points) {
  std::map<Coordinates, std::size_t> numbers;
  for (const Position &point : points)
    numbers.emplace(as_array(point), numbers.size());
  // Far corners keep slivers from forming along a straight boundary.
  for (const double x : {-1, 1})
    for (const double y : {-1, 1})
      points.emplace_back(Position(outline.bounds[0].middle(), outline.bounds[1].middle()) +
                          diameter(outline.bounds) * Position(x, y));

  std::vector<Triangle> all;
  std::map<std::array<std::size_t, 2>, std::pair<std::size_t, int>> edges;
  for (const std::array<std::size_t, 3> &corners : delaunay_triangles(points)) {
    Triangle &own = all.emplace_back();
    for (int k = 0; k < 3; ++k) {
      const std::array ends{corners.at(k), corners.at((k + 1) % 3)};
      own.edges.at(k).arc = {points[ends[0]], points[ends[1]]};
      const std::pair place = edges[ends] = {all.size() - 1, k};
      if (const auto twin = edges.find({ends[1], ends[0]}); twin != edges.end()) {
        own.neighbours.at(k) = twin->second;
        all[twin->second.first].neighbours.at(twin->second.second) = place;
      }
    }
  }
  std::vector<std::optional<unsigned int>> materials(all.size());
  for (std::size_t k = 0; k < segments.size(); ++k)
    for (const auto &[arc, sides] : {segments[k], segments[k].reversed()}) {
      const auto found =
          edges.find({numbers.at(as_array(arc.end(0))), numbers.at(as_array(arc.end(1)))});
      CellEdge *edge =
          found == edges.end() ? nullptr : &all[found->second.first].edges.at(found->second.second);
      if (edge == nullptr || edge->segment) {
        halve(edge == nullptr || !arc.is_straight() ? k : *edge->segment);
        continue;
      }
      *edge = {arc, k, sides[0].value_or(SegmentSide{}).boundary};
      if (sides[0] && sides[0]->material)
        materials[found->second.first] = sides[0]->material;
    }
  return splits.empty() ? inner_triangles(std::move(all), std::move(materials), segments)
                        : std::vector<Triangle>();
}

std::vector<std::size_t> Triangulator::obstacles(const std::vector<Triangle> &triangles,
                                                 std::size_t start, const Position &point,
                                                 const BoxTree &lenses) const {
  for (std::size_t t = start, n_steps = 0; n_steps < triangles.size(); ++n_steps) {
    const auto depth = [&](const CellEdge &edge) {
      return cross(edge.arc.chord().normalized(), point - edge.arc.end(0));
    };
    const auto *const exit = std::ranges::min_element(triangles[t].edges, {}, depth);
    if (depth(*exit) >= -outline.slack())
      break;
    if (exit->segment)
      return {*exit->segment};
    t = triangles[t].neighbours.at(exit - triangles[t].edges.data())->first;
  }
  std::vector<std::size_t> found = lenses.meeting(box_round(point, 0));
  std::erase_if(found, [&](std::size_t k) { return !encroaches(point, segments[k].arc); });
  return found;
}

bool Triangulator::improve(const std::vector<Triangle> &triangles) {
  std::multimap<double, std::size_t, std::greater<>> by_radius;
  for (std::size_t t = 0; t < triangles.size(); ++t) {
    const Triangle &own = triangles[t];
    for (int corner = 0; corner < 3; ++corner)
      if (inner_angle(own.edges.at((corner + 2) % 3).arc, own.edges.at(corner).arc) >
              widest_corner ||
          (chord_angle(own, corner) < least_angle &&
           !is_in_strip(triangles, t, (corner + 1) % 3))) {
        by_radius.emplace(circumcentre(own).norm(), t);
        break;
      }
  }
  std::vector<Box> boxes(segments.size());
  std::ranges::transform(segments, boxes.begin(),
                         [](const Segment &own) { return lens_box(own.arc); });
  const BoxTree lenses(boxes);
  const std::size_t n_before = inner_points.size();
  for (const auto &[radius, t] : by_radius) {
    const Position centre = triangles[t].edges[0].arc.end(0) + circumcentre(triangles[t]);
    const std::vector<std::size_t> found = obstacles(triangles, t, centre, lenses);
    for (const std::size_t segment : found)
      halve(segment);
    const auto is_close = [&, reach = spacing_of_centres * radius](const Position &other) {
      return (other - centre).norm() < reach;
    };
    if (found.empty() && std::none_of(inner_points.begin() + static_cast<Index>(n_before),
                                      inner_points.end(), is_close))
      inner_points.push_back(centre);
  }
  return !by_radius.empty();
}

std::vector<Triangle> Triangulator::triangles() {
  for (;;) {
    apply_splits();
    std::vector<Position> points = inner_points;
    for (const auto &entry : junctions_of(segments))
      points.push_back(as_position(entry.first));
    if (++n_rounds > most_rounds || 3 * points.size() > most_cells)
      throw NotFitted(InputError("it takes more cells than the limit of {}", most_cells),
                      std::ranges::min(segments, {}, [](const Segment &own) {
                        return own.arc.chord().norm();
                      }).arc.end(0));
    for (int axis = 0; axis < 2; ++axis)
      if (periodic[axis])
        match_periodic_sides(axis);
    if (splits.empty())
      split_encroached(points);
    if (std::vector<Triangle> found = splits.empty() ? connect(points) : std::vector<Triangle>();
        !found.empty() && !improve(found))
      return found;
  }
}

} // namespace ultradeal::internal

#include "outline/chains.h"
#include "charts/box_index.h"

#include <numeric>
#include <span>

namespace ultradeal::internal {

namespace {

/// Pieces whose directions or relative curvatures differ by more are no one curve. For the others,
/// the fit decides.
constexpr double least_kink = 1e-3;
constexpr double least_curvature_jump = 1e-2;
/// A second derivative magnifies the noise of a piece by about this factor.
constexpr double noise_of_curvature = 1e4;

/// A vertex on a line is within this many times the noise of it.
constexpr double noise_of_vertex = 8;

/// A place this near the end of an arc is that end.
constexpr double axial_margin = 1e-7;

/// Joins the arcs of one chain.
class ChainJoiner {
public:
  ChainJoiner(std::vector<Arc> chain, double noise) : chain(std::move(chain)), noise(noise) {
    for (const Arc &arc : this->chain)
      turns.push_back(turns.back() + arc.turning());
    add(0, this->chain.size());
  }

  std::vector<Arc> joined;

private:
  void add(std::size_t first, std::size_t end) {
    if (end - first == 1) {
      joined.push_back(chain[first]);
    } else if (const std::size_t middle = try_to_join(first, end); middle > first) {
      add(first, middle);
      add(middle, end);
    }
  }

  /// Only a piece with more terms than the whole can leave that between two vertices.
  bool has_bump(const Arc &piece, const Arc &whole) const {
    if (piece.degree() <= whole.degree())
      return false;
    return std::ranges::any_of(chebyshev_points(piece.degree() + 1, {0, 1}), [&](double s) {
      return whole.distance(piece.at(s)) > noise_of_vertex * noise;
    });
  }

  /// Returns where to part them if they are no one arc, and otherwise `first`.
  std::size_t try_to_join(std::size_t first, std::size_t end) {
    const auto best = [&](const auto &merit) {
      std::pair<double, std::size_t> found{-infinity, first + 1};
      for (std::size_t k = first + 1; k < end; ++k)
        found = std::max(found, {merit(k), k});
      return found;
    };
    const double turn = turns[end] - turns[first];
    const double n_parts = std::max(2., std::ceil(turn / widest_turn));
    const std::size_t even =
        best([&](std::size_t k) {
          return -std::abs(turns[k] - turns[first] - turn * std::floor(n_parts / 2) / n_parts);
        }).second;
    if (turn > widest_turn)
      return even;

    FittedArc fit{{chain[first].end(0), chain[end - 1].end(1)}, 0};
    if (turn > 0)
      fit = fit_graph(
          [&](double t) {
            const double place = t * static_cast<double>(end - first);
            const std::size_t k = std::min(static_cast<std::size_t>(place), end - first - 1);
            return chain[first + k].at(place - static_cast<double>(k));
          },
          noise);
    if (fit.error > 0 || fit.arc.chord().isZero(0))
      return even;
    const auto [distance, farthest] =
        best([&](std::size_t k) { return fit.arc.distance(chain[k].end(0)); });
    if (distance > noise_of_vertex * noise)
      return farthest;
    for (std::size_t k = first; k < end; ++k)
      if (has_bump(chain[k], fit.arc))
        return even;
    joined.push_back(fit.arc);
    return first;
  }

  std::vector<Arc> chain;
  double noise;
  /// Up to the start of each arc.
  std::vector<double> turns{0};
};

/// Where an arc runs parallel to an axis, if it turns through that direction. It turns by less than
/// half a turn.
std::vector<double> axial_places(const Arc &arc) {
  std::vector<double> places;
  for (const int axis : {0, 1}) {
    const auto rises = [&](double s) { return arc.velocity(s)[axis] > 0; };
    Range bracket{-axial_margin, 1 + axial_margin};
    if (arc.is_straight() || rises(bracket.low) == rises(bracket.high))
      continue;
    while (bracket.half_width() > epsilon)
      (rises(bracket.middle()) == rises(bracket.low) ? bracket.low : bracket.high) =
          bracket.middle();
    places.push_back(std::abs(bracket.low - std::round(bracket.low)) <= axial_margin
                         ? std::round(bracket.low)
                         : bracket.low);
  }
  std::ranges::sort(places);
  return places;
}

/// Parts a chain that turns too far where it runs parallel to an axis. So curves that run side by
/// side are parted side by side, and the result does not depend on the pieces.
std::vector<std::vector<Arc>> parted_at_axes(const std::vector<Arc> &chain, bool is_closed) {
  double left = 0;
  for (const Arc &arc : chain)
    left += arc.turning();
  if (left <= widest_turn)
    return {chain};
  constexpr double least_turn = widest_turn - degrees(90);
  std::vector<std::vector<Arc>> parts(1);
  double turn = is_closed ? least_turn : 0;
  const auto add = [&](const Arc &arc, double from, double to) {
    if (from < to) {
      const double own =
          parts.back().emplace_back(from == 0 && to == 1 ? arc : arc.part(from, to)).turning();
      turn += own;
      left -= own;
    }
  };
  for (const Arc &arc : chain) {
    double from = 0;
    for (const double place : axial_places(arc)) {
      add(arc, std::exchange(from, place), place);
      if (turn >= least_turn && (is_closed || left >= least_turn)) {
        parts.emplace_back();
        turn = 0;
      }
    }
    add(arc, from, 1);
  }
  if (is_closed && parts.size() > 1)
    std::ranges::move(std::exchange(parts.front(), {}), std::back_inserter(parts.back()));
  std::erase_if(parts, [](const std::vector<Arc> &part) { return part.empty(); });
  return parts;
}

void add_short_enough(std::vector<Segment> &segments, const Segment &segment) {
  const double turn = segment.arc.turning();
  // At a cusp, halving would never end.
  if (turn <= widest_turn || segment.arc.degree() <= 2) {
    segments.push_back(segment);
    return;
  }
  add_short_enough(segments, {segment.arc.part(0, 0.5), segment.sides});
  add_short_enough(segments, {segment.arc.part(0.5, 1), segment.sides});
}

/// Of two accounts of one side, the one that tells more.
const std::optional<SegmentSide> &fuller(const std::optional<SegmentSide> &a,
                                         const std::optional<SegmentSide> &b) {
  return a && a->material ? a : (b && b->material ? b : (a ? b : a));
}

/// Adds a segment, unless one lies there already. That one then learns of its sides.
class DistinctSegments {
public:
  explicit DistinctSegments(double slack) : slack(slack) {}

  void add(const Segment &segment) {
    for (const Segment &own : {segment, segment.reversed()})
      for (const std::size_t k : by_ends[key_of(own.arc)])
        if (all[k].arc.distance(own.arc.at(0.5)) <= slack) {
          for (const int side : {0, 1})
            all[k].sides[side] = fuller(all[k].sides[side], own.sides[side]);
          return;
        }
    by_ends[key_of(segment.arc)].push_back(all.size());
    all.push_back(segment);
  }

  std::vector<Segment> all;

private:
  static std::array<Coordinates, 2> key_of(const Arc &arc) {
    return {as_array(arc.end(0)), as_array(arc.end(1))};
  }

  double slack;
  std::map<std::array<Coordinates, 2>, std::vector<std::size_t>> by_ends;
};

} // namespace

bool continues(const Arc &before, const Arc &after, double noise) {
  const std::array curvatures{before.curvature(1), after.curvature(0)};
  const double shorter = std::min(before.chord().norm(), after.chord().norm());
  return std::abs(angle_between(before.velocity(1), after.velocity(0))) < least_kink &&
         std::abs(curvatures[1] - curvatures[0]) <
             least_curvature_jump * (std::abs(curvatures[0]) + std::abs(curvatures[1])) +
                 noise_of_curvature * noise / (shorter * shorter);
}

BoxTree tree_of(const std::vector<Segment> &segments) {
  std::vector<Box> boxes(segments.size());
  std::ranges::transform(segments, boxes.begin(),
                         [](const Segment &own) { return own.arc.bounds(); });
  return BoxTree(boxes);
}

Junctions junctions_of(const std::vector<Segment> &segments) {
  Junctions junctions;
  for (std::size_t k = 0; k < segments.size(); ++k)
    for (const int end : {0, 1})
      junctions[as_array(segments[k].arc.end(end))].emplace_back(k, end);
  return junctions;
}

std::vector<Segment> with_chains_joined(const std::vector<Segment> &given, double noise) {
  std::vector<Segment> pieces;
  for (const Segment &piece : given)
    add_short_enough(pieces, piece);
  const Junctions junctions = junctions_of(pieces);
  std::vector<bool> is_used(pieces.size());
  // Curves that cross or touch keep that point. The two sides of a slit only run together.
  const auto may_pass = [&](const Position &point) {
    const auto &meeting = junctions.at(as_array(point));
    return meeting.size() == 2 || std::ranges::all_of(meeting, [&](const auto &own) {
             return pieces[own.first].is_boundary();
           });
  };
  const auto extend = [&](std::vector<Arc> &chain, const Segment &first) {
    for (bool has_grown = true; std::exchange(has_grown, false) && may_pass(chain.back().end(1));)
      for (const auto &[k, end] : junctions.at(as_array(chain.back().end(1))))
        if (!is_used[k] && !has_grown)
          if (const Segment next = end == 0 ? pieces[k] : pieces[k].reversed();
              next.sides == first.sides && continues(chain.back(), next.arc, noise)) {
            chain.push_back(next.arc);
            is_used[k] = has_grown = true;
          }
  };
  std::vector<Segment> segments;
  for (std::size_t k = 0; k < pieces.size(); ++k) {
    if (is_used[k])
      continue;
    is_used[k] = true;
    std::vector<Arc> ahead{pieces[k].arc};
    std::vector<Arc> behind{pieces[k].arc.reversed()};
    extend(ahead, pieces[k]);
    extend(behind, pieces[k].reversed());
    std::vector<Arc> chain;
    std::transform(behind.rbegin(), behind.rend() - 1, std::back_inserter(chain),
                   std::mem_fn(&Arc::reversed));
    chain.insert(chain.end(), ahead.begin(), ahead.end());
    const bool is_closed = chain.front().end(0) == chain.back().end(1) &&
                           may_pass(chain.front().end(0)) &&
                           continues(chain.back(), chain.front(), noise);
    for (std::vector<Arc> &part : parted_at_axes(chain, is_closed))
      for (const ChainJoiner joiner(std::move(part), noise); const Arc &arc : joiner.joined)
        segments.push_back({arc, pieces[k].sides});
  }
  return segments;
}

std::vector<Segment> split_at_ends(const std::vector<Segment> &segments,
                                   std::vector<Position> &points, double slack) {
  std::vector<Position> ends;
  for (const Segment &segment : segments)
    ends.insert(ends.end(), {segment.arc.end(0), segment.arc.end(1)});
  ends.insert(ends.end(), points.begin(), points.end());
  std::vector<Box> boxes(ends.size());
  std::ranges::transform(ends, boxes.begin(),
                         [](const Position &end) { return box_round(end, 0); });
  const BoxTree end_tree(boxes);
  for (Position &end : ends)
    end = ends[end_tree.meeting(box_round(end, slack)).front()];
  std::copy(ends.end() - std::ssize(points), ends.end(), points.begin());

  DistinctSegments result(slack);
  for (std::size_t k = 0; k < segments.size(); ++k) {
    const Arc &arc = segments[k].arc;
    std::map<double, Position> stops{{0, ends[2 * k]}, {1, ends[2 * k + 1]}};
    const Box box = arc.bounds();
    for (const std::size_t other : end_tree.meeting({{{box[0].low - slack, box[0].high + slack},
                                                      {box[1].low - slack, box[1].high + slack}}}))
      if (const Position &end = ends[other];
          end != ends[2 * k] && end != ends[2 * k + 1] && arc.distance(end) <= slack)
        stops.emplace(arc.nearest(end), end);
    for (auto low = stops.begin(), high = std::next(low); high != stops.end(); low = high++)
      if (low->second != high->second)
        result.add({(stops.size() == 2 ? arc : arc.part(low->first, high->first))
                        .with_ends(low->second, high->second),
                    segments[k].sides});
  }
  return std::move(result.all);
}

} // namespace ultradeal::internal

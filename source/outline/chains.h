#pragma once

#include "outline/outline.h"
#include <map>

namespace ultradeal::internal {

/// Makes long segments of short ones, and then makes them meet at their ends only.

/// The pieces, with those that continue one curve joined as far as `widest_turn` allows, and any
/// that turn further halved. `noise` is how far their points may be from the curve.
std::vector<Segment> with_chains_joined(const std::vector<Segment> &pieces, double noise);

/// Splits the segments at each other's ends and at the points, which it moves onto any end within
/// `slack`. Segments that then coincide become one.
std::vector<Segment> split_at_ends(const std::vector<Segment> &segments,
                                   std::vector<Position> &points, double slack);

/// Whether two arcs that follow each other may be one curve: they have about one direction and one
/// curvature.
bool continues(const Arc &before, const Arc &after, double noise);

BoxTree tree_of(const std::vector<Segment> &segments);

/// For each point, the segments that leave it: a number, and the end of that segment.
using Junctions = std::map<Coordinates, std::vector<std::pair<std::size_t, int>>>;
Junctions junctions_of(const std::vector<Segment> &segments);

} // namespace ultradeal::internal

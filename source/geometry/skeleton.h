#pragma once

#include "geometry/mesh.h"

namespace ultradeal::internal {

/// The edges and corners of a mesh's patches. Where a long edge faces short ones, the long one is
/// the segment that they share, and their inner corners hang on it.
struct Skeleton {
  Skeleton(const Domain &domain, const Mesh &mesh);

  struct Segment {
    /// A patch that has the whole of it as an edge, and the number of that edge.
    std::size_t patch;
    int edge;
    /// The most coefficients along it that any of its patches asks for.
    Index size;
    bool is_boundary;
  };
  /// An edge of a patch, as a part of a segment that is mapped to [-1, 1].
  struct Side {
    std::size_t segment;
    Range part;
  };
  /// The segment on which a node hangs, and its place there.
  using Suspension = std::optional<std::pair<std::size_t, double>>;

  /// The nodes at the two ends of a segment.
  std::array<std::size_t, 2> ends_of(const Segment &segment) const;

  std::vector<Segment> segments;
  std::vector<Suspension> nodes;
  /// By patch: its edges, the nodes at its corners, and a size that holds all its segments.
  std::vector<std::array<Side, 4>> sides;
  std::vector<std::array<std::size_t, 4>> corners;
  std::vector<Size> sizes;
};

} // namespace ultradeal::internal

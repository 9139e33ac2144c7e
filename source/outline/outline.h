#pragma once

#include "charts/box_tree.h"
#include "charts/chart.h"
#include "expression/input_error.h"

#include <set>

namespace ultradeal::internal {

/// What lies on one side of a segment, within the domain.
struct SegmentSide {
  /// None beside a curve that only a formula gives.
  std::optional<unsigned int> material = {};
  std::optional<BoundaryLabel> boundary = {};

  bool operator==(const SegmentSide &) const = default;
};

/// A smooth piece of the boundary, of an interface, or of a slit, which is boundary on both sides.
struct Segment {
  Arc arc;
  /// To its left and to its right. The outside has none.
  std::array<std::optional<SegmentSide>, 2> sides;

  Segment reversed() const { return {arc.reversed(), {sides[1], sides[0]}}; }
  bool is_boundary() const {
    return std::ranges::any_of(
        sides, [](const std::optional<SegmentSide> &side) { return side && side->boundary; });
  }
};

/// The edges of a cell with four corners, anticlockwise.
using Quadrilateral = std::array<Arc, 4>;

/// Far above the sides of any polygon that stands for itself. Each takes several cells.
inline constexpr std::size_t most_segments = 5000;

/// A segment turns by this much at most, so it is a graph over its chord and stays near that.
inline constexpr double widest_turn = degrees(100);

/// A domain by the curves that bound it and divide it. They meet at their ends only.
struct Outline {
  /// From pieces of any length, which may lie on each other or end on each other's inside. Those
  /// that continue one curve become one. `error` is how far they may be from the true curves.
  /// Throws an InputError if that leaves more than `most_segments`.
  Outline(const std::vector<Segment> &pieces, double error,
          const std::vector<Position> &points = {});

  std::vector<Segment> segments;
  /// Further points that must be corners of cells.
  std::vector<Position> points;
  /// Cells that may cover the domain, such as the coarse cells of a mesh.
  std::vector<Quadrilateral> layout;
  double error;
  /// The least box round it.
  Box bounds;

  void add_points(const std::vector<Position> &more);

  /// Points that are closer than this are one.
  double slack() const;

  /// The segments within `margin` of a point.
  std::vector<std::size_t> segments_near(const Position &point, double margin) const;
  /// For a point on the boundary it may say either.
  bool encloses(const Position &point) const;
  /// Whether a point is inside, or within `margin` of the boundary.
  bool holds(const Position &point, double margin) const {
    return !segments_near(point, std::max(margin, slack())).empty() || encloses(point);
  }

  std::set<unsigned int> boundary_ids() const;
  std::set<unsigned int> materials() const;

  /// Its further points, and those at which segments meet that are not one curve with the same
  /// sides.
  std::vector<Position> corners() const;

  /// A corner in a run of short straight segments that seems to stand for a curve, if any.
  std::optional<Position> find_polygonal_curve() const;

private:
  std::optional<BoxTree> tree;
};

/// A point that is typed with seven digits may lie this share of the domain's size outside it.
inline constexpr double typing_error = 1e-6;

/// Cells cannot be fitted to the curves at some place.
struct NotFitted : InputError {
  NotFitted(const InputError &error, const Position &place)
      : InputError(error), place(as_array(place)) {}

  Coordinates place;
};

} // namespace ultradeal::internal

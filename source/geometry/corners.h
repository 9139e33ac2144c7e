#pragma once

#include "algebra/types.h"

/// The corners of a cell are the places at which a solution may be singular. A box has one for each
/// of its twelve edges, which is a corner of each section across it, and then its eight vertices.
/// The edges along the third axis come first, and are all that a rectangle has.
namespace ultradeal::internal {

inline constexpr int n_edges_of_box = 12;

inline int count_corners(int dimension) {
  return dimension == 3 ? n_edges_of_box + 8 : 4;
}

inline Ends ends_of_corner(int corner) {
  if (corner >= n_edges_of_box) {
    const int bits = corner - n_edges_of_box;
    return {bits % 2, bits / 2 % 2, bits / 4};
  }
  const auto [first, second] = other_axes((corner / 4 + 2) % 3);
  Ends ends;
  ends[first] = corner % 2;
  ends[second] = corner / 2 % 2;
  return ends;
}

/// None unless there are two ends or three.
inline std::optional<int> corner_at(const Ends &ends) {
  for (const int along : all_axes)
    if (const auto [first, second] = other_axes(along); !ends[along])
      return ends[first] && ends[second]
                 ? std::optional((along + 1) % 3 * 4 + *ends[first] + 2 * *ends[second])
                 : std::nullopt;
  return n_edges_of_box + *ends[0] + 2 * *ends[1] + 4 * *ends[2];
}

} // namespace ultradeal::internal

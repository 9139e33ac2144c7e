#pragma once

#include "model/model.h"

namespace ultradeal::internal {

/// Two conditions whose data contradict each other where they meet.
struct Jump {
  /// If both are conditions on edges. In a box, it is the middle of an edge.
  std::optional<Coordinates> corner;
  double size;
  /// The edges or the entries that state them.
  std::array<std::string, 2> names;
};

Jump make_jump(const Requirement &first, const Requirement &second,
               std::optional<Coordinates> corner, double size);

/// Where two pieces of the boundary give an unknown different values. A jump must be more than
/// noise beside the data, and beside unknowns of these scales.
std::vector<Jump> find_value_jumps(const Model &model, Vector<double> scales);

/// The vertices that have a point load or one of the jumps.
std::vector<bool> vertices_with(const Model &model, const std::vector<Jump> &jumps);

} // namespace ultradeal::internal

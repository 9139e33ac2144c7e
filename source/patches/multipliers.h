#pragma once

#include "patches/space.h"

namespace ultradeal::internal {

/// A coefficient of one patch that doubles as the multiplier of a free mode.
struct Support {
  std::size_t patch;
  Index place;
};

/// One for each free mode, among the values of its owner, and such that no combination of the modes
/// is zero on all of them. They lie on large patches, where a value is best determined.
std::vector<Support> choose_supports(const Model &model, const Mesh &mesh, const Space &space);

} // namespace ultradeal::internal

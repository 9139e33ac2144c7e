#pragma once

#include "quantities/integration.h"

namespace ultradeal::internal {

/// The highest point that was found.
struct Summit {
  Site site;
  Coordinates offsets;
  /// By how much another point may be higher.
  double doubt;
};

/// Of a real formula times `sign`, on panels that resolve it. Every peak of the samples is followed
/// for as long as it could become the highest.
Summit find_summit(const Locus &locus, const std::vector<Panel> &panels, double sign);

} // namespace ultradeal::internal

#pragma once

#include "quantities/locus.h"

namespace ultradeal::internal {

/// A reduction of a field of many small tiles, such as a finite-element solution, with a few points
/// on each and no estimate of the error. Where tiles disagree at a point, it gives their mean.
Complex plain_reading(const Locus &locus, Reduction kind);

} // namespace ultradeal::internal

#pragma once

#include "geometry/domain.h"

namespace ultradeal::internal {

/// Whether a formula of the equations may switch on a curve that is not parallel to an axis; or
/// with `only_deltas`, has a delta on one.
bool has_slanted_switch(const ProblemData &problem, bool only_deltas = false);

/// Mapped cells that follow the problem's outline or rectangles, and the curves on which its
/// formulas switch. If one of those cannot be followed, none is, and the domain says where.
/// Rectangles that need no mapped cells give none.
std::optional<Domain> fitted_domain(const ProblemData &problem);

} // namespace ultradeal::internal

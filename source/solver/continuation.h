#pragma once

#include "iteration/back_end.h"
#include "model/model.h"

namespace ultradeal::internal {

/// A start for Newton's method on a two-point problem with thin layers. The highest derivatives are
/// multiplied by a factor that widens those, and as it falls to 1 the mesh follows the solution.
/// There is none if the problem is of another kind, or the solution ends on the way.
template <typename Scalar>
std::optional<Stage<Scalar>> start_by_continuation(const Model &model, const Progress &progress);

} // namespace ultradeal::internal

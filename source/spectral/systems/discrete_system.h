#pragma once

#include <ultradeal/spectral_options.h>

#include "spectral/iteration/discrete_problem.h"
#include "spectral/systems/system.h"

namespace ultradeal::internal {

/// The ways to solve a large system, from the cheapest to the most robust.
enum class Route { block_gmres, two_level_gmres, direct };

/// A System as one polynomial for each unknown. It refers to the System and to `route`, which it
/// moves on when a solver fails, so that larger sizes do not try that one again.
/// Throws a std::length_error if memory would not suffice.
template <typename Scalar>
std::unique_ptr<DiscreteProblem<Scalar>> discretise(const System<Scalar> &system, Size size,
                                                    Algorithm algorithm, Route &route);

} // namespace ultradeal::internal

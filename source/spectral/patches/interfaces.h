#pragma once

#include "spectral/patches/tiling.h"

/// What an equation means on a line across which its formulas jump. Equations have their fluxes.
namespace ultradeal::internal {

/// The names of a problem, on a region less its insets. A function that is known by its values
/// becomes a series on that box, and so avoids its jumps.
ProblemData inside_of(const Region &region, const ProblemData &problem);

/// What an equation keeps continuous across one kind of edge: the sum of its flux nodes and of the
/// rest of its highest derivative, over the factor in front of the first divergence. That factor
/// is read on the lower side for both sides, so it may jump too.
Expression flux_of(const Expression &equation, int edge, double inset);

/// Throws an InputError if no such flux is defined on an interface of a union: if a jump is
/// differentiated twice, or its derivative is multiplied by something that jumps too.
void require_defined_fluxes(const ProblemData &problem, const Tiling &tiling);

/// A point of an interface across which the equation does not keep this flux continuous.
std::optional<std::array<double, 2>> find_other_flux(const ProblemData &problem,
                                                     const Tiling &tiling,
                                                     const std::array<Expression, 2> &flux);

} // namespace ultradeal::internal

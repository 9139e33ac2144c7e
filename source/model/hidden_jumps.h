#pragma once

#include "geometry/domain.h"

#include <functional>

namespace ultradeal::internal {

/// The values on a grid of a derivative of an unknown, or of the eigenvalue.
using SolutionValues = std::function<Matrix<Complex>(const Node &, const Grid &)>;

/// Those of no special form, for a search before any solve.
Matrix<Complex> generic_solution_values(const Node &leaf, const Grid &grid);

/// A formula that is continuous where it switches changes by less, relative to its size.
double least_jump_in(const Range &range);

/// A point at which an equation differentiates something that jumps, other than between
/// two cells, or a condition does so along its edge. That derivative is a source on a line or at a
/// point, which no sample and no residual shows. In a box, any jump within a cell counts.
std::optional<Coordinates> find_hidden_jump(const ProblemData &problem, const Domain &domain,
                                            const SolutionValues &solution);

} // namespace ultradeal::internal

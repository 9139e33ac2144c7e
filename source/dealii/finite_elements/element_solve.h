#pragma once

#include <ultradeal/finite_element_solver.h>

#include "iteration/back_end.h"
#include "solver/solve.h"

namespace ultradeal::internal {

/// As solve_any(), by finite elements.
AnyAnswer solve_by_elements(const ProblemData &problem, const FiniteElementOptions &options,
                            const Progress &progress = {});

} // namespace ultradeal::internal

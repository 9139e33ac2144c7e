#pragma once

#include "dealii/finite_elements/discrete_elements.h"
#include "stepping/evolve.h"

#include <ultradeal/finite_element_solver.h>

namespace ultradeal::internal {

/// The method of lines on one mesh, with the error of each step held to a relative tolerance. The
/// result has no estimate. Collective.
RunOutcome run_on_elements(const Model &model, DiscreteElements<double> &discrete, double tolerance,
                           const FiniteElementOptions &options, const Progress &progress);

} // namespace ultradeal::internal

#pragma once

#include "spectral/problem/problem_data.h"

namespace ultradeal::internal {

/// Whether an equation gives an unknown as p = -k (u_x + v_y) does, beside equations that hold
/// p_x with u_xx and p_y with v_yy. Such a pressure is discretised as that of Stokes flow is.
bool defines_pressure(const ProblemData &problem, std::size_t equation, unsigned int p);

/// In a mixed form, an equation defines an unknown that lacks conditions of its own: a flux, a
/// moment or a vorticity. Discretised as stated, it would have spurious modes. This puts each such
/// definition in the unknown's place everywhere else, which leaves the solution as it is.
ProblemData with_definitions_substituted(ProblemData problem);

} // namespace ultradeal::internal

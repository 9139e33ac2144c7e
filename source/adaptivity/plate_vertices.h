#pragma once

#include "adaptivity/indicators.h"
#include "iteration/back_end.h"

namespace ultradeal::internal {

/// What changes at a vertex if an equation's order is above 2, as a plate's is. The energy then
/// holds higher derivatives, which magnify both the error of a small patch and the rounding error
/// of its factors.

/// The relative error that a patch at any vertex gives to the whole solution, from its coefficients
/// in one variable. It may be far above their tail. The `response` stands in for the Green's
/// function. It is 0 for the order 2.
double pollution_by_energy(const Model &model, const Patch &patch, const Decay &solution,
                           const Decay &response, int axis);

/// How often a patch at a vertex may still be halved. Where no condition holds the value, the
/// rounding error of a smaller patch's factors would act as a stiff spring.
int halvings_left(const Model &model, const Patch &patch);

/// The pollution of the patches that may be halved no more. It counts as rounding error.
template <typename Scalar>
double unavoidable_pollution(const Model &model, const Stage<Scalar> &stage);

} // namespace ultradeal::internal

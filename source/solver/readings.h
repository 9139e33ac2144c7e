#pragma once

#include "iteration/back_end.h"
#include "model/model.h"
#include "quantities/quantities.h"

namespace ultradeal::internal {

/// The problem with its quantities as as_quantity() gives them, and their points among its probes.
/// Throws an InputError if one of them is wrong.
ProblemData with_quantities_read(ProblemData problem);

/// The same for the places that they read, in the problem of a model.
void check_quantities(const ProblemData &problem);

/// Of one of a stage's fields, which must be anchored.
template <typename Scalar>
std::vector<Measurement> measure_quantities(const Model &model, const Stage<Scalar> &stage,
                                            std::size_t number, const Report &report);

/// By patch: see Meter::tile_errors().
template <typename Scalar>
std::vector<double> errors_of_quantities(const Model &model, const Stage<Scalar> &stage);

} // namespace ultradeal::internal

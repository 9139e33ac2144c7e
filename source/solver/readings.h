#pragma once

#include "iteration/back_end.h"
#include "model/model.h"
#include "quantities/quantities.h"

namespace ultradeal::internal {

/// The problem with its quantities as as_quantity() gives them, and their points among its probes.
/// Throws an InputError if one of them is wrong.
ProblemData with_quantities_read(ProblemData problem);

/// Throws an InputError if an anchor reads a place outside the domain.
void check_anchors(const Model &model);

/// With each free constant set as its anchor says.
template <typename Scalar>
FieldPointer<Scalar> anchored(const Model &model, const Mesh &mesh, FieldPointer<Scalar> field);

/// Of an anchored field.
template <typename Scalar>
std::vector<Measurement> measure_quantities(const Model &model, const Mesh &mesh,
                                            const Field<Scalar> &field, const Report &report);

/// By patch: see Meter::tile_errors().
template <typename Scalar>
std::vector<double> errors_of_quantities(const Model &model, const Stage<Scalar> &stage);

} // namespace ultradeal::internal

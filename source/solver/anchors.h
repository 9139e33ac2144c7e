#pragma once

#include "charts/evolution.h"
#include "iteration/back_end.h"
#include "model/gauge.h"

#include <ultradeal/report.h>

namespace ultradeal::internal {

/// Throws an InputError if an anchor reads a place outside the domain, or the anchors do not each
/// fix another free mode. Returns the numbers of the modes that they leave free.
std::vector<std::size_t> check_anchors(const Model &model);

/// With the free modes set as the anchors say, and the others centred.
template <typename Scalar>
FieldPointer<Scalar> anchored(const Model &model, const Mesh &mesh, FieldPointer<Scalar> field);

/// The same at each time, given the mesh of each slab.
void fix_free_modes(const Model &model, const std::vector<const Mesh *> &meshes,
                    Evolution &evolution);

/// By unknown: the absolute error that an anchored stage gets from reading its anchors, given the
/// report on it.
template <typename Scalar>
Vector<double> anchoring_errors(const Model &model, const Stage<Scalar> &stage,
                                const Report &report);

} // namespace ultradeal::internal

#pragma once

#include "iteration/back_end.h"
#include "model/model.h"

#include <ultradeal/spectral_options.h>

namespace ultradeal::internal {

/// Galerkin's method on any mesh, for any model. It refers to the model. Throws an InputError if
/// the equations define no flux between two cells.
template <typename Scalar>
std::unique_ptr<BackEnd<Scalar>>
make_patch_back_end(const Model &model, const SpectralOptions &options, bool gives_up_early);

} // namespace ultradeal::internal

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

/// Whether it can solve on one patch that is too large to factor. Its preconditioner takes each
/// unknown in its own equation, and a pressure is not in that.
inline bool has_separable_preconditioner(const Model &model) {
  for (unsigned int k = 0; k < model.n_unknowns(); ++k)
    if (!model.equations[k].orders_in(k))
      return false;
  return true;
}

} // namespace ultradeal::internal

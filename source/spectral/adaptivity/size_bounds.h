#pragma once

#include <ultradeal/spectral_options.h>

#include "spectral/adaptivity/adaptive_solve.h"
#include "spectral/problem/problem_data.h"

namespace ultradeal::internal {

/// The bounds that the options ask for. Throws an InputError if the options make no sense, or a
/// fixed size cannot fit in memory.
SizeBounds read_bounds(const SpectralOptions &options, int dimension, bool is_complex);

/// Raises the lower bounds to what an equation of these orders needs.
SizeBounds fit_bounds(SizeBounds bounds, Orders orders, const ProblemData &problem);

/// How many points the data may be sampled on.
Size sampling_limit(const SizeBounds &bounds);

} // namespace ultradeal::internal

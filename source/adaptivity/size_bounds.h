#pragma once

#include "problem/problem_data.h"

#include <ultradeal/spectral_options.h>

namespace ultradeal::internal {

/// The sizes that one polynomial may have in each variable; equal bounds fix one.
struct SizeBounds {
  Size least, most;
  std::array<bool, 2> must_be_even{};

  bool is_fixed(int axis) const { return least[axis] == most[axis]; }
  Size rounded_up(Size size) const {
    for (const int axis : {0, 1})
      size[axis] += must_be_even[axis] ? size[axis] % 2 : 0;
    return size;
  }
};

/// The bounds that the options ask for. Throws an InputError if the options make no sense, or a
/// fixed size cannot fit in memory.
SizeBounds read_bounds(const SpectralOptions &options, int dimension, bool is_complex);

/// Raises the lower bounds to what an equation of these orders needs.
SizeBounds fit_bounds(SizeBounds bounds, Orders orders, const ProblemData &problem);

/// How many points the data may be sampled on.
Size sampling_limit(const SizeBounds &bounds);

} // namespace ultradeal::internal

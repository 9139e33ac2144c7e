#pragma once

#include "problem/problem_data.h"

#include <ultradeal/spectral_options.h>

namespace ultradeal::internal {

/// The sizes that one polynomial may have in each variable; equal bounds fix one.
struct SizeBounds {
  Size least, most;
  ByAxis<bool> must_be_even{};

  bool is_fixed(int axis) const { return least[axis] == most[axis]; }
  bool are_all_fixed() const { return least == most; }
  Size rounded_up(Size size) const {
    for (const int axis : all_axes)
      size[axis] += must_be_even[axis] ? size[axis] % 2 : 0;
    return size;
  }
};

/// The sizes and the maximum sizes that the options set, and 0 for those that they leave open.
inline ByAxis<std::size_t> fixed_sizes(const SpectralOptions &options) {
  return {options.size[0], options.size[1], options.third_size};
}
inline ByAxis<std::size_t> maximum_sizes(const SpectralOptions &options) {
  return {options.maximum_size[0], options.maximum_size[1], options.third_maximum_size};
}

/// The bounds that the options ask for. Throws an InputError if the options make no sense, or a
/// fixed size cannot fit in memory.
SizeBounds read_bounds(const SpectralOptions &options, int dimension, bool is_complex);

/// Raises the lower bounds to what an equation of these orders needs.
SizeBounds fit_bounds(SizeBounds bounds, Orders orders, const ProblemData &problem);

/// How many points the data may be sampled on.
Size sampling_limit(const SizeBounds &bounds);

} // namespace ultradeal::internal

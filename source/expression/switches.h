#pragma once

#include "chebyshev/grid.h"
#include "expression/node.h"

namespace ultradeal::internal {

/// Far above the layers of any real material.
inline constexpr std::size_t most_switches = 1000;

/// For a formula in one variable, or one whose other variables do not matter.
inline constexpr Pins on_any_line{0., 0., 0.};

/// The coordinates in one variable at which a formula jumps or bends, or a delta stands. In each
/// other variable, it must do so at the pin, or without one, over some length in the box.
/// Throws an InputError if there are more than `most_switches`.
std::vector<double> find_switches(const Expression &e, int axis, const Box &box,
                                  const Pins &across);

/// The same for the jumps of the functions in it that are known only by their values. `share` is
/// the box's part of the whole domain in each variable, and of the samples.
std::vector<double> find_sampled_jumps(const Expression &e, int axis, const Box &box,
                                       const Pins &across, Coordinates share);

/// Whether it is a comparison, or another step, of a formula in the variables alone.
bool is_plain_step(const Expression &node);

/// The expression on a flat box, with constants in place of the steps that do not switch there.
Expression without_idle_steps(const Expression &e, const Box &box, const Pins &across);

} // namespace ultradeal::internal

#pragma once

#include "chebyshev/grid.h"
#include "expression/node.h"

namespace ultradeal::internal {

/// Far above the layers of any real material.
inline constexpr std::size_t most_switches = 1000;

/// The coordinates in one variable at which a formula jumps or bends, or a delta stands: on the
/// line where the other variable is `across`, or without that, along straight lines in the box.
/// Throws an InputError if there are more than `most_switches`.
std::vector<double> find_switches(const Expression &e, int axis, const Box &box,
                                  std::optional<double> across);

/// The same for the jumps of the functions in it that are known only by their values. `share` is
/// the box's part of the whole domain in each variable, and of the samples.
std::vector<double> find_sampled_jumps(const Expression &e, int axis, const Box &box,
                                       std::optional<double> across, std::array<double, 2> share);

/// Whether it is a comparison, or another step, of a formula in the variables alone.
bool is_plain_step(const Expression &node);

/// The expression on a segment, with constants in place of the steps that do not switch there.
Expression without_idle_steps(const Expression &e, int axis, const Range &range, double across);

} // namespace ultradeal::internal

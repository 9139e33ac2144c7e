#pragma once

#include "iteration/back_end.h"
#include "model/model.h"

namespace ultradeal::internal {

/// The largest difference from the problem's exact solution, relative to that one's magnitude, but
/// for the points that `is_left_out`. The `floating` modes do not count. An unknown that is zero
/// has its entry of `scales` as its magnitude, and none has less than `least_scale`.
template <typename Scalar>
std::optional<double> true_error(const ProblemData &problem, const Field<Scalar> &solution,
                                 const std::vector<FreeMode> &floating = {},
                                 const std::function<bool(const Coordinates &)> &is_left_out = {},
                                 const Vector<double> &scales = {}, double least_scale = 0);

/// The same for one field of a stage of the problem's model, given the numbers of the floating
/// modes and the vertices whose neighbourhoods are left out.
template <typename Scalar>
std::optional<double> true_error(const Model &model, const ProblemData &problem,
                                 const Stage<Scalar> &stage, std::size_t number,
                                 const std::vector<std::size_t> &floating_modes,
                                 const std::vector<bool> &is_singular);

} // namespace ultradeal::internal

#pragma once

#include "charts/field.h"
#include "model/model.h"

namespace ultradeal::internal {

/// The largest difference from the problem's exact solution, relative to that one's magnitude, but
/// for the points that `is_left_out`. The `floating` modes do not count. An unknown that is zero
/// has its entry of `scales` as its magnitude.
template <typename Scalar>
std::optional<double> true_error(const ProblemData &problem, const Field<Scalar> &solution,
                                 const std::vector<FreeMode> &floating = {},
                                 const std::function<bool(double, double)> &is_left_out = {},
                                 const Vector<double> &scales = {});

} // namespace ultradeal::internal

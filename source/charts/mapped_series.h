#pragma once

#include "charts/chart.h"
#include "chebyshev/series.h"

namespace ultradeal::internal {

/// Calculus for a series whose box lies in the coordinates of a mapped cell. Each result is such a
/// series again.

/// The series of that size which takes a function's values at Chebyshev's roots. The function is
/// given their grid in [-1, 1]^2 and in the cell, and lists its values down the grid's columns.
template <typename Scalar>
Series<Scalar>
sampled_series(const Chart &chart, const Box &box, Size size,
               const std::function<Vector<Scalar>(const Grid &, const Stations &)> &function);

/// A derivative by the variables of the plane. Its error is about that of the series' own
/// derivative.
template <typename Scalar>
Series<Scalar> derivative_in_plane(Series<Scalar> series, const Chart &chart, Orders orders);

/// Its integral over the box is that of the series over its piece of the plane.
template <typename Scalar>
Series<Scalar> times_jacobian(const Series<Scalar> &series, const Chart &chart);

/// The mean of conj(a) b over their common box.
template <typename Scalar>
Scalar mean_product(const Series<Scalar> &a, const Series<Scalar> &b);

} // namespace ultradeal::internal

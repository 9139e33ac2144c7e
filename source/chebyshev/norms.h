#pragma once

#include "algebra/implicit_matrix.h"
#include "chebyshev/series.h"

namespace ultradeal::internal {

/// The root of the mean of |u|^2 over the box, by exact quadrature.
template <typename Scalar>
double root_mean_square(const Series<Scalar> &series);

/// The largest magnitude: the highest peaks on a fine grid, each followed to its top.
template <typename Scalar>
double largest_magnitude(const Series<Scalar> &series);

/// The leading digit of that, for coefficients in two variables. A large series is summed only on
/// the lines that hold most of it.
template <typename Scalar>
double rough_magnitude(const ImplicitMatrix<Scalar> &coefficients);

} // namespace ultradeal::internal

#pragma once

#include "expression/differentiation.h"
#include "expression/points.h"

namespace ultradeal::internal {

/// The coefficients of a linear form at some points, with random numbers for the unknowns, the
/// eigenvalue and all that is not a rational function of the variables and the frame. So a feature
/// that lies between the points is seen too. Another `seed` changes the values of the steps alone.
Matrix<Complex> generic_slopes(const std::vector<LinearTerm> &terms, const Points &points,
                               Index seed = 0);

/// For each of those, the largest magnitude among the coefficients of its unknown's derivatives of
/// the same total order. A turn of the axes mixes these, and so leaves their rounding error in
/// each.
Matrix<double> sizes_under_rotation(const std::vector<LinearTerm> &terms,
                                    const Matrix<Complex> &slopes);

} // namespace ultradeal::internal

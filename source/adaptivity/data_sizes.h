#pragma once

#include "problem/problem_data.h"

/// The sizes of series that hold a problem's data, and some further formulas, along one variable.
/// They come from samples on a few lines, on which each unknown counts as a number. The share is of
/// each formula's own magnitude.
namespace ultradeal::internal {

/// None if the data are not smooth and periodic.
std::optional<Index> fourier_size_of(const ProblemData &problem, std::vector<Expression> formulas,
                                     int axis, double share);

/// None if that is above `most`.
std::optional<Index> chebyshev_size_of(const ProblemData &problem, int axis, double share,
                                       Index most);

} // namespace ultradeal::internal

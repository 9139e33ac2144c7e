#pragma once

#include "iteration/stage.h"

namespace ultradeal::internal {

/// The eigenvalues nearest to the problem's shift, by shift-and-invert over one factorisation.
/// Each eigenfunction's largest value is 1, and those of one eigenvalue are orthogonal, or the same
/// if it is defective. In real arithmetic, a complex eigenvalue gets the sum of the real and
/// imaginary parts of its function.
template <typename Scalar>
Stage<Scalar> find_eigenpairs(DiscreteProblem<Scalar> &discrete, const Model &model,
                              const Stage<Scalar> *earlier, double tolerance);

/// The largest relative distance from a wanted eigenvalue to its own partner at a coarser stage.
template <typename Scalar>
double eigenvalue_difference(const Stage<Scalar> &coarse, const Stage<Scalar> &fine);

/// What an eigenvalue's error is relative to: itself, or if it is about zero, the largest of all
/// that were found.
double yardstick(Complex value, const std::vector<Complex> &all);

} // namespace ultradeal::internal

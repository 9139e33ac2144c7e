#pragma once

#include "spectral/iteration/discrete_problem.h"
#include "spectral/patches/patch_mesh.h"
#include "spectral/patches/piecewise_problem.h"

namespace ultradeal::internal {

/// The largest number of coefficients in each variable of a patch.
inline constexpr Index largest_patch_size = 40;

/// The ultraspherical method with n x n coefficients on each patch. It refers to the problem.
/// Throws a std::length_error if memory would not suffice.
///
/// Two edges of a patch take their conditions in full, and the other two in as many moments as the
/// equation has, so a vertex needs no equation of its own. Across an interface the shorter edge
/// matches the lower derivatives and the longer one the higher, as in a mortar method.
template <typename Scalar>
std::unique_ptr<DiscreteProblem<Scalar>> discretise(const PiecewiseProblem<Scalar> &problem,
                                                    const PatchMesh &mesh, Index n);

/// For each patch of a solution, the least error that its residuals off the grid allow.
template <typename Scalar>
std::vector<double> implied_errors(const PiecewiseProblem<Scalar> &problem, const PatchMesh &mesh,
                                   const Field<Scalar> &solution, double scale);

} // namespace ultradeal::internal

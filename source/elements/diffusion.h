#pragma once

#include "elements/element_form.h"

namespace ultradeal::internal {

/// For the form of one real, linear equation -div(K grad u) + c u = f, or of its negative: K_xx,
/// K_xy, K_yy and c on the unit square. There is a row for each of the n by n Gauss points of each
/// patch. There are none unless c >= 0 and K is symmetric, definite and about isotropic, which is
/// what multigrid with a point smoother needs.
std::optional<Matrix<double>> diffusion_coefficients(const ElementForm &form, const Mesh &patches,
                                                     Index n);

} // namespace ultradeal::internal

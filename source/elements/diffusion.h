#pragma once

#include "elements/element_form.h"

namespace ultradeal::internal {

/// The place of K_ij in the list K_xx, K_xy, K_yy, K_xz, K_yz, K_zz.
constexpr int column_of_entry(int i, int j) {
  return std::max(i, j) * (std::max(i, j) + 1) / 2 + std::min(i, j);
}

/// For the form of one real, linear equation -div(K grad u) + c u = f, or of its negative: the
/// entries of K, and then c, on the unit cell. There is a row for each Gauss point of each patch,
/// with n of those in each variable. There are none unless c >= 0 and K is symmetric, definite and
/// about isotropic, which is what multigrid with a point smoother needs.
std::optional<Matrix<double>> diffusion_coefficients(const ElementForm &form, const Mesh &patches,
                                                     Index n);

} // namespace ultradeal::internal

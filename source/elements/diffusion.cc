#include "elements/diffusion.h"

#include "chebyshev/legendre.h"
#include "elements/element_mesh.h"
#include "model/patch_values.h"
#include "model/well_posedness.h"
#include <Eigen/LU>

namespace ultradeal::internal {
namespace {

/// Of the eigenvalues of K. The steps of multigrid grow as its root.
constexpr double largest_anisotropy = 40;

/// Two entries of K that differ by less than this share of its trace are equal but for rounding.
constexpr double asymmetry_of_formulas = 1e-13;

/// With the invariants of K: in the plane, its trace and its determinant.
bool is_about_isotropic(const Eigen::Matrix3d &k, int dimension) {
  const double trace = k.trace();
  const double minors = (trace * trace - k.squaredNorm()) / 2;
  return trace > 0 && minors > 0 &&
         (dimension == 2 ? trace * trace < largest_anisotropy * minors
                         : trace * minors < 2 * largest_anisotropy * k.determinant());
}

int axis_of_slope(Orders orders) {
  return static_cast<int>(orders[1] + 2 * orders[2]);
}

} // namespace

std::optional<Matrix<double>> diffusion_coefficients(const ElementForm &form, const Mesh &patches,
                                                     Index n) {
  const Model &model = form.model;
  const ElementIntegral &volume = form.integrals[0];
  if (model.n_unknowns() > 1 || !model.is_linear || model.is_complex || model.problem.spectrum)
    return std::nullopt;
  const int dimension = model.domain.dimension;
  const Grid grid = grid_at({}, GaussRule(n).points, dimension);
  std::vector<Points> lists;
  lists.reserve(patches.size());
  for (const Patch &patch : patches)
    lists.push_back(lattice_inside(model, patch, grid).list());
  const Matrix<double> slopes = stiffness_sign(model, 0) *
                                volume.residual.slope_values<double>(
                                    volume.residual.inputs_at<double>(joined(std::move(lists))), 0);

  const Index reaction = column_of_entry(0, dimension);
  Matrix<double> terms(slopes.rows(), reaction + 1);
  for (Index row = 0; row < terms.rows(); ++row) {
    const Coordinates sides = half_widths_of(model.domain, patches[row / shape_of(grid).count()]);
    const double size = 4 * sides[0] * sides[1] * (dimension == 3 ? 2 * sides[2] : 1);
    Eigen::Matrix3d k = Eigen::Matrix3d::Zero();
    double c = 0;
    for (Index column = 0; const Residual::Slope &slope : volume.residual.slopes) {
      const Orders test = volume.tests[slope.term].orders;
      const Orders leaf = volume.residual.leaves[slope.leaf].orders;
      const double value = size * slopes(row, column++);
      if (const int i = axis_of_slope(test), j = axis_of_slope(leaf);
          total_order(test) == 1 && total_order(leaf) == 1)
        k(i, j) += value / (4 * sides[i] * sides[j]);
      else if (test == Orders{} && leaf == Orders{})
        c += value;
      else if (value != 0)
        return std::nullopt;
    }
    if (!(c >= 0 && max_norm(k - k.transpose()) <= asymmetry_of_formulas * k.trace() &&
          is_about_isotropic(k, dimension)))
      return std::nullopt;
    for (int j = 0; j < dimension; ++j)
      for (int i = 0; i <= j; ++i)
        terms(row, column_of_entry(i, j)) = k(i, j);
    terms(row, reaction) = c;
  }
  return terms;
}

} // namespace ultradeal::internal

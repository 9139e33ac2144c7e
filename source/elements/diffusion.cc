#include "elements/diffusion.h"

#include "chebyshev/legendre.h"
#include "model/patch_values.h"
#include "model/well_posedness.h"

namespace ultradeal::internal {
namespace {

/// Of the eigenvalues of K. The steps of multigrid grow as its root.
constexpr double largest_anisotropy = 40;

/// Two entries of K that differ by less than this share of its trace are equal but for rounding.
constexpr double asymmetry_of_formulas = 1e-13;

/// The column of a term, with one more for K_yx; none for a term of any other kind.
std::optional<Index> column_of_term(Orders test, Orders leaf) {
  if (test == Orders{} && leaf == Orders{})
    return 3;
  if (test[0] + test[1] != 1 || leaf[0] + leaf[1] != 1)
    return std::nullopt;
  return test[1] > leaf[1] ? 4 : test[1] + leaf[1];
}

} // namespace

std::optional<Matrix<double>> diffusion_coefficients(const ElementForm &form, const Mesh &patches,
                                                     Index n) {
  const Model &model = form.model;
  const ElementIntegral &volume = form.integrals[0];
  if (model.n_unknowns() > 1 || !model.is_linear || model.is_complex || model.problem.spectrum)
    return std::nullopt;
  const GaussRule rule(n);
  std::vector<Points> lists;
  lists.reserve(patches.size());
  for (const Patch &patch : patches)
    lists.push_back(lattice_inside(model, patch, {rule.points, rule.points}).list());
  const Matrix<double> slopes = stiffness_sign(model, 0) *
                                volume.residual.slope_values<double>(
                                    volume.residual.inputs_at<double>(joined(std::move(lists))), 0);
  Matrix<double> terms = Matrix<double>::Zero(slopes.rows(), 5);
  for (Index k = 0; const Residual::Slope &slope : volume.residual.slopes) {
    const std::optional<Index> column =
        column_of_term(volume.tests[slope.term].orders, volume.residual.leaves[slope.leaf].orders);
    if (!column && !slopes.col(k).isZero(0))
      return std::nullopt;
    terms.col(column.value_or(0)) += slopes.col(k++);
  }
  for (Index i = 0; i < terms.rows(); ++i) {
    const std::array sides = half_widths_of(model.domain, patches[i / (n * n)]);
    auto own = terms.row(i);
    own[0] *= sides[1] / sides[0];
    own[2] *= sides[0] / sides[1];
    own[3] *= 4 * sides[0] * sides[1];
    const double trace = own[0] + own[2];
    if (!(trace > 0 && own[3] >= 0 && std::abs(own[1] - own[4]) <= asymmetry_of_formulas * trace &&
          trace * trace < largest_anisotropy * (own[0] * own[2] - own[1] * own[1])))
      return std::nullopt;
  }
  return terms.leftCols(4);
}

} // namespace ultradeal::internal

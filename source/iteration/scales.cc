#include "iteration/scales.h"

namespace ultradeal::internal {

namespace {

/// An unknown below this share of its balancing size is rounding error, and so is what it drives.
constexpr double cancelled_share = 1e-10;
/// An unknown below this share may be the discretisation error of the others. It is taken for that
/// until a refinement fails to halve it.
constexpr double residue_share = 1e-3;
/// Rounding error is sampled, and may be this many times its sample.
constexpr double rounding_margin = 30;
/// An unknown that is zero is judged against at least this share of its balancing size. The share
/// is small, since that size may be far above the magnitude of an unknown that is not zero.
constexpr double least_weight = 1e-3;

Vector<double> balancing_once(const Matrix<double> &term_sizes, const Vector<double> &magnitudes) {
  const Index n = magnitudes.size();
  Vector<double> sizes = Vector<double>::Zero(n);
  for (Index k = 0; k < n; ++k)
    for (Index i = 0; i < n; ++i)
      for (Index j = 0; j < n && term_sizes(i, k) > 0; ++j)
        if (j != k && (i == k || term_sizes(i, i) == 0 || term_sizes(k, k) == 0))
          sizes[k] = std::max(sizes[k], term_sizes(i, j) * magnitudes[j] / term_sizes(i, k));
  return sizes;
}

/// By unknown: 1 if this one reaches its equation, if only through others, and otherwise 0.
Vector<double> driven_by(const Matrix<double> &term_sizes, Index unknown) {
  Vector<double> is_driven = Vector<double>::Unit(term_sizes.rows(), unknown);
  for (Index step = 1; step < is_driven.size(); ++step)
    is_driven = (is_driven + term_sizes * is_driven).cwiseSign();
  return is_driven;
}

} // namespace

Vector<double> balancing_sizes(const Matrix<double> &term_sizes, const Vector<double> &magnitudes) {
  const Vector<double> first = balancing_once(term_sizes, magnitudes);
  return balancing_once(
      term_sizes, (magnitudes.array() < cancelled_share * first.array()).select(first, magnitudes));
}

Vector<double> judging_sizes(const Matrix<double> &term_sizes, const Vector<double> &magnitudes) {
  const Vector<double> balancing = balancing_sizes(term_sizes, magnitudes);
  return magnitudes.cwiseMax(balancing.cwiseMin(magnitudes.maxCoeff()))
      .cwiseMax(least_weight * balancing);
}

Vector<double> scales_of_modes(const Matrix<double> &term_sizes, const Matrix<double> &joined,
                               const Vector<double> &magnitudes) {
  const Vector<double> scales =
      magnitudes.cwiseMax(balancing_sizes(term_sizes, magnitudes).cwiseMin(1));
  // What the largest unknown does not drive may be only what the iteration left of other modes. It
  // is scaled up until it is as large, or its terms in the driven equations are.
  Index largest = 0;
  magnitudes.maxCoeff(&largest);
  const Vector<double> driven = scales.cwiseProduct(driven_by(term_sizes + joined, largest));
  const Vector<double> free = scales - driven;
  const Vector<double> own_terms = term_sizes * driven;
  const double share = std::max(max_norm(free), largest_relative(term_sizes * free, own_terms));
  return share > 0 && share < 1 ? Vector<double>(driven + free / share) : scales;
}

double own_stiffness(const Matrix<double> &term_sizes, unsigned int unknown) {
  double size = term_sizes(unknown, unknown);
  for (Index j = 0; j < term_sizes.cols() && term_sizes(unknown, unknown) == 0; ++j)
    if (term_sizes(j, j) > 0)
      size = std::max(size, term_sizes(unknown, j) * term_sizes(j, unknown) / term_sizes(j, j));
  return size > 0 ? size : 1;
}

Scales::Scales(const Vector<double> &magnitudes, const Vector<double> &rounding,
               const Vector<double> &balancing, const Vector<double> &earlier, double tolerance)
    : values(magnitudes), bounds_of_zeros(Vector<double>::Zero(magnitudes.size())) {
  const double largest = magnitudes.maxCoeff();
  double least_rounding = 1;
  for (Index k = 0; k < values.size(); ++k)
    if (magnitudes[k] > 0)
      least_rounding = std::min(least_rounding, std::max(epsilon, rounding[k] / magnitudes[k]));
  for (Index k = 0; k < values.size(); ++k) {
    // The unknown that is best determined keeps its own scale, so a singular problem stays one.
    const double natural_size = std::min(rounding[k] / least_rounding, balancing[k]);
    const bool is_zero = magnitudes[k] < residue_share * natural_size &&
                         (earlier.size() == 0 || 2 * magnitudes[k] < earlier[k] ||
                          magnitudes[k] < rounding_margin * rounding[k]);
    if (is_zero)
      bounds_of_zeros[k] = 2 * magnitudes[k] + rounding[k];
    values[k] = std::max(
        magnitudes[k],
        is_zero ? natural_size
                : std::min({natural_size, largest, rounding_margin * rounding[k] / tolerance}));
  }
}

Matrix<double> sizes_of_terms(const Model &model, const std::vector<FrozenTerm> &terms) {
  Matrix<double> sizes = Matrix<double>::Zero(model.n_unknowns(), model.n_unknowns());
  for (const FrozenTerm &term : terms) {
    double size = term.values.cwiseAbs().mean() * model.generic_rate(term.time_order);
    for (const int axis : all_axes)
      size /= std::pow(model.domain.span[axis].half_width(), term.test[axis] + term.trial[axis]);
    sizes(term.equation, term.unknown) = std::max(sizes(term.equation, term.unknown), size);
  }
  return sizes;
}

} // namespace ultradeal::internal

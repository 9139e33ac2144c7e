#include "product/separable_fit.h"

#include "algebra/arrays.h"

namespace ultradeal::internal {
namespace {

/// Profiles are used if they leave no more than this share of a coefficient's range. For an
/// inclusion they would spread its contrast over the whole box, and GMRES does better with none.
constexpr double most_range_left = 0.6;
/// A profile with a smaller share of the coefficient's size is rounding error.
constexpr double least_profile = 1e-12;

/// A function on a grid as its mean, plus a function of each variable that has polynomials.
struct MainEffects {
  MainEffects(const ProductSpace &space, const LineParts &parts, const Matrix<double> &values) {
    Grid shares = space.weights(parts);
    for (Vector<double> &own : shares)
      own /= own.sum();
    const Matrix<double> weighted = values.cwiseProduct(outer_product(shares));
    mean = weighted.sum();
    for (const int axis : all_axes)
      if (!space.form.is_fourier(axis) && !parts[axis].end)
        if (const Vector<double> own =
                sums_across(weighted, shape_of(shares), axis).cwiseQuotient(shares[axis]).array() -
                mean;
            max_norm(own) > least_profile * (std::abs(mean) + max_norm(own)))
          profiles[axis] = own;
  }

  bool explain(const Matrix<double> &values, Size shape) const {
    Range rest{infinity, -infinity};
    for (Index j = 0; j < values.cols(); ++j) {
      Vector<double> own = values.col(j);
      for (const int axis : all_axes)
        if (profiles[axis].size() > 0 && axis == 0)
          own -= profiles[0];
        else if (profiles[axis].size() > 0)
          own.array() -= profiles[axis][shape.place_of(j * shape[0])[axis]];
      rest = {std::min(rest.low, own.minCoeff()), std::max(rest.high, own.maxCoeff())};
    }
    return rest.high - rest.low <= most_range_left * (values.maxCoeff() - values.minCoeff());
  }

  double mean;
  /// Each has the mean zero, or is empty.
  Grid profiles;
};

} // namespace

std::vector<KroneckerTerm> fitted_terms(const ProductSpace &space, KroneckerTerms &make,
                                        const ConstantTerm &term, const LineParts &parts,
                                        const Matrix<double> &values, Fit fit) {
  const auto scaled = [&](double factor, const Grid &profiles) {
    ConstantTerm own = term;
    own.factor *= factor;
    return make(own, parts, profiles);
  };
  const Size shape = space.grid_shape(parts);
  const double sign = std::copysign(1., values(0));
  if (fit == Fit::separable && total_order(term.test) + total_order(term.trial) == 2 &&
      (sign * values.array() > 0).all()) {
    const Matrix<double> logarithms = (sign * values.array()).log();
    MainEffects effects(space, parts, logarithms);
    const bool is_near = effects.explain(logarithms, shape);
    for (Vector<double> &profile : effects.profiles)
      profile = is_near ? profile.array().exp().matrix().eval() : Vector<double>();
    return {scaled(sign * std::exp(effects.mean), effects.profiles)};
  }
  const MainEffects effects(space, parts, values);
  std::vector<KroneckerTerm> terms{scaled(effects.mean, {})};
  if (fit == Fit::across_waves || (fit == Fit::separable && effects.explain(values, shape)))
    for (const int axis : all_axes)
      if (Grid own; (own[axis] = effects.profiles[axis]).size() > 0)
        terms.push_back(scaled(1, own));
  return terms;
}

} // namespace ultradeal::internal

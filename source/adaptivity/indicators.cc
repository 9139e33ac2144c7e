#include "adaptivity/indicators.h"

namespace ultradeal::internal {

namespace {

/// A singularity's coefficients decay more slowly than this, and above the second nothing is
/// resolved yet.
constexpr double slow_rate = 0.35;
constexpr double no_decay_rate = 0.9;

/// A final rate below this share of the mean rate shows an entire function.
constexpr double accelerating = 0.8;

/// The slow rate at twelve coefficients is this power of the degree. A weaker singularity needs few
/// halvings.
constexpr double steepest_power = 9;

Index middle_of(Index n) {
  return std::max<Index>(3, n / 2 + 1);
}

} // namespace

bool is_algebraic(const Decay &decay, int axis, Index n) {
  const double rate = decay.rate(axis, n);
  return rate > slow_rate && rate < no_decay_rate &&
         decay.final_rate(axis, n) > accelerating * rate;
}

bool is_power_law(const Decay &decay, int axis, Index n) {
  const Index middle = middle_of(n);
  return is_algebraic(decay, axis, n) &&
         decay.tail(axis, n) > decay.tail(axis, middle) * std::pow(static_cast<double>(middle - 1) /
                                                                       static_cast<double>(n - 1),
                                                                   steepest_power);
}

double Decay::rate(int axis, Index n) const {
  const Index middle = middle_of(n);
  const double ratio = tail(axis, n) / tail(axis, middle);
  return ratio < 1 ? std::pow(ratio, 1 / static_cast<double>(n - middle)) : 1;
}

double Decay::final_rate(int axis, Index n) const {
  const double ratio = tail(axis, n) / tail(axis, n - 2);
  return ratio < 1 ? std::sqrt(ratio) : 1;
}

bool Decay::has_plateau(int axis, Index n) const {
  const Index quarter = std::max<Index>(2, n / 8 * 2);
  return n >= 2 * quarter &&
         profiles[axis].segment(n - quarter, quarter).sum() >
             plateau_share * profiles[axis].segment(n - 2 * quarter, quarter).sum();
}

double slack_for(const Model &model, double tolerance) {
  return model.problem.spectrum ? std::clamp(1e-2 / std::sqrt(tolerance), 1., 1e3) : 1;
}

Index size_for_spectrum(const Model &model) {
  // It takes about pi coefficients for each wave of the highest.
  const std::optional<SpectrumRequest> &spectrum = model.problem.spectrum;
  return spectrum ? std::lround(8 + 2.5 * std::pow(spectrum->count, 1. / model.domain.dimension))
                  : 0;
}

unsigned int energy_order(const Model &model) {
  unsigned int order = 1;
  for (const Component &component : model.components)
    order = std::max(order, std::ranges::max(component.half_orders));
  return order;
}

template <typename Scalar>
Decay decay_of(const Model &model, const std::vector<FieldPointer<Scalar>> &fields,
               const Vector<double> &scales, std::size_t patch, bool is_near_vertex) {
  Decay decay;
  for (unsigned int k = 0; k < model.n_unknowns(); ++k)
    for (const int axis : all_axes)
      decay.profiles[axis].setZero(
          std::max(decay.profiles[axis].size(), fields[0]->series(patch, k).size()[axis]));
  for (const FieldPointer<Scalar> &field : fields)
    for (unsigned int k = 0; k < model.n_unknowns(); ++k) {
      const bool is_rough = model.components[k].roughness > 0;
      if ((is_rough && is_near_vertex) || scales[k] == 0)
        continue;
      const Series<Scalar> &series = field->series(patch, k);
      Series<double> magnitudes{{}, series.coefficients.cwiseAbs() / scales[k], series.depth};
      // A pressure has fewer coefficients, and its last count with the others' last.
      for (int axis = 0; axis < model.domain.n_axes(); ++axis) {
        auto own = decay.profiles[axis].tail(series.size()[axis]);
        own = own.cwiseMax(magnitudes.profile(axis));
      }
      Matrix<double> &sizes = magnitudes.coefficients;
      const Index order = energy_order(model);
      for (Index j = 0; j < std::min(order, sizes.cols()); ++j)
        sizes.col(j).head(std::min(order - j, sizes.rows())).setZero();
      decay.oscillation = std::max(decay.oscillation, is_rough ? 0 : sizes.sum());
    }
  return decay;
}

template Decay decay_of(const Model &, const std::vector<FieldPointer<double>> &,
                        const Vector<double> &, std::size_t, bool);
template Decay decay_of(const Model &, const std::vector<FieldPointer<Complex>> &,
                        const Vector<double> &, std::size_t, bool);

} // namespace ultradeal::internal

#include "model/mode_sizes.h"

namespace ultradeal::internal {
namespace {

constexpr Index n_symbol_points = 8;
/// A layer that decays as fast as a wave of n radians turns takes this many times the root of n.
constexpr double size_of_layer = 3;
/// By dimension: the most that is spent on modes which are only possible.
constexpr ByAxis<double> most_for_possible_modes{400, 80, 40};

} // namespace

double size_for_modes(const Model &model, int axis, const std::vector<Complex> &found) {
  const ProblemData &problem = model.problem;
  const unsigned int order = model.components[0].orders[axis];
  if (model.n_unknowns() > 1 || !model.equations[0].has_mass || order == 0 || found.empty())
    return 0;
  const Points points = model.sample_points(n_symbol_points);
  const std::array symbols{model.symbol(0, points, 0), model.symbol(0, points, 1)};
  const auto coefficient = [&](unsigned int k) {
    Orders orders{};
    orders[axis] = k;
    return symbols[0].contains(orders) ? symbols[0].at(orders).abs().mean() : 0;
  };
  // The wave at which the highest derivative matches a term of a lower order.
  const auto wave = [&](double term, unsigned int k) {
    const double radians = model.domain.span[axis].half_width() *
                           std::pow(term / coefficient(order), 1. / (order - k));
    return std::isfinite(radians) ? radians : 0;
  };
  const double mass =
      symbols[0].contains({}) ? (symbols[1].at({}) - symbols[0].at({})).abs().mean() : 0;
  const double shift = std::abs(problem.spectrum->shift);
  const double largest = std::max(std::abs(found.front()), std::abs(found.back()));
  const double lowest = shift > 0 ? 0 : std::abs(found.front());

  // A mode may also cling to an edge, balance two derivatives, or sit in a narrow well.
  double possible = size_of_layer * std::sqrt(wave(2 * shift * mass, 0));
  for (unsigned int k = order % 2; k < order; k += 2)
    if (k > 0 || problem.dimension() == 1)
      possible = std::max(possible, 1.2 * wave(coefficient(k), k));
  return std::max(wave((largest - lowest) * mass, 0),
                  std::min(possible, most_for_possible_modes.at(problem.dimension() - 1)));
}

} // namespace ultradeal::internal

#include "spectral/iteration/mode_sizes.h"

namespace ultradeal::internal {
namespace {

constexpr Index n_symbol_points = 8;
/// A layer that decays as fast as a wave of n radians turns takes this many times the root of n.
constexpr double size_of_layer = 3;
/// By dimension: the most that is spent on modes which are only possible.
constexpr std::array<double, 2> most_for_possible_modes{400, 80};

/// The mean size of one derivative's coefficient in a linear form.
template <typename Scalar>
double mean_coefficient(const Residual<Scalar> &equation, const SampledFunction &form,
                        const Box &box, Orders orders) {
  const Grid grid{scattered_points(n_symbol_points, box[0]),
                  scattered_points(n_symbol_points, box[1])};
  const auto inputs = [&](const Node &node) -> Matrix<Complex> {
    return Matrix<Complex>::Constant(
        n_symbol_points, n_symbol_points,
        node.kind == Kind::unknown && equation.leaves[node.index].orders == orders ? 1 : 0);
  };
  return form.unchecked().values<Complex>(grid, inputs).cwiseAbs().mean();
}

} // namespace

template <typename Scalar>
double size_for_modes(const System<Scalar> &system, int axis, const std::vector<Complex> &found) {
  const ProblemData &problem = *system.problem;
  const Residual<Scalar> &equation = system.residuals[0];
  const unsigned int order = system.cuts[0][axis];
  if (system.n_unknowns() > 1 || !equation.mass || order == 0)
    return 0;
  const auto coefficient = [&](unsigned int k) {
    Orders orders{};
    orders[axis] = k;
    return mean_coefficient(equation, *equation.whole, problem.box, orders);
  };
  // The wave at which the highest derivative matches a term of a lower order.
  const auto wave = [&](double term, unsigned int k) {
    const double radians =
        problem.box[axis].half_width() * std::pow(term / coefficient(order), 1. / (order - k));
    return std::isfinite(radians) ? radians : 0;
  };
  const double mass = mean_coefficient(equation, *equation.mass, problem.box, {});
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

template double size_for_modes(const System<double> &, int, const std::vector<Complex> &);
template double size_for_modes(const System<Complex> &, int, const std::vector<Complex> &);

} // namespace ultradeal::internal

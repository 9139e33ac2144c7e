#include "model/growth.h"

#include "algebra/lapack.h"
#include "expression/differentiation.h"
#include "model/dispersion.h"
#include "model/sampling.h"

#include <algorithm>

namespace ultradeal::internal {
namespace {

/// Coefficients are frozen at this many places and times, or on an interval, times alone.
constexpr Index n_places = 7;
constexpr Index n_times = 8;
constexpr Index n_times_alone = 128;
/// The waves that are tried, in radians across half the domain.
constexpr double wave_ratio = 1.2;
constexpr double shortest_wave = 1000;
/// After growth by e to this power, even rounding error has reached the solution's size.
constexpr double saturation = 36;
/// A wave that grows by less stays within ten times its seed.
constexpr double least_growth_of_wave = 2.3;

bool grows_less(Complex a, Complex b) {
  return a.real() < b.real();
}

/// The equations, linearised about a solution, for disturbances exp(s t + i k x) with t in [0, 1].
class Dispersion {
public:
  Dispersion(const ProblemData &problem, Start start, const SolutionValues &solution)
      : time(start.axis), n_conditions(conditions_at(problem, start.edge(), {}).size()) {
    std::vector<Expression> coefficients;
    unsigned int axes = 0;
    for (unsigned int row = 0; row < problem.unknowns.size(); ++row)
      for (const auto &[leaf, coefficient] : linearise(equation_of(problem, row).residual).terms) {
        terms.push_back(
            {row, leaf->index, {}, {leaf->orders[1 - time], 0}, leaf->orders[time], {}});
        coefficients.push_back(coefficient);
        axes |= coefficient->axes;
      }

    const bool is_interval = problem.dimension() == 1;
    Size counts{};
    counts[time] = is_interval ? n_times_alone : n_times;
    counts[1 - time] = is_interval ? 1 : n_places;
    for (const int axis : {0, 1})
      grid[axis] = scattered_points((axes >> axis) % 2 == 1 ? counts[axis] : 1, problem.box[axis]);
    const double duration = problem.box[time].end(1 - start.end) - problem.box[time].end(start.end);
    for (std::size_t k = 0; k < terms.size(); ++k)
      terms[k].values =
          SampledFunction(coefficients[k], problem, "the equation")
              .unchecked()
              .values<Complex>(grid, [&](const Node &node) { return solution(node, grid); })
              .reshaped() /
          std::pow(duration, terms[k].time_order) /
          std::pow(problem.box[1 - time].half_width(), terms[k].trial[0]);
  }

  /// The logarithm of a wave's growth, if it were always at the worst place, and as the imaginary
  /// part, the radians that it turns through.
  Complex growth(double wave) const {
    Vector<Complex> worst = Vector<Complex>::Zero(grid[time].size());
    for (Index point = 0; point < grid[0].size() * grid[1].size(); ++point) {
      Complex &rate = worst[time == 0 ? point % grid[0].size() : point / grid[0].size()];
      // With fewer conditions than roots, the far edge is an axis or a centre, where regularity
      // decides.
      if (const std::vector<Complex> roots = growth_rates(terms, point, {wave, 0}, 1);
          roots.size() <= n_conditions)
        for (const Complex root : roots)
          rate = std::max(rate, {root.real(), std::abs(root.imag())}, grows_less);
    }
    return worst.mean();
  }

private:
  int time;
  std::size_t n_conditions;
  Grid grid;
  std::vector<FrozenTerm> terms;
};

} // namespace

std::optional<Start> start_of(const ProblemData &problem) {
  for (int axis = problem.dimension() - 1; axis >= 0 && problem.constraints.empty(); --axis) {
    const auto is_free = [&](int end) {
      return conditions_at(problem, 2 * axis + end, {}).empty();
    };
    if (is_free(0) != is_free(1))
      return Start{axis, is_free(0) ? 1 : 0};
  }
  return std::nullopt;
}

Size size_for_growth(const ProblemData &problem, const SolutionValues &solution, Size size) {
  const std::optional<Start> start = start_of(problem);
  Size needed{};
  if (!start || problem.spectrum)
    return needed;
  const int space = 1 - start->axis;
  const Dispersion dispersion(problem, *start, solution);
  std::vector<double> waves{0};
  while (problem.dimension() == 2 && waves.back() < shortest_wave)
    waves.push_back(std::max(1., wave_ratio * waves.back()));
  std::vector<Complex> growths(waves.size());
  std::ranges::transform(waves, growths.begin(), [&](double wave) {
    return std::max(dispersion.growth(wave), wave > 0 ? dispersion.growth(-wave) : 0, grows_less);
  });
  // Frozen coefficients can feign growth of the shortest waves. Only a band that ends is real, and
  // it counts even if the solution is too coarse to hold it.
  const bool is_band =
      waves.size() == 1 || growths.back().real() < std::ranges::max(growths, grows_less).real() / 2;
  const auto end =
      is_band ? growths.end() : growths.begin() + std::ranges::count_if(waves, [&](double wave) {
                                  return wave < static_cast<double>(size[space]) / 2;
                                });
  const auto peak = std::max_element(growths.begin(), end, grows_less);
  // A series of n terms shows a growth by exp(g) as one by about exp(n^2 / g), if that is less.
  needed[start->axis] = std::lround(std::sqrt(peak->real() * std::min(peak->real(), saturation)));
  if (is_band && peak->real() > least_growth_of_wave) {
    needed[start->axis] += std::lround(peak->imag() / 2);
    needed[space] = std::lround(waves[peak - growths.begin()]);
  }
  return needed;
}

} // namespace ultradeal::internal

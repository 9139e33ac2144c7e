#include "stepping/step_control.h"

#include "iteration/scales.h"

namespace ultradeal::internal {
namespace {

/// Coefficients have levelled off if the last two keep this share of the two before.
constexpr double level_share = 0.25;

/// A level below these is rounding error: in an unknown with a derivative in time, and in one
/// without, which is made of such derivatives as a pressure is.
constexpr double loudest_step_noise = 3e-13;
constexpr double loudest_algebraic_noise = 1e-9;

/// Measured: the last coefficients collect up to this many roundings of the time.
constexpr double roundings_in_tail = 4;

/// In a smooth step, the jump at the start is about this many times the error within.
constexpr double jump_over_error = 4;

/// A kink's last coefficients are above this share of its first ones.
constexpr double rough_tail = 3e-5;

/// A step aims at this share of the tolerance.
constexpr double step_aim = 0.25;

/// Bounds on the factor from one step to the next, and on that after a failure. A step stays as it
/// is, and keeps its factors, rather than grow by less than one of the last: for cheap factors, and
/// for dear ones.
constexpr double most_growth = 2.5;
constexpr double most_shrinking = 1. / 8;
constexpr double after_failure = 0.4;
constexpr std::array least_growth{1.2, 2.};

/// With so many iterations, a longer step would cost more than it gains.
constexpr double best_iterations = 14;

double best_factor(double error, double tolerance, Index n_stages) {
  return std::pow(step_aim * tolerance / error, 1 / static_cast<double>(n_stages - 1));
}

} // namespace

StepError error_in_time(const Model &model, const Semidiscretisation &space,
                        std::span<const double> shares, const State &start, const Step &step) {
  const Matrix<double> &terms = step.coefficients;
  const Index n = terms.cols();
  const auto size = [&](const Vector<double> &x) -> Vector<double> {
    return (step.scales.array() > 0)
        .select(space.magnitudes(x, shares).cwiseQuotient(step.scales), 0);
  };
  const Vector<double> last = size(terms.col(n - 1));
  const Vector<double> before = size(terms.col(n - 2));
  const Vector<double> earlier = size(terms.col(n - 3) + terms.col(n - 4));
  const Vector<double> first = size(terms.col(1) + terms.col(2));
  const Vector<double> jumps = size(
      terms * Vector<double>::NullaryExpr(n, [](Index k) { return k % 2 == 0 ? 1. : -1.; }).eval() -
      start.x);
  // The data are read at rounded times, which moves a value by this share of its change in the
  // step.
  const double rounding_of_times =
      roundings_in_tail * epsilon * std::abs(step.time.middle()) / step.time.half_width();
  StepError error;
  for (unsigned int k = 0; k < model.n_unknowns(); ++k) {
    const bool is_algebraic = model.components[k].time_order == 0;
    const double sum = last[k] + before[k];
    // One of the two may be small by symmetry.
    const double tail = last[k] + before[k] * (sum < earlier[k] ? std::sqrt(sum / earlier[k]) : 1);
    // One that is all but zero, as an imaginary part may be, has the noise of the others.
    const double change =
        step.magnitudes[k] < step.scales[k] ? max_norm(first) / least_balancing_share : first[k];
    const double loudest =
        (is_algebraic ? loudest_algebraic_noise : loudest_step_noise) + rounding_of_times * change;
    const bool is_level = sum > level_share * earlier[k] && tail < loudest;
    const double floor = std::max({is_level ? tail : 0, step.noise * 4, 4 * epsilon});
    if (tail <= floor)
      error.noise = std::max(error.noise, tail);
    else if (tail > error.tail)
      error = {tail, error.jump, error.noise,
               tail > rough_tail * first[k] && sum > level_share * earlier[k]};
    if (!is_algebraic && jumps[k] > static_cast<double>(n) * floor)
      error.jump = std::max(error.jump, jumps[k] / jump_over_error);
  }
  return error;
}

Index stages_for(double tolerance, bool is_linear_wave) {
  const double digits = -std::log10(tolerance);
  return std::clamp<Index>(2 * std::lround((is_linear_wave ? 1.9 * digits + 3 : digits + 2.5) / 2),
                           6, 26);
}

void StepControl::reject(double tried, double error, double tolerance, Index n_stages) {
  // An error that did not fall as it should the last time needs a bolder cut.
  const double factor =
      error < infinity
          ? std::clamp(best_factor(error, tolerance, has_rejected ? n_stages / 2 : n_stages),
                       most_shrinking, 0.85)
          : after_failure;
  length = tried * factor;
  has_rejected = true;
  last_best = 0;
}

void StepControl::accept(const Step &step, double error, double tolerance, bool factors_are_dear) {
  const double taken = 2 * step.time.half_width();
  const double best =
      taken * std::min({most_growth, best_factor(error, tolerance, step.coefficients.cols()),
                        std::max(0.8, best_iterations / step.n_iterations)});
  // The best length changes as it did over the last step (Gustafsson, ACM Trans. Math. Softw. 20,
  // 1994).
  const double trend =
      last_best > 0 && best < most_growth * taken ? std::clamp(best / last_best, 0.5, 1.5) : 1;
  last_best = best < most_growth * taken ? best : 0;
  const double factor =
      std::min(best * trend / taken, std::exchange(has_rejected, false) ? 1 : most_growth);
  length =
      factor > 0.93 && factor < least_growth.at(factors_are_dear ? 1 : 0) ? taken : factor * taken;
}

double StepControl::next_end(double time, double goal) const {
  const double count = std::ceil((goal - time) / length * (1 - 1e-9));
  return count <= 1 ? goal : time + (goal - time) / count;
}

} // namespace ultradeal::internal

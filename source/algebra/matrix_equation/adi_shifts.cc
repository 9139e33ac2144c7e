#include "algebra/matrix_equation/adi_shifts.h"

#include "algebra/lapack.h"
#include "algebra/random.h"

#include <numbers>

namespace ultradeal::internal {
namespace {

/// A leading section of this size has the lowest eigenvalues of a smooth operator.
constexpr Index ritz_size = 24;
/// The highest eigenvalue enters through its logarithm, so a rough bound will do.
constexpr int n_power_steps = 8;
constexpr double power_margin = 2;
/// The trial repeats a cycle, so that a mode which it does not damp comes to dominate.
constexpr double trial_reduction = 1e-3;
constexpr int n_trial_cycles = 3;
/// The most by which one cycle may miss its bound, and the last one.
constexpr double largest_shortfall = 1e4;
constexpr double largest_last_shortfall = 30;

/// Coefficients of a rough and of a smooth function.
Matrix<double> trial_vectors(Index n) {
  return Matrix<double>::NullaryExpr(n, 2, [](Index i, Index j) {
    return pseudo_random(i, j) / (j == 0 ? 1 : static_cast<double>((i + 1) * (i + 1)));
  });
}

/// Scales each column to 1, and returns the largest size.
double normalise(Matrix<double> &vectors) {
  const double largest = max_norm(vectors);
  for (auto column : vectors.colwise())
    column /= max_norm(column);
  return largest;
}

/// The least and the greatest real part among the low eigenvalues of one side.
std::array<double, 2> ritz_range(const std::vector<ShiftedFamily> &side) {
  std::array range{infinity, -infinity};
  for (const ShiftedFamily &family : side) {
    const Index n = std::min(ritz_size, family.mass.rows());
    const Matrix<double> quotient = BandedLu<double>(family.mass.section({n, n}))
                                        .solve(family.stiffness.section({n, n}).dense());
    if (!quotient.allFinite())
      return {-infinity, infinity};
    const Vector<double> values = eigensystem(quotient).values.real();
    range = {std::min(range[0], values.minCoeff()), std::max(range[1], values.maxCoeff())};
  }
  return range;
}

double distance_to_highest(const ShiftedFamily &family, double point) {
  const BandedLu<double> mass(family.mass);
  const BandedMatrix<double> shifted = family.at(point);
  Matrix<double> vectors = trial_vectors(family.mass.rows());
  double growth = 0;
  for (int step = 0; step < n_power_steps; ++step) {
    vectors = mass.solve(product(shifted, vectors));
    growth = normalise(vectors);
  }
  return power_margin * growth;
}

/// The factor by which each repetition of a cycle multiplies an error, on one side.
Eigen::ArrayXd trial_factors(const std::vector<ShiftedFamily> &side, int axis,
                             const std::vector<ShiftPair> &cycle) {
  Eigen::ArrayXd factors = Eigen::ArrayXd::Zero(n_trial_cycles);
  for (const ShiftedFamily &family : side) {
    std::vector<std::pair<BandedMatrix<double>, BandedLu<double>>> steps;
    for (const ShiftPair &shifts : cycle)
      steps.emplace_back(family.at(shifts[axis]), family.at(shifts[1 - axis]));
    Matrix<double> errors = trial_vectors(family.mass.rows());
    normalise(errors);
    for (double &factor : factors) {
      for (const auto &[numerator, denominator] : steps)
        errors = denominator.solve(product(numerator, errors));
      factor = std::max(factor, normalise(errors));
    }
  }
  return factors;
}

} // namespace

std::optional<AdiShifts> AdiShifts::find(const Families &families) {
  const std::array ranges{ritz_range(families[0]), ritz_range(families[1])};
  const int upper = ranges[0][0] > ranges[1][1] ? 0 : 1;
  AdiShifts shifts;
  shifts.sign = upper == 0 ? 1 : -1;
  shifts.nearest = (ranges[upper][0] - ranges[1 - upper][1]) / 2;
  shifts.middle = ranges[upper][0] - shifts.nearest;
  if (!(shifts.nearest > 0))
    return std::nullopt;
  shifts.farthest = 4 * shifts.nearest;
  for (const auto &side : families)
    for (const ShiftedFamily &family : side)
      shifts.farthest = std::max(shifts.farthest, distance_to_highest(family, shifts.middle));
  if (!(shifts.farthest * epsilon * epsilon < shifts.nearest))
    return std::nullopt;

  const std::vector<ShiftPair> trial = shifts.cycle(trial_reduction);
  const Eigen::ArrayXd shortfalls =
      trial_factors(families[0], 0, trial) * trial_factors(families[1], 1, trial) / trial_reduction;
  if (!(shortfalls <= largest_shortfall).all() ||
      shortfalls[n_trial_cycles - 1] > largest_last_shortfall)
    return std::nullopt;
  shifts.shortfall = std::max(1., shortfalls.maxCoeff());
  return shifts;
}

std::vector<ShiftPair> AdiShifts::cycle(double reduction) const {
  // The count and the shifts of Fortunato and Townsend (arXiv 1710.11259). The modulus of Jacobi's
  // dn is so near to 1 that it is a sech, reflected at half the quarter period.
  using std::numbers::pi;
  const double period = std::log(4 * farthest / nearest);
  const double count = std::ceil(period * std::log(4 * shortfall / reduction) / (pi * pi));
  std::vector<ShiftPair> shifts;
  for (int k = 0; k < count; ++k) {
    const double u = period * (k + 0.5) / count;
    const double distance =
        2 * u < period ? farthest / std::cosh(u) : nearest * std::cosh(period - u);
    shifts.push_back({middle + sign * distance, middle - sign * distance});
  }
  return shifts;
}

} // namespace ultradeal::internal

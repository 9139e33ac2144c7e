#include "support/random_problems.h"

#include "support/problems.h"

#include <boost/algorithm/string.hpp>
#include <iostream>

namespace ultradeal::testing {
namespace {

TEST(RandomProblems, EveryRouteAgreesWithTheExactSolution) {
  for (unsigned int seed = 0; seed < 24; ++seed) {
    const RandomProblem drawn = random_problem(seed, true);
    const unsigned int rank = solve<Complex>(drawn.problem.data()).report.splitting_rank;
    std::vector routes{Algorithm::block_banded, Algorithm::gmres};
    if (rank == 1)
      routes.insert(routes.end(), {Algorithm::banded, Algorithm::almost_banded});
    if (rank == 2)
      routes.insert(routes.end(),
                    {Algorithm::diagonal, Algorithm::schur, Algorithm::qz, Algorithm::adi});
    for (const Algorithm route : routes) {
      const Report report = solve<Complex>(drawn.problem.data(), {.algorithm = route}).report;
      SCOPED_TRACE(fmt::format("seed {}, {}, {}", seed, drawn.family, report.algorithm));
      EXPECT_TRUE(report.resolved) << report.message;
      EXPECT_LT(*report.error, 1e-11);
    }
  }
}

double quantile(std::vector<double> values, double fraction) {
  std::ranges::sort(values);
  return values.at(static_cast<std::size_t>(fraction * static_cast<double>(values.size() - 1)));
}

double calibration_error(const RandomProblem &drawn, const Answer<Complex> &answer) {
  double error = answer[0].report.error.value_or(0);
  for (std::size_t k = 0; k < drawn.eigenvalues.size(); ++k)
    error = std::max(error, std::abs(*answer.at(k).report.eigenvalue / drawn.eigenvalues[k] - 1.));
  return error;
}

/// Each is the difference between a number of the solution and that of the exact one.
void add_vanishing_quantities(RandomProblem &drawn) {
  Problem &problem = drawn.problem;
  const ProblemData data = problem.data();
  if (data.spectrum)
    return;
  const Expression gap = u - data.exact_solutions.at(0);
  const Box box = drawn.inner.value_or(data.rectangles[0]);
  problem.add_quantity("total", integral(gap));
  problem.add_quantity(
      "flux", boundary_integral(normal_derivative(gap), {data.outline ? Edge::all : Edge::left}));
  problem.add_quantity(
      "slope", value_at(diff(gap, x), box[0].from_reference(0.31), box[1].from_reference(-0.57)));
}

/// Of each six problems, two are linear equations on a rectangle and two are more general, each
/// posed as drawn and then in one of the other ways. The fifth is a solid, a plate or a flow,
/// and the sixth has a mesh or a curve.
RandomProblem calibration_problem(unsigned int seed, unsigned int kind) {
  if (kind >= 4)
    return kind == 4 ? random_continuum_problem(seed) : random_curved_problem(seed);
  const RandomProblem drawn = kind < 2 ? random_problem(seed, false) : random_general_problem(seed);
  return posed(drawn,
               kind % 2 == 0 ? Posing::as_drawn : static_cast<Posing>(1 + (seed + seed / 12) % 3));
}

/// The largest ratio of an unknown's error to its own estimate. It takes the difference between two
/// points, which no free constant changes.
double ratio_by_unknown(const RandomProblem &drawn, const Solved<Complex> &solved) {
  const ProblemData &problem = drawn.problem.data();
  const Box box = drawn.inner.value_or(problem.rectangles[0]);
  const Grid grid{scattered_points(2, {box[0].from_reference(-0.8), box[0].from_reference(0.8)}),
                  Vector<double>::Constant(1, box[1].from_reference(0.37))};
  double ratio = 0;
  for (const auto &entry : problem.exact_solutions) {
    const Matrix<Complex> gaps = solved.field->values(grid, entry.first) -
                                 exact_solution_of(problem, entry.first).values<Complex>(grid);
    if (gaps(0) != gaps(1))
      ratio = std::max(ratio, std::abs(gaps(0) - gaps(1)) /
                                  (2 * solved.report.unknown_errors.at(entry.first).error));
  }
  return ratio;
}

struct CalibrationRange {
  unsigned int first, end, stride, count;
  bool is_verbose;
};

/// The manual's figures come from ULTRADEAL_CALIBRATION=1500, for runs in time from 240, and
/// for boxes from 260.
/// FROM:TO gives a part of those, and FROM:TO:STRIDE one kind.
CalibrationRange wanted_calibration(unsigned int usual) {
  const char *wanted = std::getenv("ULTRADEAL_CALIBRATION");
  const std::string range = wanted != nullptr ? wanted : std::to_string(usual);
  std::vector<std::string> parts;
  boost::split(parts, range, boost::is_any_of(":"));
  const unsigned int first = parts.size() > 1 ? std::stoul(parts[0]) : 0;
  const unsigned int end = std::stoul(parts[parts.size() > 1 ? 1 : 0]);
  const unsigned int stride = parts.size() > 2 ? std::stoul(parts[2]) : 1;
  return {first, end, stride, (end - first + stride - 1) / stride, wanted != nullptr};
}

/// For problems that take longer, at five tolerances in turn.
void calibrate(RandomProblem (*draw)(unsigned int), unsigned int n_families,
               std::array<double, 5> tolerances) {
  const auto [first, end, stride, count, is_verbose] = wanted_calibration(n_families);
  std::vector<double> ratios;
  for (unsigned int seed = first; seed < end; seed += stride) {
    const RandomProblem drawn = draw(seed);
    const double tolerance = tolerances.at(seed % 5);
    const Answer<Complex> answer =
        converted<Complex>(solve_any(drawn.problem.data(), {.tolerance = tolerance}));
    const Report &report = answer[0].report;
    const double error = calibration_error(drawn, answer);
    if (report.resolved) {
      ratios.push_back(error / report.error_estimate);
      EXPECT_LE(ratios.back(), 10) << "problem " << seed;
    }
    if (is_verbose)
      std::cout
          << fmt::format(
                 "problem {}, {}: {}, {:.2f} s, tolerance {:.0e}, estimate {:.1e}, error {:.1e} {}",
                 seed, drawn.family, report.algorithm, report.seconds, tolerance,
                 report.error_estimate, error, report.message)
          << std::endl;
  }
  ASSERT_GE(ratios.size(), 0.97 * count);
  std::cout << fmt::format(
      "{} of {} resolved; error over estimate: median {:.2g}, largest {:.2g}\n", ratios.size(),
      count, quantile(ratios, 0.5), quantile(ratios, 1));
}

TEST(Calibration, NorIsThatOfARun) {
  calibrate(random_time_problem, n_time_families, {1e-6, 1e-4, 1e-8, 1e-3, 1e-10});
}

TEST(Calibration, NorIsThatInABox) {
  calibrate(random_box_problem, n_box_families, {1e-6, 1e-4, 1e-3, 1e-8, 1e-10});
}

TEST(Calibration, NoResolvedErrorIsTenTimesItsEstimate) {
  const auto [first, end, stride, count, is_verbose] = wanted_calibration(96);
  std::vector<double> ratios;
  std::vector<double> quantity_ratios{0};
  for (unsigned int k = first; k < end; k += stride) {
    const unsigned int seed = k / 6;
    RandomProblem drawn = calibration_problem(seed, k % 6);
    if (k % 6 == 5 ? seed % 4 == 1 : (seed * 2 + k % 6 / 2) % 7 == 3)
      add_vanishing_quantities(drawn);
    // Loose tolerances test the estimate of truncation, and tight ones that of rounding.
    const double tolerance = std::array{1e-12, 1e-4, 1e-12, 1e-8, 1e-6}[seed % 5];
    const Answer<Complex> answer = converted<Complex>(
        solve_any(drawn.problem.data(), {.tolerance = tolerance, .algorithm = drawn.algorithm}));
    const Report &report = answer[0].report;
    const double error = calibration_error(drawn, answer);
    for (const QuantityValue &quantity : report.quantities)
      if (report.resolved && quantity.error > 0) {
        quantity_ratios.push_back(std::abs(quantity.value) / quantity.error);
        EXPECT_LE(quantity_ratios.back(), 10) << "problem " << k << ", " << quantity.name;
      }
    if (report.resolved) {
      ratios.push_back(std::max(error / report.error_estimate, ratio_by_unknown(drawn, answer[0])));
      EXPECT_LE(ratios.back(), 10) << "problem " << k;
    }
    if (is_verbose)
      std::cout << fmt::format("problem {}, {}: {} of {} x {}, {:.2f} s, tolerance {:.0e}, "
                               "estimate {:.1e}, error {:.1e} {}",
                               k, drawn.family, report.n_patches, report.size.front(),
                               report.size.back(), report.seconds, tolerance, report.error_estimate,
                               error, report.message)
                << std::endl;
  }
  ASSERT_GE(ratios.size(), (is_verbose ? 0.97 : 0.9) * count);
  std::cout << fmt::format("{} of {} resolved; error over estimate: median {:.2g}, 99th percentile "
                           "{:.2g}, largest {:.2g}\n",
                           ratios.size(), count, quantile(ratios, 0.5), quantile(ratios, 0.99),
                           quantile(ratios, 1));
  std::cout << fmt::format("{} quantities: median {:.2g}, largest {:.2g}\n",
                           quantity_ratios.size() - 1, quantile(quantity_ratios, 0.5),
                           quantile(quantity_ratios, 1));
}

} // namespace
} // namespace ultradeal::testing

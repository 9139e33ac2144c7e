#include "support/random_problems.h"

#include "support/problems.h"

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

/// The manual's figures come from ULTRADEAL_CALIBRATION=600.
TEST(Calibration, NoResolvedErrorIsTenTimesItsEstimate) {
  const char *wanted = std::getenv("ULTRADEAL_CALIBRATION");
  const unsigned int count = wanted != nullptr ? std::stoul(wanted) : 48;
  std::vector<double> ratios;
  for (unsigned int seed = 0; seed < count; ++seed) {
    const RandomProblem drawn = random_problem(seed, false);
    // Loose tolerances test the estimate of truncation, and tight ones that of rounding.
    const double tolerance = std::array{1e-12, 1e-4, 1e-12, 1e-8, 1e-6}[seed % 5];
    std::string outcome;
    try {
      const Report report = solve<Complex>(drawn.problem.data(), {.tolerance = tolerance}).report;
      outcome = fmt::format("{} x {}, {}, {:.2f} s, estimate {:.1e}, error {:.1e} {}",
                            report.size.front(), report.size.back(), report.algorithm,
                            report.seconds, report.error_estimate, *report.error, report.message);
      if (report.resolved) {
        ratios.push_back(*report.error / report.error_estimate);
        EXPECT_LE(ratios.back(), 10) << "seed " << seed;
      }
    } catch (const SingularError &error) {
      outcome = error.what();
    }
    if (wanted != nullptr)
      std::cout << fmt::format("seed {}, {}: {}", seed, drawn.family, outcome) << std::endl;
  }
  EXPECT_GE(ratios.size(), 0.9 * count);
  std::cout << fmt::format("{} of {} resolved; error over estimate: median {:.2g}, 99th percentile "
                           "{:.2g}, largest {:.2g}\n",
                           ratios.size(), count, quantile(ratios, 0.5), quantile(ratios, 0.99),
                           quantile(ratios, 1));
}

} // namespace
} // namespace ultradeal::testing

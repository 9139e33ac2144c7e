#include "support/sampled.h"

namespace ultradeal::testing {
namespace {

void expect_invalid(const Problem &problem, const std::string &words,
                    const SpectralOptions &options = {}) {
  expect_refusal([&] { solve<double>(problem.data(), options); }, words);
}

void expect_singular(const Problem &problem, const std::string &words) {
  EXPECT_THAT([&] { solve<double>(problem.data()); },
              ThrowsMessage<SingularError>(HasSubstr(words)));
}

/// Either singular or unresolved.
void expect_failure(const Problem &problem, const std::string &words,
                    const SpectralOptions &options = {}) {
  try {
    const Report report = solve<double>(problem.data(), options).report;
    EXPECT_FALSE(report.resolved);
    EXPECT_THAT(report.message, HasSubstr(words));
  } catch (const SingularError &error) {
    EXPECT_THAT(error.what(), HasSubstr(words));
  }
}

TEST(Invalid, Conditions) {
  expect_invalid(
      on_square(lap(u) == 1, {{Edge::left, u == 0}, {Edge::right, u == 0}, {Edge::top, u == 0}}),
      "too few conditions in y");
  expect_invalid(on_square(diff(u, y) == diff(u, x, 2)), "too many conditions in y");
  expect_invalid(on_square(lap(u) == 1, {{Edge::left, u == 0},
                                         {Edge::left, 2 * u == 1},
                                         {Edge::bottom, u == 0},
                                         {Edge::top, u == 0}}),
                 "2 conditions in x are dependent");

  expect_invalid(on_square(lap(u) == 1, {{Edge::all, x == 1}}), "does not involve u");

  for (const auto &[constraint, words] : {std::pair{at(u, x, 2) == 0, "outside"},
                                          {u == 0, "fix or integrate"},
                                          {at(u, x, 0) == x, "fix or integrate"},
                                          {at(at(u, x, 0), y, 0) == 1, "free constant"}}) {
    Problem problem = on_square(lap(u) == 1);
    problem.add_constraint(constraint);
    expect_invalid(problem, words);
  }
}

TEST(Invalid, Equations) {
  expect_invalid(on_square(lap(u) == sqrt(x)), "negative real number");
  expect_invalid(on_square(lap(u) == 1 / x), "not finite at x = 0");

  expect_invalid(on_square(lap(u) == i), "complex");
  expect_invalid(on_square(u - u == 1), "does not involve u");
  expect_invalid(on_square(normal_derivative(u) == 1), "only in the condition on an edge");
  expect_invalid(with(Problem(Rectangle{0, 0, 1, 1}), lap(u) == 1, {}), "lower end");
  expect_invalid(with(Problem(Interval{0, 1}), lap(u) == y, {}), "second variable");
}

TEST(Invalid, Options) {
  const Problem problem = on_square(lap(u) == 1);
  expect_invalid(problem, "memory", {.size = {1000000, 1000000}});
  expect_invalid(problem, "at least 5", {.size = {3, 3}});
  expect_invalid(problem, "between 0 and 1", {.tolerance = 0});
  expect_invalid(problem, "takes splitting rank 1", {.algorithm = Algorithm::banded});
}

TEST(Singular, Resonance) {
  expect_singular(on_square(lap(u) + pi * pi / 2 * u == 1), "resonant");
  expect_singular(on_square(lap(u) + pi * pi / 2 * u == 0), "resonant");
  expect_singular(on_square(lap(u) + 50 * pi * pi / 4 * u == exp(x)), "resonant");
  expect_singular(with(Problem(Interval{0, pi}), diff(u, x, 2) + u == 1, {{Edge::all, u == 0}}),
                  "resonant");
}

TEST(Singular, AFluxThatDoesNotBalance) {
  expect_singular(on_square(lap(u) == 1, {{Edge::all, normal_derivative(u) == 0}}), "no solution");
  expect_singular(on_square(lap(u) == cos(pi * x) + 1e-7, {{Edge::all, normal_derivative(u) == 0}}),
                  "no solution");
}

TEST(Singular, AResonanceThatTheDataMissIsAWarning) {
  const Report report = solve<double>(on_square(lap(u) + 2 * pi * pi * u == 0,
                                                {{Edge::all, u == cos(pi * x) * cos(pi * y)}})
                                          .data())
                            .report;
  EXPECT_TRUE(report.resolved);
  EXPECT_THAT(report.warnings, Contains(HasSubstr("not unique")));
}

TEST(Singular, SoIsOneWhoseModeNeedsMoreTermsThanTheSolution) {
  const Expression g = cos(x) * cos(y);
  const double k = 25 * pi * pi / 4;
  const Report report =
      solve<double>(on_square(lap(u - g) + k * (u - g) == 0, {{Edge::all, u == g}}).data()).report;
  EXPECT_THAT(report.warnings, Contains(HasSubstr("not unique")));
}

TEST(Singular, NearResonanceTheEstimateShowsTheDigitsLost) {
  for (const double gap : {1e-4, 1e-7, 1e-10}) {
    const double k = pi * pi / 2 + gap;
    const Expression mode = cos(pi * x / 2) * cos(pi * y / 2);
    const Solved<double> solved = solve<double>(on_square(lap(u) + k * u == mode).data());
    const auto true_gap = static_cast<double>(k - 4.934802200544679309417L);
    const double error = error_of(solved, [&](double a, double b) {
      return std::cos(pi * a / 2) * std::cos(pi * b / 2) / true_gap;
    });
    EXPECT_LT(error, 10 * solved.report.error_estimate);
    EXPECT_LT(solved.report.error_estimate, 1e-13 / gap);
    EXPECT_EQ(solved.report.resolved, gap > 1e-6 || solved.report.error_estimate < 1e-7);
  }
}

TEST(IllPosed, IsNamed) {
  const Expression bump = (1 - x * x) * exp(-30 * x * x);
  expect_failure(
      on_square(diff(u, y) == -diff(u, x, 2),
                {{Edge::left, u == 0}, {Edge::right, u == 0}, {Edge::bottom, u == bump}}),
      "backward in y");
  expect_failure(on_square(diff(u, y, 2) == 2 * diff(u, x, 2),
                           {{Edge::bottom, u == bump}, {Edge::all, u == 0}}),
                 "wave equation");
  expect_failure(on_square(lap(u) == 0, {{Edge::left, u == 0},
                                         {Edge::right, u == 0},
                                         {Edge::bottom, u == bump},
                                         {Edge::bottom, diff(u, y) == 0}}),
                 "elliptic");
  expect_failure(
      on_square(diff(u, y) + diff(u, x) == 0, {{Edge::right, u == 0}, {Edge::bottom, u == bump}}),
      "flow leaves");
}

TEST(Unresolved, DataThatOneSeriesCannotHoldAreNamed) {
  const SpectralOptions one_series{.maximum_size = {513, 513}};
  expect_failure(on_square(lap(u) == sign(x - 0.1)), "the right side", one_series);
  expect_failure(on_square(lap(u) == 0, {{Edge::all, u == abs(x)}}), "not smooth", one_series);
  expect_failure(on_square(div(if_else(x < 0.2, 1, 10) * grad(u)) == 1), "the coefficient of",
                 one_series);
}

TEST(Unresolved, ACoefficientThatJumpsInsideOneSeriesIsNeverResolved) {
  // Its derivative, a delta function, is missing from the equation that is solved.
  expect_failure(on_square(div(if_else(x < 0.2, 1, 10) * grad(u)) == 0, {{Edge::all, u == x}}),
                 "the coefficient of", {.tolerance = 0.5, .size = {40, 40}});
}

TEST(Unresolved, ASourceThatJumpsAlongACurveStopsEarly) {
  // Only its values are known, so no cells are fitted to it.
  const Expression disc = sampled([](double a, double b) { return a * a + b * b < 0.3 ? 1. : 0.; });
  expect_failure(on_square(lap(u) == disc), "not smooth");
}

TEST(Unresolved, ANeedleIsNotMissed) {
  const Expression square = pow(x - 0.31, 2) + pow(y + 0.27, 2);
  expect_failure(on_square(lap(u) == 1 + 1e8 * exp(-1e8 * square)), "the right side",
                 {.maximum_size = {129, 129}});
  expect_failure(on_square(lap(u) == if_else(square < 1e-8, 1e8, 0)), "the right side",
                 {.maximum_size = {129, 129}});
}

TEST(Needles, OneThatVanishesAtItsCentreIsSeenOnItsFlank) {
  const Expression s = 1000 * (x - 0.28);
  const Expression resistance = x + std::sqrt(pi) / 2 * erf(s);
  const auto rod = [&](const Equation &equation) {
    return with(Problem(Interval{0, 1}), equation, {{Edge::all, u == resistance}});
  };
  expect_exact(rod(diff(diff(u, x) / (1 + 1000 * exp(-s * s)), x) == 0), resistance, 1e-6,
               {.tolerance = 1e-6});
  expect_exact(rod(diff(u, x, 2) == -2e6 * s * exp(-s * s)), resistance, 1e-6, {.tolerance = 1e-6});
}

TEST(Unresolved, TheMaximumSizeIsNamed) {
  expect_failure(on_square(lap(u) == cos(200 * x) * cos(200 * y)), "Maximum size",
                 {.maximum_size = {65, 65}});
}

/// The preconditioner is not singular there: only its coupling to the mixed derivative is.
TEST(Singular, AClampedPlateAtItsFirstFrequency) {
  const double first = 1294.93397959171 / 16; // Bjorstad and Tjostheim, Computing 63, 1999.
  const auto under = [&](const Expression &load) {
    return on_square(lap(lap(u)) - first * u == load,
                     {{Edge::all, u == 0}, {Edge::all, normal_derivative(u) == 0}});
  };
  const SpectralOptions options{.tolerance = 1e-6, .size = {81, 81}, .algorithm = Algorithm::gmres};
  EXPECT_THAT(solve<double>(under(x).data(), options).report.warnings,
              Contains(HasSubstr("not unique")));
  expect_failure(under(1), "", options);
}

} // namespace
} // namespace ultradeal::testing

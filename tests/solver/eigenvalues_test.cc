#include "support/problems.h"

namespace ultradeal::testing {
namespace {

const Expression lambda = eigenvalue();

Answer<Complex> expect_spectrum(Problem problem, const std::vector<Complex> &wanted,
                                Complex shift = 0, double accuracy = 1e-11) {
  problem.add_eigenvalue(wanted.size(), shift);
  Answer<Complex> modes = converted<Complex>(solve_any(problem.data()));
  EXPECT_EQ(modes.size(), wanted.size());
  for (std::size_t k = 0; k < std::min(modes.size(), wanted.size()); ++k) {
    EXPECT_TRUE(modes[k].report.resolved) << modes[k].report.message;
    EXPECT_LT(std::abs(modes[k].report.eigenvalue.value_or(infinity) - wanted[k]),
              accuracy * std::max(1., std::abs(wanted[k])))
        << k;
  }
  return modes;
}

Problem on_pi_square(const Equation &equation, const Equation &condition) {
  return with(Problem(Rectangle{0, pi, 0, pi}), equation, {{Edge::all, condition}});
}

TEST(Eigenvalues, ComeWithTheirMultiplicity) {
  // 1 + 49 = 25 + 25 = 49 + 1, and 16 + 36 = 36 + 16.
  expect_spectrum(on_pi_square(-lap(u) == lambda * u, u == 0), {50, 50, 50, 52, 52}, 50.4);
}

Answer<Complex> modes_of(Problem problem, unsigned int count, double tolerance) {
  problem.add_eigenvalue(count);
  return converted<Complex>(solve_any(problem.data(), {.tolerance = tolerance}));
}

TEST(Eigenvalues, OfAStrongDriftAreAsGoodAsTheySay) {
  // With u = exp(b x / 2) v, they are b^2 / 4 + (k pi)^2. Their condition grows as exp(b / 2).
  for (const double b : {20, 40, 60, 80})
    for (const double tolerance : {1e-2, 1e-5, 1e-8, 1e-12})
      for (const unsigned int count : {1, 4}) {
        const Problem drift =
            with(Problem(Interval{0, 1}), b * diff(u, x) - diff(u, x, 2) == lambda * u,
                 {{Edge::all, u == 0}});
        for (double k = 0; const Solved<Complex> &mode : modes_of(drift, count, tolerance)) {
          const double exact = b * b / 4 + std::pow(++k * pi, 2);
          const Report &report = mode.report;
          EXPECT_TRUE(report.resolved || b > 40) << b << " at " << tolerance;
          EXPECT_TRUE(!report.resolved ||
                      std::abs(report.eigenvalue.value() / exact - 1.) < 5 * report.error_estimate)
              << b << " at " << tolerance;
        }
      }
}

TEST(Eigenvalues, ThatRoundingErrorMakesAreNotResolved) {
  // No static load buckles Beck's column, and an initial-value problem has only one solution.
  const EdgeConditions clamp{{Edge::left, u == 0}, {Edge::left, diff(u, x) == 0}};
  EdgeConditions column = clamp;
  column.insert(column.end(),
                {{Edge::right, diff(u, x, 2) == 0}, {Edge::right, diff(u, x, 3) == 0}});
  const Problem interval(Interval{0, 1});
  for (const Problem &problem : {with(interval, diff(u, x, 4) == -lambda * diff(u, x, 2), column),
                                 with(interval, -diff(u, x, 2) == lambda * u, clamp)})
    for (const unsigned int count : {1, 2})
      EXPECT_FALSE(modes_of(problem, count, 1e-2).at(0).report.resolved);
}

TEST(Eigenvalues, OfADampedRodDoNotDependOnItsUnits) {
  // With v = lambda u, each mode has lambda^2 + damping lambda + (speed pi / length)^2 = 0.
  for (const auto &[length, damping] :
       {std::pair(1e-3, 1e5), {1e-3, 0}, {1e-2, 0}, {1, 0}, {1e9, 1e-7}}) {
    const double speed = 5000;
    Problem rod(Interval{0, length});
    rod.add_unknown("u");
    const Expression v = rod.add_unknown("v");
    rod.add_equation(speed * speed * diff(u, x, 2) - damping * v == lambda * v);
    rod.add_equation(v == lambda * u);
    rod.add_condition(Edge::all, u == 0);
    const Complex exact(-damping / 2,
                        std::sqrt(std::pow(speed * pi / length, 2) - damping * damping / 4));
    const Report report =
        std::ranges::min(modes_of(rod, 4, 1e-12), {}, [&](const Solved<Complex> &mode) {
          return std::abs(mode.report.eigenvalue.value_or(0) - exact);
        }).report;
    EXPECT_TRUE(report.resolved) << length << ": " << report.message;
    EXPECT_THAT(report.warnings, IsEmpty());
    EXPECT_LT(std::abs(report.eigenvalue.value_or(0) / exact - 1.), 1e-12) << length;
  }
}

TEST(Eigenvalues, MayLeaveOutUnknownsThatTheOthersDoNotDrive) {
  // The matrix of the system is triangular, so its lowest eigenvalues are those of u alone.
  for (const double stiffness : {10., 1e8})
    for (const double coupling : {0., 1.}) {
      Problem pair(Interval{0, pi});
      pair.add_unknown("u");
      const Expression v = pair.add_unknown("v");
      pair.add_equation(coupling * v - diff(u, x, 2) == lambda * u);
      pair.add_equation(-stiffness * diff(v, x, 2) == lambda * v);
      for (const Expression &own : {u, v})
        pair.add_condition(Edge::all, own == 0);
      expect_spectrum(pair, {1, 4, 9});
    }
}

TEST(Eigenvalues, MayBeDefective) {
  // A free rod drifts as t, so in this form 0 is double and has one function.
  Problem rod(Interval{0, pi});
  rod.add_unknown("u");
  const Expression v = rod.add_unknown("v");
  rod.add_equation(v == lambda * u);
  rod.add_equation(diff(u, x, 2) == lambda * v);
  rod.add_condition(Edge::all, diff(u, x) == 0);
  std::vector<double> sizes;
  for (const Solved<Complex> &mode : modes_of(rod, 6, 1e-6)) {
    EXPECT_TRUE(mode.report.resolved) << mode.report.message;
    sizes.push_back(std::abs(mode.report.eigenvalue.value()));
  }
  EXPECT_THAT(sizes,
              ::testing::UnorderedPointwise(::testing::DoubleNear(1e-6), {0, 0, 1, 1, 2, 2}));
}

TEST(Eigenvalues, TheShiftMayBeOneOfThem) {
  const Answer<Complex> modes =
      expect_spectrum(on_pi_square(-lap(u) == lambda * u, normal_derivative(u) == 0), {0, 1, 1, 2});
  EXPECT_NEAR(modes[0].field->value(1, 2).real(), 1, 1e-11);
  EXPECT_NEAR(std::abs(modes[3].field->value(1, 2)), std::abs(std::cos(1) * std::cos(2)), 1e-10);
  // Each is a cos(x) + b cos(y), so orthogonality is that of the pairs (a, b).
  const auto pair = [&](int k) {
    return Eigen::Vector2cd(modes[k].field->value(0, pi / 2), modes[k].field->value(pi / 2, 0));
  };
  EXPECT_LT(std::abs(pair(1).dot(pair(2))), 1e-10);
}

TEST(Eigenvalues, OfTheHarmonicOscillator) {
  expect_spectrum(with(Problem(Interval{-10, 10}), -diff(u, x, 2) + x * x * u == lambda * u,
                       {{Edge::all, u == 0}}),
                  {1, 3, 5, 7, 9});
}

TEST(Eigenvalues, OfARealProblemMayBeComplex) {
  Problem problem =
      with(Problem(Interval{0, 2 * pi}), -diff(u, x, 2) + diff(u, x) == lambda * u, {});
  problem.set_periodic(x);
  expect_spectrum(problem, {0, {1, -1}, {1, 1}});
}

TEST(Eigenvalues, OfBucklingHaveNoSpuriousOnes) {
  // 4 pi^2, and 4 z^2 with tan(z) = z.
  expect_spectrum(with(Problem(Interval{0, 1}), diff(u, x, 4) == -lambda * diff(u, x, 2),
                       {{Edge::all, u == 0}, {Edge::all, diff(u, x) == 0}}),
                  {4 * pi * pi, 4 * std::pow(4.493409457909064, 2), 16 * pi * pi});
}

TEST(Eigenvalues, InACondition) {
  const Problem sloshing =
      with(Problem(Rectangle{0, pi, -1, 0}), lap(u) == 0,
           {{Edge::all, normal_derivative(u) == 0}, {Edge::top, diff(u, y) == lambda * u}});
  expect_spectrum(sloshing, {0, std::tanh(1), 2 * std::tanh(2), 3 * std::tanh(3)});
}

TEST(Eigenvalues, OfAnLWithItsSmoothThirdMode) {
  // Trefethen and Betcke, Computed eigenmodes of planar regions (2006).
  Problem problem = with(Problem::on_union({{0, 2, 0, 1}, {0, 1, 1, 2}}), -lap(u) == lambda * u,
                         {{Edge::all, u == 0}});
  problem.add_eigenvalue(3);
  const Answer<double> modes = converted<double>(solve_any(problem.data(), {.tolerance = 1e-6}));
  for (std::size_t k = 0; const double wanted : {9.63972384402194, 15.19725192645434, 2 * pi * pi})
    EXPECT_NEAR(modes.at(k++).report.eigenvalue->real(), wanted, 1e-6 * wanted);
}

TEST(Eigenvalues, MustAppearLinearlyInAHomogeneousProblem) {
  const auto refuses = [](const Equation &equation, const std::string &words) {
    Problem problem = on_square(equation);
    problem.add_eigenvalue(1);
    expect_refusal([&] { solve_any(problem.data()); }, words);
  };
  refuses(-lap(u) == lambda * lambda * u, "linearly");
  refuses(-lap(u) == lambda * u + 1, "no source");
  refuses(-lap(u) == lambda * u * u, "linear in the unknowns");
  refuses(-lap(u) == u, "appears nowhere");
}

TEST(Eigenvalues, ThatTheFirstGridCannotHoldAreFound) {
  // A mode sinh(k x) clings to the edge, with k = 300 tanh(k).
  expect_spectrum(with(Problem(Interval{0, 1}), -diff(u, x, 2) == lambda * u,
                       {{Edge::left, u == 0}, {Edge::right, diff(u, x) == 300 * u}}),
                  {-90000}, -80000);
  // Of the eigenvalues k^4 - 900.1 k^2, that of k = 30 is nearest to 0.
  expect_spectrum(with(Problem(Interval{0, pi}),
                       diff(u, x, 4) + 900.1 * diff(u, x, 2) == lambda * u,
                       {{Edge::all, u == 0}, {Edge::all, diff(u, x, 2) == 0}}),
                  {-90}, 0, 1e-8);
}

TEST(Eigenvalues, ASpuriousOneOfCurlCurlIsNotResolved) {
  // The eigenvalue 1 is double, and the next is 2.
  Problem problem(Rectangle{0, pi, 0, pi});
  const std::array field{problem.add_unknown("u"), problem.add_unknown("v")};
  const Expression curl = diff(field[1], x) - diff(field[0], y);
  problem.add_eigenvalue(3, 1.2);
  problem.add_equation(diff(curl, y) == lambda * field[0]);
  problem.add_equation(-diff(curl, x) == lambda * field[1]);
  for (const Edge edge : {Edge::left, Edge::right})
    problem.add_condition(edge, field[1] == 0);
  for (const Edge edge : {Edge::bottom, Edge::top})
    problem.add_condition(edge, field[0] == 0);
  const Answer<Complex> modes = converted<Complex>(solve_any(problem.data()));
  ASSERT_EQ(modes.size(), 3);
  EXPECT_LE(std::ranges::count_if(modes,
                                  [](const Solved<Complex> &mode) {
                                    return mode.report.resolved &&
                                           std::abs(*mode.report.eigenvalue - 1.) < 0.5;
                                  }),
            2);
}

} // namespace
} // namespace ultradeal::testing

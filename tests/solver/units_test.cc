#include "support/continua.h"
#include "support/random.h"

namespace ultradeal::testing {
namespace {

/// The largest difference of one unknown from a formula, on a grid that has no symmetry.
double absolute_error(const Solved<double> &solved, const ProblemData &problem,
                      unsigned int unknown, const Expression &exact) {
  const Grid grid{scattered_points(23, problem.box[0]), scattered_points(19, problem.box[1])};
  return max_norm(solved.field->values(grid, unknown) -
                  SampledFunction(complete(exact, problem), problem, "").values<double>(grid));
}

TEST(Units, EachUnknownIsResolvedToItsOwnScale) {
  for (unsigned int seed = 0; seed < 8; ++seed) {
    Random random(seed);
    std::array<double, 5> units{};
    for (double &unit : units)
      unit = random.power_of_ten(-12, 12);
    const double length = std::cbrt(units[4]);
    // The second unknown needs far more coefficients, and is nonlinear.
    const std::array exact{exp(x * y / length / length), sin((21 * x + 13 * y) / length)};
    Problem problem(Rectangle{0, length, 0, length});
    const std::array scaled{problem.add_unknown("a") / units[0],
                            problem.add_unknown("b") / units[1]};
    const auto terms = [&](const std::array<Expression, 2> &w, int k) {
      return units.at(2 + k) *
             (length * length * lap(w.at(k)) + w.at(1 - k) - 30 * k * pow(w[1], 3));
    };
    for (const int k : {0, 1}) {
      problem.add_equation(terms(scaled, k) == terms(exact, k));
      problem.add_condition(Edge::all, scaled.at(k) == exact.at(k));
    }
    const Solved<double> solved = solve<double>(
        problem.data(),
        {.tolerance = 1e-9, .algorithm = seed % 2 == 0 ? Algorithm::automatic : Algorithm::gmres});
    EXPECT_TRUE(solved.report.resolved) << seed;
    for (const unsigned int k : {0U, 1U}) {
      const double error = absolute_error(solved, problem.data(), k, units.at(k) * exact.at(k));
      EXPECT_LT(error, 3e-9 * units.at(k)) << seed;
      EXPECT_LT(error, 10 * solved.report.unknown_errors.at(k).error) << seed;
      EXPECT_LT(solved.report.unknown_errors.at(k).error, 3e-9 * units.at(k)) << seed;
    }
  }
}

TEST(Units, APressureThatIsZeroInPascalsDoesNotStallDisplacementsInMicrons) {
  for (const double tolerance : {1e-5, 1e-12}) {
    Problem block(Rectangle{0, 0.01, 0, 0.01});
    const VectorExpression displacement = block.add_vector_unknown("u");
    const Expression pressure = block.add_unknown("p");
    const VectorExpression exact = 1e-9 * grad(exp(700 * x - 7) * sin(700 * y));
    block.add_equation(div(hooke(displacement, 8e10, 0)) == grad(pressure));
    block.add_equation(div(displacement) == 0);
    block.add_condition(Edge::all, displacement == exact);
    const Solved<double> solved = solve<double>(block.data(), {.tolerance = tolerance});
    EXPECT_TRUE(solved.report.resolved) << solved.report.message;
    EXPECT_LE(solved.report.error_estimate, tolerance);
    EXPECT_LE(solved.report.n_patches, 16);
    EXPECT_LT(absolute_error(solved, block.data(), 0, exact[0]), tolerance * 1e-6);
    EXPECT_LT(absolute_error(solved, block.data(), 2, 0), solved.report.unknown_errors.at(2).error);
    EXPECT_THAT(solved.report.warnings, Contains(HasSubstr("p is zero to within")));
  }
}

TEST(Units, AFluidAtRestIsFoundByNewtonsMethod) {
  Problem tank(Rectangle{0, 1, 0, 1});
  const VectorExpression velocity = tank.add_vector_unknown("u");
  const Expression pressure = tank.add_unknown("p");
  tank.add_equation(1e3 * grad(velocity) * velocity + grad(pressure) ==
                    1e2 * lap(velocity) - 1e4 * grad(exp(y)));
  tank.add_equation(div(velocity) == 0);
  tank.add_condition(Edge::all, velocity == 0);
  tank.set_exact_solution(velocity, {});
  tank.set_exact_solution(pressure, -1e4 * exp(y));
  EXPECT_EQ(expect_exact(tank, 1e-12).n_patches, 1);
}

TEST(Units, ASmallUnknownAtResonanceIsNotTakenForZero) {
  Problem problem = on_square(lap(u) == 0, {{Edge::all, u == 1e9 * x}});
  const Expression small = problem.add_unknown("v");
  problem.add_equation(lap(small) + pi * pi / 2 * small == 1e-9 * x);
  problem.add_condition(Edge::all, small == 0);
  EXPECT_THROW(solve<double>(problem.data()), SingularError);
}

} // namespace
} // namespace ultradeal::testing

#include "support/problems.h"

namespace ultradeal::testing {
namespace {

void expect_jump_found(const Problem &problem, const std::string &place) {
  const Report report = solve<double>(problem.data(), {.tolerance = 1e-6}).report;
  EXPECT_FALSE(report.resolved);
  EXPECT_THAT(report.message, HasSubstr("differentiates something that jumps at " + place));
}

Problem two_halves() {
  return Problem::on_union({{-1, 0, -1, 1}, {0, 1, -1, 1}});
}

// In each of these, a smooth function solves the equation on both sides of the jump, but not on it.
TEST(HiddenJumps, InASourceOrACoefficientThatDividesOut) {
  const Expression a = if_else(x + 0.1 * y < 0.3, 1, 1.001);
  expect_jump_found(on_square(lap(u) == diff(a, x)), "x = 0.");
  expect_jump_found(on_square(lap(u) == lap(abs(y - 0.25 * x))), "");
  expect_jump_found(on_square(div(a * grad(u)) / a == 0, {{Edge::all, u == x}}), "x = 0.");
}

TEST(HiddenJumps, AreNoneWhereTheDomainCanBeCut) {
  const Expression a = if_else(x < 0.3, 1, 1.001);
  const Expression bent = (x - 0.3) / a;
  expect_exact(on_square(div(a * grad(u)) / a == 0, {{Edge::all, u == bent}}), bent, 1e-13);
  expect_exact(on_square(lap(u) == diff(1 / a, x), {{Edge::all, u == bent}}), bent, 1e-13);
  expect_exact(with(Problem(Interval{0, 1}), diff(a * diff(u, x), x) == pow(u - bent, 3),
                    {{Edge::all, u == bent}}),
               bent, 1e-13);
}

TEST(HiddenJumps, InANonlinearProblem) {
  const Expression a = if_else(u < 0.3, 1, 10);
  Problem problem = with(Problem(Interval{0, 1}), diff(a * diff(u, x), x) == pow(u - x, 3),
                         {{Edge::all, u == x}});
  problem.set_initial_guess(u, x);
  expect_jump_found(problem, "x = 0.3");
}

TEST(HiddenJumps, AnInclusionOfAnySizeInAUnionIsFitted) {
  for (const double radius : {0.5, 1e-4}) {
    const Expression square = (pow(x - 0.31, 2) + pow(y + 0.17, 2)) / (radius * radius);
    const Expression a = if_else(square < 1, 1, 10);
    const Expression exact = (x - 0.31) * if_else(square < 1, 20. / 11, 1 + 9. / 11 / square);
    expect_exact(with(two_halves(), div(a * grad(u)) == 0, {{Edge::all, u == exact}}), exact, 1e-8,
                 {.tolerance = 1e-8});
  }
}

TEST(HiddenJumps, AFormulaThatSwitchesSmoothlyIsNone) {
  const Expression g = if_else(x + y < 0.3, 0, pow(x + y - 0.3, 9)) + 1;
  expect_exact(on_square(lap(u) == lap(g), {{Edge::all, u == g}}), g, 1e-8, {.tolerance = 1e-8});
}

TEST(HiddenJumps, NorIsOneOnAnInterface) {
  const Expression a = if_else(x * (2 + y) < 0, 1, 4);
  const Expression g = x / a;
  expect_exact(with(two_halves(), div(a * grad(u)) == 0, {{Edge::all, u == g}}), g, 1e-12);
}

TEST(HiddenJumps, UnderTwoDerivativesOrAlongAnEdge) {
  const Expression step = if_else(x < 0.3, 0, 1);
  expect_jump_found(on_square(lap(u) == lap(if_else(x + 0.1 * y < 0.3, 0, 1))), "x = 0.");
  expect_jump_found(
      on_square(lap(u) == 0, {{Edge::all, u == 0}, {Edge::top, diff(u, y) == diff(step, x)}}),
      "x = 0.3, y = 1");
}

TEST(HiddenJumps, ThatDefineNoFluxAreRefused) {
  const Expression a = if_else(x < 0, 1, 4);
  for (const Equation &equation :
       {lap(a * u) == 1, a * lap(u) + dot(grad(a), grad(u)) == 1, lap(u) == lap(a)})
    expect_refusal(
        [&] {
          solve<double>(with(two_halves(), equation, {{Edge::all, u == 0}}).data());
        },
        "no flux across the interface at x = 0");
}

TEST(HiddenJumps, OnAnInterfaceMayBeAPotentialOnALine) {
  const Expression g = 1 + abs(x);
  expect_exact(with(two_halves(), lap(u) == u * diff(sign(x), x), {{Edge::all, u == g}}), g, 1e-12);
}

} // namespace
} // namespace ultradeal::testing

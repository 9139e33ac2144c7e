#include "support/problems.h"
#include "support/random.h"

namespace ultradeal::testing {
namespace {

const Expression v = unknown(1);
const Expression p = unknown(2);

Problem system_on(const Rectangle &domain, const std::vector<Expression> &exact) {
  Problem problem(domain);
  for (std::size_t k = 0; k < exact.size(); ++k)
    problem.set_exact_solution(problem.add_unknown(std::string(1, "uvp"[k])), exact[k]);
  return problem;
}

Problem stokes(double convection) {
  const Expression stream = exp(x / 2) * sin(x + 2 * y);
  const std::array exact{diff(stream, y), -diff(stream, x), cos(x * y + x)};
  const auto momentum = [&](const auto &w, int k) {
    return convection * (w[0] * diff(w[k], x) + w[1] * diff(w[k], y)) - lap(w[k]) +
           diff(w[2], k == 0 ? x : y);
  };
  Problem problem = system_on({0, 1.5, -1, 0.5}, {exact.begin(), exact.end()});
  problem.add_equation(diff(u, x) + diff(v, y) == 0); // The order must not matter.
  for (const int k : {1, 0})
    problem.add_equation(momentum(std::array{u, v, p}, k) == momentum(exact, k));
  problem.add_condition(Edge::all, u == exact[0]);
  problem.add_condition(Edge::all, v == exact[1]);
  return problem;
}

TEST(Systems, StokesByEachRoute) {
  for (const Algorithm algorithm : {Algorithm::automatic, Algorithm::gmres, Algorithm::sparse_lu})
    EXPECT_THAT(expect_exact(stokes(0), 1e-11, {.algorithm = algorithm}).warnings,
                Contains(HasSubstr("p is fixed only up to a constant")));
}

TEST(Systems, NavierStokes) {
  expect_exact(stokes(10), 1e-11);
}

TEST(Systems, AValueAtAPointFixesThePressure) {
  Problem problem = stokes(0);
  problem.add_constraint(at(at(p, x, 0), y, 0) == 1);
  EXPECT_THAT(expect_exact(problem, 1e-11).warnings, IsEmpty());
}

TEST(Systems, FlowThatDoesNotBalanceHasNoSolution) {
  Problem problem = stokes(0);
  problem.add_condition(Edge::right,
                        u == diff(exp(x / 2) * sin(x + 2 * y), y) + pow((y + 1) * (y - 0.5), 4));
  problem.add_condition(Edge::right, v == -diff(exp(x / 2) * sin(x + 2 * y), x));
  EXPECT_THROW(solve<double>(problem.data(), {.tolerance = 1e-6}), SingularError);
}

TEST(Systems, AChannelDrivenByAForceOrByThePressureAtItsEnds) {
  for (const bool is_periodic : {true, false}) {
    Problem problem =
        system_on({0, 2, -1, 1}, {1 - y * y, 0, is_periodic ? Expression(0) : 4 - 2 * x});
    problem.add_equation(diff(p, x) == lap(u) + (is_periodic ? 2 : 0));
    problem.add_equation(diff(p, y) == lap(v));
    problem.add_equation(diff(u, x) + diff(v, y) == 0);
    for (const Equation &wall : {u == 0, v == 0})
      problem.add_condition(Edge::all, wall);
    if (is_periodic)
      problem.set_periodic(x);
    else
      for (const Edge end : {Edge::left, Edge::right})
        for (const Equation &open : {p == 4 - 2 * x, v == 0})
          problem.add_condition(end, open);
    expect_exact(problem, 1e-12);
  }
}

TEST(Systems, RandomElasticityWithTractionEdges) {
  for (unsigned int seed = 0; seed < 4; ++seed) {
    Random random(seed);
    const double lame = random.real(0.5, 5);
    const double slope = random.real();
    const std::array exact{sin(2 * x * y + slope), exp(slope * x - y * y)};
    const auto stress = [&](const auto &w, int a, int b) {
      const std::array variables{x, y};
      return diff(w[a], variables[b]) + diff(w[b], variables[a]) +
             (a == b ? lame : 0) * (diff(w[0], x) + diff(w[1], y));
    };
    const std::array unknowns{u, v};
    Problem problem = system_on({0, random.real(0.5, 2), 0, 1}, {exact[0], exact[1]});
    for (const int a : {0, 1}) {
      problem.add_equation(div({{stress(unknowns, a, 0), stress(unknowns, a, 1)}}) ==
                           div({{stress(exact, a, 0), stress(exact, a, 1)}}));
      problem.add_condition(Edge::all, unknowns[a] == exact[a]);
      problem.add_condition(Edge::right, stress(unknowns, a, 0) == stress(exact, a, 0));
      if (seed % 2 == 1)
        problem.add_condition(Edge::top, stress(unknowns, a, 1) == stress(exact, a, 1));
    }
    expect_exact(problem, 1e-11, {.algorithm = seed < 2 ? Algorithm::automatic : Algorithm::gmres});
  }
}

TEST(Systems, UnknownsOfDifferentOrders) {
  const Expression a = cos(x + y * y);
  const Expression b = exp(x * y);
  Problem problem = system_on({-1, 1, 0, 1}, {a, b});
  problem.add_equation(lap(lap(u)) + v == lap(lap(a)) + b);
  problem.add_equation(lap(v) - diff(u, x) == lap(b) - diff(a, x));
  for (const Equation &condition : {u == a, normal_derivative(u) == normal_derivative(a), v == b})
    problem.add_condition(Edge::all, condition);
  expect_exact(problem, 1e-11);
}

TEST(Systems, AWaveAsTwoFirstOrderEquations) {
  const Expression a = sin(3 * (x + y));
  Problem problem = system_on({0, 1, 0, 2}, {a, a});
  problem.add_equation(diff(u, y) == diff(v, x));
  problem.add_equation(diff(v, y) == diff(u, x));
  for (const Edge edge : {Edge::left, Edge::right, Edge::bottom})
    problem.add_condition(edge, u == a);
  problem.add_condition(Edge::bottom, v == a);
  expect_exact(problem, 1e-11);
}

TEST(Systems, AWrongCountNamesTheVariable) {
  Problem problem = stokes(0);
  problem.add_condition(Edge::top, u == 0);
  expect_refusal([&] { solve<double>(problem.data()); }, "too few conditions in y");
}

TEST(Conditions, MayVaryAlongTheEdgeAndHoldTangentialDerivatives) {
  const Expression g = exp(x) * cos(y) + x * y;
  for (const auto &condition : std::vector<std::function<Expression(Expression)>>{
           [](const Expression &e) { return diff(e, x) + (2 + sin(3 * y)) * e; },
           [](const Expression &e) { return diff(e, x) + 0.4 * diff(e, y); },
           [](const Expression &e) { return diff(e, x) - 0.1 * diff(e, y, 2) + e; }})
    expect_exact(
        on_square(lap(u) == 0, {{Edge::all, u == g}, {Edge::right, condition(u) == condition(g)}}),
        g, 1e-11);
}

} // namespace
} // namespace ultradeal::testing

#include <ultradeal/ultradeal.h>

#include "support/continua.h"
#include "support/library.h"
#include "support/meshes.h"

namespace ultradeal::testing {
namespace {

/// Expects that the error is below a bound, and that the estimate is above the error.
Report expect_elements(const Problem &problem, double accuracy,
                       const FiniteElementOptions &options = {.degree = 4, .refinements = 2}) {
  Report report = FiniteElementSolver(options).solve<Complex>(problem).report();
  EXPECT_LT(report.error.value(), accuracy);
  EXPECT_LT(report.error.value(), 2 * report.error_estimate + 1e-11);
  return report;
}

Problem knowing(Problem problem, const Expression &exact) {
  problem.set_exact_solution(u, exact);
  return problem;
}

/// Stokes's equations with this viscosity, whose data come from a stream function and a pressure.
struct KnownFlow {
  KnownFlow(Problem domain, const Expression &viscosity, const Expression &stream,
            const Expression &known_pressure)
      : problem(std::move(domain)), velocity(problem.add_vector_unknown("u")), known(curl(stream)),
        pressure(problem.add_unknown("p")), surplus(2 * viscosity * sym(grad(velocity - known)) -
                                                    (pressure - known_pressure) * identity) {
    problem.add_equation(div(surplus) == 0);
    problem.add_equation(div(velocity) == 0);
    problem.set_exact_solution(velocity, known);
    problem.set_exact_solution(pressure, known_pressure);
  }

  Problem problem;
  VectorExpression velocity, known;
  Expression pressure;
  TensorExpression surplus;
};

TEST(Elements, AFlowSlipsAlongACurvedWall) {
  KnownFlow flow(ring(1, 2), 1, (x * x + y * y - 1) * sin(x / 2), x * y);
  const VectorExpression normal = flow.problem.normal();
  flow.problem.add_condition(0, flow.velocity * normal == 0);
  flow.problem.add_condition(0, vector_of(-normal[1], normal[0]) * (flow.surplus * normal) == 0);
  flow.problem.add_condition(1, flow.velocity == flow.known);
  EXPECT_THAT(expect_elements(flow.problem, 1e-3).algorithm, HasSubstr("FE_Q(4)^2-FE_Q(3)"));
}

TEST(Elements, ThePressureMayJumpWithTheViscosity) {
  Problem problem(Rectangle{0, 1, 0, 1});
  const VectorExpression velocity = problem.add_vector_unknown("u");
  const Expression pressure = problem.add_unknown("p");
  // A uniform stretching, whose normal stress is continuous only if the pressure jumps.
  const Expression viscosity = if_else(x < 0.3, 1e20, 1e23);
  problem.add_equation(div(2 * viscosity * sym(grad(velocity)) - pressure * identity) == 0);
  problem.add_equation(div(velocity) == 0);
  problem.add_condition(Edge::all, velocity == vector_of(x, -y));
  problem.add_constraint(value_at(pressure, 0.1, 0.5) == 2e20);
  const Solution<double> solution = FiniteElementSolver({.refinements = 2}).solve(problem);
  EXPECT_NEAR(solution.value({0.31, 0.2}, 2) / 2e23, 1, 1e-9);
  EXPECT_NEAR(solution.value({0.2, 0.7}, 1), -0.7, 1e-9);
}

TEST(Elements, TheWallBesideASlidingLidDoesNotLeak) {
  Problem cavity(Rectangle{0, 1, 0, 1});
  const VectorExpression velocity = cavity.add_vector_unknown("u");
  const Expression pressure = cavity.add_unknown("p");
  cavity.add_equation(lap(velocity) == grad(pressure));
  cavity.add_equation(div(velocity) == 0);
  cavity.add_condition(Edge::all, velocity == 0);
  cavity.add_condition(Edge::top, velocity == vector_of(1, 0));
  cavity.add_quantity("leak", boundary_integral(velocity[0], {Edge::left}));
  const Report report = FiniteElementSolver({.refinements = 3}).solve(cavity).report();
  EXPECT_LT(std::abs(report.quantities.at(0).value), 1e-14);
}

TEST(Elements, AFreeBodyNeedsLoadsThatBalance) {
  for (const double push : {0, 1}) {
    Problem problem = disc();
    const VectorExpression displacement = problem.add_vector_unknown("u");
    const VectorExpression known = vector_of(sin(x * y), x * x);
    const TensorExpression surplus = hooke(displacement - known, 1, 2);
    problem.add_equation(div(surplus) == vector_of(push, 0));
    problem.add_condition(Edge::all, surplus * problem.normal() == 0);
    problem.set_exact_solution(displacement, known);
    if (push == 0)
      EXPECT_THAT(expect_elements(problem, 1e-4).warnings, Contains(HasSubstr("3 rigid motions")));
    else
      EXPECT_THROW(FiniteElementSolver({.refinements = 2}).solve(problem), ExcSingular);
  }
}

TEST(Elements, NewtonsMethodTakesNonlinearFluxesAndConditions) {
  const Expression g = 1 + x * y / 2 + sin(x);
  const auto flux = [](const Expression &w) { return grad(w) / sqrt(4 + dot(grad(w), grad(w))); };
  const Report report = expect_elements(
      knowing(on_square(div(flux(u) - flux(g)) == 0,
                        {{Edge::right, normal_derivative(u - g) + pow(u, 3) == pow(g, 3)},
                         {Edge::all, u == g}}),
              g),
      1e-5);
  EXPECT_FALSE(report.newton_residuals.empty());
}

TEST(Elements, AnEquationNeedNotBeADivergence) {
  // Scherk's minimal surface.
  const Expression g = log(cos(y) / cos(x));
  const TensorExpression metric = (1 + dot(grad(u), grad(u))) * identity - outer(grad(u), grad(u));
  for (const Problem &domain : {Problem(Rectangle{-1, 1, -1, 1}), disc()})
    expect_elements(
        knowing(with(domain, ddot(metric, grad(grad(u))) == 0,
                     {{Edge::all, if_else(y > 0.9, normal_derivative(u - g), u - g) == 0}}),
                g),
        1e-3);
}

TEST(Elements, ComplexDataAndImpedance) {
  const Expression wave = exp(i * (3 * x + 4 * y));
  Problem problem =
      knowing(on_square(lap(u) + 25 * u == 0,
                        {{Edge::left, u == wave},
                         {Edge::all, normal_derivative(u - wave) == 5. * i * (u - wave)}}),
              wave);
  expect_elements(problem, 1e-4, {.degree = 4, .refinements = 3});
  SolverParameters parameters;
  parameters.method = Method::finite_element;
  EXPECT_LT(parameters.make_solver<Complex>()->compute(problem)->report().error.value(), 1e-3);
  expect_invalid([&] { FiniteElementSolver().compute(problem); }, "complex");
}

TEST(Elements, EigenvaluesMayStandInAConditionOrBeComplex) {
  // Steklov's eigenvalues of the disc are the whole numbers, each but 0 twice.
  Problem steklov =
      with(disc(), lap(u) == 0, {{Edge::all, normal_derivative(u) == eigenvalue() * u}});
  steklov.add_eigenvalue(5);
  const FiniteElementSolver solver({.degree = 4, .refinements = 1});
  for (int k = 1; const Eigenpair<double> &pair : solver.eigenpairs(steklov))
    EXPECT_NEAR(pair.value, std::floor(k++ / 2.), 1e-5);
  Problem drift =
      with(Problem(Interval{0, 2 * pi}), -diff(u, x, 2) + diff(u, x) == eigenvalue() * u, {});
  drift.set_periodic(x);
  drift.add_eigenvalue(3);
  const auto pairs =
      FiniteElementSolver({.degree = 4, .refinements = 4}).eigenpairs<Complex>(drift);
  EXPECT_LT(std::abs(pairs.at(2).value - Complex(1, 1)), 1e-8);
}

TEST(Elements, EigenvaluesThatRoundingErrorRulesAreUnresolved) {
  // The true ones are real, and have conditions near exp(50).
  Problem drift = with(Problem(Interval{0, 1}),
                       100 * diff(u, x) - diff(u, x, 2) == eigenvalue() * u, {{Edge::all, u == 0}});
  drift.add_eigenvalue(3);
  EXPECT_THROW(FiniteElementSolver({.degree = 4, .refinements = 7}).eigenpairs<Complex>(drift),
               ExcUnresolved);
}

TEST(Elements, DeltasAreLoadsOnPointsLinesAndEdges) {
  const FiniteElementSolver solver({.degree = 3, .refinements = 2});
  const auto at_half = [&](const Expression &source) {
    return solver.solve(with(disc(), -lap(u) == source, {{Edge::all, u == 0}})).value({0.3, 0.4});
  };
  EXPECT_NEAR(at_half(delta(x) * delta(y)), std::log(2) / (2 * pi), 1e-5);
  EXPECT_NEAR(at_half(delta(sqrt(x * x + y * y) - 0.25)), std::log(2) / 4, 1e-5);
  // All the heat that enters at one point of the top leaves through the bottom.
  Problem plate = on_square(lap(u) == 0, {{Edge::top, 2 * normal_derivative(u) == delta(x - 0.3)},
                                          {Edge::bottom, u == 0},
                                          {Edge::all, normal_derivative(u) == 0}});
  plate.add_quantity("mean", integral(u) / 4);
  EXPECT_NEAR(solver.solve(plate).report().quantities.at(0).value.real(), 0.25, 1e-10);
}

TEST(Elements, AFactorBeforeADivergenceMayJump) {
  const Expression k = if_else(x < 0.2, 1, 10);
  const Expression g = if_else(x < 0.2, 1, 0.1) * pow(x - 0.2, 2) + x;
  expect_elements(knowing(on_square(k * lap(u) == 2, {{Edge::all, u == g}}), g), 1e-11);
  expect_invalid(
      [&] { FiniteElementSolver().solve(on_square(k * diff(u, x, 2) + diff(u, y, 2) == 2)); },
      "jumps in front of a second derivative");
}

TEST(Elements, PeriodsHoldOnAdaptedMeshes) {
  const Expression g = exp(sin(pi * x + 1) + cos(pi * y));
  Problem torus = knowing(on_square(lap(u - g) == 0, {}), g);
  torus.set_periodic(x);
  torus.set_periodic(y);
  for (const Adaptivity adaptivity : {Adaptivity::none, Adaptivity::h, Adaptivity::hp})
    expect_elements(
        torus, 1e-3,
        {.degree = 3, .refinements = 4, .adaptivity = adaptivity, .maximum_unknowns = 9000});
}

TEST(Elements, AdaptivityMeetsItsTolerance) {
  const Expression tip = sqrt((sqrt(x * x + y * y) - x) / 2);
  const Problem crack =
      knowing(with(on(fan_mesh(2 * pi, 4)), lap(u) == 0, {{Edge::all, u == tip}}), tip);
  const Expression layer = exp((x - 1) / 1e-3);
  const Problem rod = knowing(
      with(Problem(Interval{0, 1}), 1e-6 * diff(u, x, 2) == u, {{Edge::all, u == layer}}), layer);
  for (const Adaptivity adaptivity : {Adaptivity::h, Adaptivity::hp})
    for (const Problem &problem : {crack, rod})
      expect_elements(problem, 1e-3,
                      {.degree = 3, .refinements = 1, .adaptivity = adaptivity, .tolerance = 1e-3});
}

TEST(Elements, MatrixFreeMultigridAgreesWithTheDirectSolver) {
  const Expression conductivity = if_else(x * x + y * y < 2.25, 2 + y, 50);
  const Problem problem = with(ring(1, 2), div(conductivity * grad(u)) - exp(y) * u == x, {});
  for (Problem own :
       {problem, with(Problem::on_union({{0, 1, 0, 1}, {1, 3, 0, 2}}), lap(u) == 1, {})}) {
    own.add_condition(0, u == y);
    own.add_condition(Edge::all, normal_derivative(u) == 1);
    const auto value = [&](LinearSolver choice) {
      return FiniteElementSolver({.degree = 3, .refinements = 2, .linear_solver = choice})
          .solve(own)
          .value({1.2, 0.7});
    };
    EXPECT_NEAR(value(LinearSolver::matrix_free), value(LinearSolver::direct), 1e-10);
  }
  for (const Problem &other :
       {wave_problem(), on_square(lap(u) == 1, {{Edge::all, normal_derivative(u) + u == 0}})})
    expect_invalid(
        [&] { FiniteElementSolver({.linear_solver = LinearSolver::matrix_free}).solve(other); },
        "matrix-free multigrid takes");
}

TEST(Elements, AFeatureBetweenTheirPointsIsNoSolution) {
  const Expression spike = 1e8 * exp(-1e8 * (pow(x - 0.3, 2) + pow(y - 0.4, 2)));
  const Expression bump = exp(-1e8 * pow(x - 0.3, 2));
  const auto with_top = [](const Equation &condition) {
    return on_square(lap(u) == 1, {{Edge::top, condition}, {Edge::all, u == 0}});
  };
  for (const Problem &problem : {on_square(lap(u) == 1 + spike), with_top(u == bump),
                                 with_top(normal_derivative(u) == 1e4 * bump)})
    EXPECT_THAT([&] { FiniteElementSolver({.refinements = 3}).solve(problem); },
                ThrowsMessage<ExcUnresolved>(HasSubstr("narrower than the cells")));
}

TEST(Elements, AQuantityThatTheCellsMissSaysSo) {
  Problem rod = with(Problem(Interval{0, 1}), diff(u, x, 2) == 0, {{Edge::all, u == x}});
  rod.add_quantity("weighted", integral(exp(-1e6 * pow(x - 0.28, 2)) * u));
  const FiniteElementSolver solver({.refinements = 3});
  const QuantityValue weighted = solver.solve(rod).report().quantities.at(0);
  EXPECT_NEAR(weighted.value.real(), 0.28e-3 * std::sqrt(pi), 1e-7);
  Problem corner =
      with(Problem::on_union({{-1, 0, -1, 1}, {0, 1, 0, 1}}), lap(u) == 1, {{Edge::all, u == 0}});
  corner.add_quantity("peak", maximum(pow(diff(u, x), 2)));
  EXPECT_THAT(solver.solve(corner).report().warnings,
              ::testing::Contains(HasSubstr("peak does not settle")));
}

TEST(Elements, AComparisonWaitsForAMeshThatHoldsTheModes) {
  Problem string(Interval{0, 1});
  const Expression w = string.add_unknown("w");
  string.add_equation(-diff(w, x, 2) == string.add_eigenvalue(20) * w);
  string.add_condition(Edge::all, w == 0);
  const Comparison comparison =
      compare(string, {.degrees = {1}, .maximum_unknowns = 300, .adaptivity = {Adaptivity::none}});
  EXPECT_EQ(comparison.rows.at(0).method, "FE_Q(1)");
}

TEST(Elements, AComparisonGivesQuantitiesAndNamesTheFastest) {
  KnownFlow flow(Problem(Rectangle{0, 1, 0, 1}), 1, exp(x) * sin(y), 7 + x * x * x);
  flow.problem.add_condition(Edge::all, flow.velocity == flow.known);
  flow.problem.add_quantity("drag", boundary_integral(diff(flow.velocity[0], y), {Edge::top}));
  const Comparison comparison =
      compare(flow.problem,
              {.degrees = {1, 2}, .maximum_unknowns = 1000, .adaptivity = {Adaptivity::none}});
  // Degree 1 has no pressure, and the pressure's constant does not count.
  const ComparisonRow &row = comparison.rows.at(2);
  EXPECT_EQ(row.method, "FE_Q(2)");
  EXPECT_NEAR(row.rates->l2, 2, 0.3);
  EXPECT_NEAR(std::log2(comparison.rows[1].quantity_errors.at(0) / row.quantity_errors.at(0)), 2,
              0.4);

  Comparison invented;
  invented.rows = {{"FE_Q(1)", 9, 1, {}, {}, 5e-3}, {"spectral", 9, 4, {}, {}, 5e-5}};
  std::ostringstream table;
  invented.write_table(table);
  EXPECT_THAT(table.str(),
              AllOf(::testing::ContainsRegex("1e-02 +FE_Q.1.[^\n]*spectral takes 4.0 times"),
                    ::testing::ContainsRegex("1e-04 +spectral[^\n]*no finite-element row")));
}

TEST(Elements, SayWhatTheyDoNotTake) {
  const EdgeConditions clamped{{Edge::all, u == 0}, {Edge::all, normal_derivative(u) == 0}};
  const std::vector<std::pair<Problem, std::string>> cases{
      {on_square(diff(u, y) == diff(u, x, 2),
                 {{Edge::left, u == 0}, {Edge::right, u == 0}, {Edge::bottom, u == 1}}),
       "not elliptic in space"},
      {on_square(diff(u, x, 2) == (x - 0.5) * diff(u, y, 2)), "not elliptic"},
      {on_square(lap(lap(u)) == 1, clamped), "order above 2"},
      {on_square(det(grad(grad(u))) + 9 * lap(u) == 1), "not linear in its second derivatives"},
      {on_square(lap(u) == 1, {{Edge::all, u + pow(u, 3) == 1}}), "values that is not linear"},
      {on_square(lap(u) == 1, {{Edge::left, u == at(u, x, 0.5)}, {Edge::all, u == 0}}),
       "elsewhere"},
      {on_square(lap(u) == 0, {{Edge::left, u == 0}}), "too few conditions"}};
  for (const auto &entry : cases)
    expect_invalid([&] { FiniteElementSolver({.refinements = 2}).compute(entry.first); },
                   entry.second);
  const auto expect_refused = [](const FiniteElementOptions &options, const std::string &words) {
    expect_invalid([&] { FiniteElementSolver(options).compute(wave_problem()); }, words);
  };
  expect_refused({.linear_solver = LinearSolver::multigrid}, "needs MPI");
  expect_refused({.degree = 8, .refinements = 14}, "too large");
  expect_refused({.degree = 0}, "from 1 to 16");
}

} // namespace
} // namespace ultradeal::testing

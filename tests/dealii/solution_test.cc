#include <ultradeal/ultradeal.h>

#include "support/library.h"
#include "support/scratch.h"

#include <deal.II/base/function_parser.h>
#include <deal.II/base/parameter_handler.h>
#include <deal.II/base/parsed_function.h>
#include <deal.II/base/symmetric_tensor.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/vector.h>

#include <thread>

namespace ultradeal::testing {
namespace {

const SpectralSolver<double> solver;

TEST(Solution, EvaluatesQuantitiesWithTheirErrors) {
  const Solution<double> solution = solver.solve(wave_problem());
  const double along_y = (std::cos(3.) - std::cos(1.5)) / 3;
  for (const auto &[quantity, exact] : std::vector<std::pair<Expression, double>>{
           {integral(u), (std::exp(2.) - 1) * along_y},
           {boundary_integral(normal_derivative(u), {Edge::left}), -along_y},
           {minimum(u), -std::exp(2.)},
           {value_at(u * u, 1, 0.2), std::pow(wave({1, 0.2}), 2)}}) {
    EXPECT_NEAR(solution.evaluate(quantity), exact, solution.estimate_error(quantity));
    EXPECT_LT(solution.estimate_error(quantity), 1e-9);
  }
  expect_invalid([&] { solution.evaluate(integral(u / x)); }, "diverges");
  expect_invalid([&] { solution.evaluate(u); }, "no number");
}

TEST(Solution, AnEvaluatedFluxBesideACornerHasAnHonestEstimate) {
  const Solution<double> solution = SpectralSolver<double>({.tolerance = 1e-8})
                                        .solve(with(Problem::on_union({{0, 2, 0, 1}, {0, 1, 1, 2}}),
                                                    -lap(u) == 1, {{Edge::all, u == 0}}));
  const Expression outflow = boundary_integral(-normal_derivative(u));
  EXPECT_NEAR(solution.evaluate(outflow), 3, solution.estimate_error(outflow));
  EXPECT_LT(solution.estimate_error(outflow), 1e-3);
}

TEST(Solution, HasValuesAndDerivativesInEveryForm) {
  const Solution<double> solution = solver.solve(wave_problem());
  const dealii::Function<2> &function = solution;
  const std::vector<Point> points{{0.3, 0.2}, {0.3, -0.7}, {1.9, 0.2}};
  std::vector<double> values(3);
  std::vector<dealii::Vector<double>> vectors(3, dealii::Vector<double>(1));
  std::vector gradients(3, std::vector<dealii::Tensor<1, 2>>(1));
  std::vector hessians(3, std::vector<dealii::SymmetricTensor<2, 2>>(1));
  function.laplacian_list(points, values);
  function.vector_value_list(points, vectors);
  function.vector_gradient_list(points, gradients);
  function.vector_hessian_list(points, hessians);
  for (std::size_t k = 0; k < 3; ++k) {
    const Point &p = points[k];
    const double slope = 3 * std::exp(p[0]) * std::cos(3 * p[1]);
    EXPECT_NEAR(function.value(p), wave(p), 1e-13);
    EXPECT_NEAR(vectors[k][0], wave(p), 1e-13);
    EXPECT_LT((function.gradient(p) - Point(wave(p), slope)).norm(), 1e-12);
    EXPECT_LT((gradients[k][0] - Point(wave(p), slope)).norm(), 1e-12);
    EXPECT_LT(
        (hessians[k][0] - dealii::SymmetricTensor<2, 2>({wave(p), -9 * wave(p), slope})).norm(),
        1e-10);
    EXPECT_NEAR(values[k], -8 * wave(p), 1e-10);
    EXPECT_NEAR(function.laplacian(p), -8 * wave(p), 1e-10);
  }
}

TEST(Solution, CalculusNormsAndLines) {
  const Solution<double> solution = solver.solve(wave_problem());
  const double squares = 0.75 - (std::sin(3) + std::sin(6)) / 12;
  EXPECT_NEAR(solution.integral(), (std::exp(2) - 1) * (std::cos(3) - std::cos(1.5)) / 3, 1e-13);
  EXPECT_NEAR(std::pow(solution.l2_norm(), 2), (std::exp(4) - 1) / 2 * squares, 1e-12);
  EXPECT_NEAR(std::pow(solution.h1_seminorm(), 2),
              (std::exp(4) - 1) / 2 * (squares + 9 * (1.5 - squares)), 1e-10);
  EXPECT_NEAR(solution.max_norm(), std::exp(2), 1e-12);
  EXPECT_NEAR(solution.derivative(1, 2).value({1, 0.1}), -9 * wave({1, 0.1}), 1e-9);
  const Solution<double> line = solution.along({0, -1}, {2, 0.5});
  EXPECT_NEAR(line.value({1, 99}), wave({0.8, -0.4}), 1e-13);
  EXPECT_NEAR(solution.along({0, 0.2}, {2, 0.2}).integral(), (std::exp(2) - 1) * std::sin(0.6),
              1e-13);
}

TEST(Solution, APointMayStrayByRoundingOnly) {
  const Solution<double> solution = solver.solve(wave_problem());
  EXPECT_NEAR(solution.value({2 + 1e-15, 0.5}), wave({2, 0.5}), 1e-13);
  expect_invalid([&] { solution.value({2.000001, 0}); }, "outside the domain");
  expect_invalid([&] { solution.gradient({std::nan(""), 0}); }, "outside the domain");
  expect_invalid([&] { solution.value({1, 0}, 1); }, "no component 1");
}

TEST(Solution, ManyThreadsMayEvaluateIt) {
  const Solution<double> solution = solver.solve(wave_problem());
  std::vector<std::jthread> threads;
  for (int k = 0; k < 8; ++k)
    threads.emplace_back([&solution, k] {
      for (int step = 0; step < 500; ++step) {
        const Point p(step / 250., -k / 8.);
        EXPECT_NEAR(solution.gradient(p)[0], wave(p), 1e-11);
      }
    });
}

TEST(Solution, IsDataForAnotherProblemAfterItIsGone) {
  Expression data;
  {
    const Solution<double> first = solver.solve(wave_problem());
    data = as_expression(first);
  }
  const Problem inner = with(Problem(Rectangle{0.5, 1, -0.5, 0}), lap(u) == -8 * data,
                             {{Edge::top, diff(u, y) == diff(data, y)}, {Edge::all, u == data}});
  EXPECT_NEAR(solver.solve(inner).value({0.7, -0.2}), wave({0.7, -0.2}), 1e-12);
  expect_invalid([&] { solver.solve(on_square(lap(u) == data)); }, "outside its range");
}

TEST(Solver, ThrowsWhereTheCommandWouldFail) {
  EXPECT_THROW(solver.solve(on_square(lap(u) == sqrt(x))), dealii::ExceptionBase);
  EXPECT_THROW(solver.solve(on_square(lap(u) + pi * pi / 2 * u == 1)), ExcSingular);
  try {
    SpectralSolver<double>({.maximum_size = {33, 33}}).solve(on_square(-lap(u) == 1));
    ADD_FAILURE();
  } catch (const ExcUnresolved &error) {
    EXPECT_NEAR(error.solution().value({0, 0}), torsion(0, 0), 1e-7);
  }
  EXPECT_FALSE(SpectralSolver<double>({.maximum_size = {33, 33}, .accept_unresolved = true})
                   .solve(on_square(-lap(u) == 1))
                   .report()
                   .resolved);
}

/// Its value() and its derivatives are the base class's, which return 0.
class VectorOnly : public dealii::Function<2> {
public:
  VectorOnly() : Function(2) {}
  void vector_value(const Point &p, dealii::Vector<double> &values) const override {
    values[0] = 1;
    values[1] = wave(p);
  }
};

TEST(AsExpression, DifferentiatesAnyFunctionByItsValuesAlone) {
  dealii::ParameterHandler prm;
  dealii::Functions::ParsedFunction<2>::declare_parameters(prm);
  prm.set("Function expression", "exp(x)*sin(3*y)");
  dealii::Functions::ParsedFunction<2> parsed;
  parsed.parse_parameters(prm);
  for (const Expression &g :
       {as_expression(parsed), as_expression(dealii::ScalarFunctionFromFunctionObject<2>(wave)),
        as_expression(std::make_shared<VectorOnly>(), 1)}) {
    const Problem problem = on_square(
        div((2 + g / 2) * grad(u)) == div((2 + g / 2) * grad(g)),
        {{Edge::left, normal_derivative(u) == normal_derivative(g)}, {Edge::all, u == g}});
    EXPECT_NEAR(solver.solve(problem).value({-0.9, 0.4}), wave({-0.9, 0.4}), 1e-11);
  }
}

TEST(AsExpression, Complex) {
  const auto plane = [](const Point &p) { return std::exp(i * (3 * p[0] + 4 * p[1])); };
  const dealii::ScalarFunctionFromFunctionObject<2, Complex> function(plane);
  const auto solution = SpectralSolver<Complex>().solve(
      on_square(lap(u) + 25 * u == 0, {{Edge::all, u == as_expression(function)}}));
  EXPECT_LT(std::abs(solution.gradient({0.2, 0.1})[1] - 4. * i * plane({0.2, 0.1})), 1e-11);
}

TEST(AsExpression, ADestroyedFunctionIsAnError) {
  auto function = std::make_unique<dealii::FunctionParser<2>>("x");
  const Problem problem = on_square(lap(u) == as_expression(*function));
  function.reset();
  expect_invalid([&] { solver.solve(problem); }, "destroyed");
}

TEST(Solution, OfASystemIsVectorValuedAndIsSavedWhole) {
  Problem problem = wave_problem();
  const Expression v = problem.add_unknown("v");
  problem.add_equation(lap(v) == diff(u, x) - exp(x) * sin(3 * y));
  problem.add_condition(Edge::all, v == x * y);
  const Scratch scratch;
  SpectralSolver<double>().solve(problem).save(scratch / "a.h5");
  const auto solution = Solution<double>::load(scratch / "a.h5");
  dealii::Vector<double> values(2);
  solution.vector_value({1.2, 0.3}, values);
  EXPECT_NEAR(values[0], wave({1.2, 0.3}), 1e-12);
  EXPECT_NEAR(values[1], 0.36, 1e-12);
  EXPECT_NEAR(solution.gradient({1.2, 0.3}, 1)[1], 1.2, 1e-11);
  EXPECT_NEAR(solution.component(1).integral(), -0.75, 1e-12);
  expect_invalid([&] { solution.value({1, 0}, 2); }, "no component 2");
}

TEST(Solution, OnAMeshWithANotchAndConditionsOnPartsOfEdges) {
  dealii::Triangulation<2> mesh;
  dealii::GridGenerator::hyper_L(mesh, -1, 1);
  mesh.refine_global(2);
  for (const auto &face : mesh.active_face_iterators())
    if (face->at_boundary() && face->center()[0] > 0.5)
      face->set_boundary_id(1);
  const MeshDomain domain(mesh);
  const Expression g = exp(x) * sin(y);
  Problem problem = with(Problem::on_union(domain.rectangles()), lap(u) == 0, {});
  domain.add_condition(problem, 0, u == g);
  domain.add_condition(problem, 1, normal_derivative(u) == normal_derivative(g));
  const Solution<double> solution = SpectralSolver<double>().solve(problem);
  EXPECT_NEAR(solution.value({0.8, -1}), std::exp(0.8) * std::sin(-1), 1e-12);
  EXPECT_NEAR(solution.gradient({0, 0.5})[0], std::sin(0.5), 1e-10);
  EXPECT_NEAR(solution.integral(), (1 - std::exp(1)) * (1 - std::cos(1)), 1e-12);
  EXPECT_NEAR(solution.along({-1, -0.5}, {1, -0.5}).integral(), 2 * std::sinh(1) * std::sin(-0.5),
              1e-12);
  expect_invalid([&] { solution.value({0.5, 0.5}); }, "outside the domain");
}

TEST(Solution, AConductivityKnownByItsValuesMayJumpBetweenRectangles) {
  const Expression a = as_expression(dealii::ScalarFunctionFromFunctionObject<2>(
      [](const Point &p) { return p[0] < 0 ? 1. : 10.; }));
  const Problem problem = with(Problem::on_union({{-1, 0, 0, 1}, {0, 1, 0, 1}}),
                               div(a * grad(u)) == 0, {{Edge::all, u == sinh(x) * cos(y) / a}});
  EXPECT_NEAR(SpectralSolver<double>().solve(problem).value({0.5, 0.7}),
              std::sinh(0.5) * std::cos(0.7) / 10, 1e-12);
}

TEST(Solution, EigenpairsComeFromTheSameSolver) {
  Problem problem(Interval{0, pi});
  problem.add_unknown("u");
  problem.add_equation(-diff(u, x, 2) == problem.add_eigenvalue(2, 12) * u);
  problem.add_condition(Edge::all, u == 0);
  const auto pairs = SpectralSolver<double>().eigenpairs(problem);
  ASSERT_EQ(pairs.size(), 2);
  EXPECT_NEAR(pairs[1].value, 16, 1e-11);
  EXPECT_NEAR(std::abs(pairs[0].function.value({1, 0})), std::abs(std::sin(3)), 1e-10);
  expect_invalid([&] { SpectralSolver<double>().solve(problem); }, "eigenpairs");
}

} // namespace
} // namespace ultradeal::testing

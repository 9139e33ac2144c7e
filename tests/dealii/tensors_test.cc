#include "support/continua.h"
#include "support/library.h"
#include "support/scratch.h"

#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/numerics/vector_tools.h>
#include <ultradeal/ultradeal.h>

namespace ultradeal::testing {
namespace {

struct Stretch : dealii::TensorFunction<1, 2> {
  dealii::Tensor<1, 2> value(const Point &p) const override {
    return Point(p[0] * p[1], -p[0] * p[0]);
  }
};

/// A pressure, and then the displacement of Stretch in an anisotropic solid.
Solution<double> solve_with_deal_ii_tensors() {
  dealii::SymmetricTensor<4, 2> elasticity = 2. * dealii::identity_tensor<2>();
  elasticity[0][0][0][0] = 7;
  const Stretch stretch;
  Problem problem(Rectangle{0, 2, 0, 1});
  const Expression pressure = problem.add_unknown("p");
  const VectorExpression displacement = problem.add_vector_unknown("<u>");
  const TensorExpression stress =
      elasticity * sym(grad(displacement)) - pressure * dealii::unit_symmetric_tensor<2>();
  problem.add_equation(pressure == 3 * x);
  problem.add_equation(div(stress) == Point(-3, -1));
  problem.add_condition(Edge::all, displacement == as_expression(stretch));
  problem.add_condition(Edge::right, stress * Point(1, 0) == as_expression([](const Point &p) {
                                       return Point(7 * p[1] - 6, -2);
                                     }));
  return SpectralSolver<double>().solve(problem);
}

TEST(DealIITensors, MixWithExpressionsAndASolutionFitsAnFESystem) {
  const Solution<double> solution = solve_with_deal_ii_tensors();
  dealii::Triangulation<2> mesh;
  dealii::GridGenerator::hyper_rectangle(mesh, {0, 0}, {2, 1});
  dealii::DoFHandler<2> dofs(mesh);
  dofs.distribute_dofs(dealii::FESystem<2>(dealii::FE_Q<2>(1), 1, dealii::FE_Q<2>(2), 2));
  dealii::Vector<double> values(dofs.n_dofs());
  dealii::VectorTools::interpolate(dofs, solution, values);
  dealii::Vector<double> at_point(3);
  dealii::VectorTools::point_value(dofs, values, Point(0.7, 0.4), at_point);
  EXPECT_THAT(std::vector(at_point.begin(), at_point.end()),
              ::testing::Pointwise(::testing::DoubleNear(1e-11), {2.1, 0.28, -0.49}));
}

TEST(DealIITensors, ContractAsTheyDoInDealII) {
  const dealii::Tensor<2, 2> a({{1, 2}, {3, 5}});
  const Point b(7, -2);
  const TensorExpression same = as_expression([&](const Point &) { return a; });
  const auto solution = SpectralSolver<double>().solve(wave_problem());
  const auto value = [&](const Expression &e) { return solution.evaluate(value_at(e, 1, 0)); };
  EXPECT_NEAR(value((same * b)[0]), (a * b)[0], 1e-13);
  EXPECT_NEAR(value((b * same)[0]), (b * a)[0], 1e-13);
  EXPECT_NEAR(value((a * inverse(same) - ultradeal::identity + a * same)[0][1]), (a * a)[0][1],
              1e-13);
  EXPECT_NEAR(value(ddot(same, a) + det(same) + trace(outer(b, same[1]))), 39 - 1 + 11, 1e-13);
  EXPECT_THROW(same[3], std::invalid_argument);
  EXPECT_THROW(same[0] == 1, std::invalid_argument);
}

TEST(DealIITensors, AFunctionThatIsGoneIsAnError) {
  Problem problem = wave_problem();
  problem.add_condition(Edge::left, u == as_expression(Stretch())[0]);
  expect_invalid([&] { SpectralSolver<double>().solve(problem); }, "has been destroyed");
}

TEST(DealIITensors, FilesKeepAVectorAsAVector) {
  const Scratch scratch;
  solve_with_deal_ii_tensors().save(scratch / "a.h5");
  const auto loaded = Solution<double>::load(scratch / "a.h5");
  EXPECT_EQ(loaded.vector_unknowns().at(0).components, (std::vector<unsigned int>{1, 2}));
  EXPECT_EQ(loaded.report().unknown_errors.at(2).name, "<u>[1]");
  write_vtu(loaded, scratch / "a.vtu");
  EXPECT_THAT(contents_of(scratch / "a.vtu"),
              HasSubstr("Name=\"&lt;u&gt;\" NumberOfComponents=\"3\""));
  write_vtu(loaded.component(2), scratch / "a.vtu");
  EXPECT_THAT(contents_of(scratch / "a.vtu"), ::testing::Not(HasSubstr("Name=\"&lt;u&gt;\"")));
}

TEST(DealIITensors, FiniteElementsTakeNaturalConditions) {
  Problem problem = with(Problem(Rectangle{0, 1, 0, 1}), -div((1 + x) * grad(u)) == 2 * x,
                         {{Edge::left, u == 0}});
  problem.add_condition(Edge::all, natural);
  EXPECT_NEAR(FiniteElementSolver().compute(problem)->value({1, 0.3}), 0.5, 1e-10);
}

} // namespace
} // namespace ultradeal::testing

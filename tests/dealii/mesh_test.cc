#include <ultradeal/ultradeal.h>

#include "support/library.h"

#include <deal.II/base/convergence_table.h>
#include <deal.II/base/function_parser.h>
#include <deal.II/fe/fe_dgp.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_raviart_thomas.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/grid/manifold_lib.h>
#include <deal.II/lac/block_vector.h>

namespace ultradeal::testing {
namespace {

/// Component c is (c + 1) exp(x) sin(3y). Each class gives it in one form only.
class ByValue : public dealii::Function<2> {
public:
  using Function::Function;
  double value(const Point &p, unsigned int component) const override {
    return (component + 1) * wave(p);
  }
};

class ByVectorValue : public dealii::Function<2> {
public:
  using Function::Function;
  void vector_value(const Point &p, dealii::Vector<double> &values) const override {
    for (unsigned int component = 0; component < n_components; ++component)
      values[component] = (component + 1) * wave(p);
  }
};

class WithWrongGradient : public ByValue {
public:
  dealii::Tensor<1, 2> gradient(const Point &p, unsigned int /*component*/) const override {
    return Point(wave(p), 0);
  }
};

class WithoutValues : public dealii::Function<2> {};

/// The norms of exp(x) sin(3y) on the unit square.
const double wave_l2 = std::sqrt(std::expm1(2) / 2 * (0.5 - std::sin(6) / 12));
const double wave_h1 = std::sqrt(std::expm1(2) / 2 * (5.5 + 7 * std::sin(6) / 12));

class OnAMesh : public ::testing::Test {
protected:
  OnAMesh() { dealii::GridGenerator::subdivided_hyper_cube(mesh, 6); }

  dealii::Vector<double> zeros_for(const dealii::FiniteElement<2> &element) {
    dofs.distribute_dofs(element);
    return dealii::Vector<double>(dofs.n_dofs());
  }

  dealii::Triangulation<2> mesh;
  dealii::DoFHandler<2> dofs{mesh};
};

TEST_F(OnAMesh, AMaskSelectsComponentsOfAnyElement) {
  const dealii::Vector<double> zeros =
      zeros_for(dealii::FESystem<2>(dealii::FE_RaviartThomas<2>(1), 1, dealii::FE_DGQ<2>(1), 1));
  const dealii::ComponentMask flux(std::vector{true, true, false});
  const dealii::FunctionParser<2> whole("x; 2*y; 7");
  dealii::Vector<double> vector = zeros;
  interpolate(dofs, whole, vector);
  EXPECT_LT(compare(whole, dofs, vector).h1, 1e-10);
  EXPECT_NEAR(compare(whole, dofs, zeros, flux).h1_seminorm, std::sqrt(5), 1e-10);
  EXPECT_NEAR(compare(dealii::FunctionParser<2>("x; 2*y + 3"), dofs, vector, flux).l2, 3, 1e-12);
  expect_invalid([&] { compare(ByValue(), dofs, zeros, flux); }, "of which 2 are selected");
  expect_invalid([&] { compare(whole, dofs, zeros, dealii::ComponentMask(2, true)); }, "2 entries");
  expect_invalid([&] { compare(whole, dofs, zeros, dealii::ComponentMask(3, false)); }, "nothing");
}

TEST_F(OnAMesh, AComplexErrorCountsByItsModulus) {
  dealii::Vector<Complex> vector(zeros_for(dealii::FE_Q<2>(1)).size());
  const dealii::ScalarFunctionFromFunctionObject<2, Complex> ramp(
      [](const Point &p) { return Complex(3, 4) * p[0]; });
  const dealii::hp::MappingCollection<2> mappings{dealii::MappingQ<2>(2)};
  EXPECT_NEAR(compare(mappings, ramp, dofs, vector).h1_seminorm, 5, 1e-10);
  interpolate(dofs, ramp, vector);
  EXPECT_LT(compare(ramp, dofs, vector).h1, 1e-10);
  EXPECT_NEAR(compare(dealii::FunctionParser<2>("3*x"), dofs, vector).h1_seminorm, 4, 1e-10);
  EXPECT_LT(compare(on_square(lap(u) == 0, {{Edge::all, u == (3. + 4. * i) * x}}), dofs, vector).h1,
            1e-10);
}

TEST_F(OnAMesh, TheErrorsComeByCellAndGoIntoATable) {
  const dealii::Vector<double> zeros = zeros_for(dealii::FE_Q<2>(1));
  const MeshErrors errors = compare(dealii::FunctionParser<2>("x"), dofs, zeros);
  for (const auto &cell : mesh.active_cell_iterators()) {
    const double square = std::pow(cell->center()[0], 2) + 1. / (12 * 36);
    EXPECT_NEAR(errors.l2_by_cell[cell->active_cell_index()], std::sqrt(square) / 6, 1e-14);
    EXPECT_NEAR(errors.h1_seminorm_by_cell[cell->active_cell_index()], 1. / 6, 1e-11);
  }
  const auto [l2, h1, max] = errors;
  EXPECT_NEAR(h1 * h1 - l2 * l2, 1, 1e-10);
  EXPECT_EQ(max, errors.max_by_cell.linfty_norm());
  dealii::ConvergenceTable table;
  errors.add_to(table);
  std::ostringstream text;
  table.write_text(text);
  EXPECT_THAT(text.str(), ::testing::ContainsRegex("36 +49 +5.774e-01 +1.155e.00"));
}

TEST_F(OnAMesh, AReferenceThatIsTooCoarseGetsAWarning) {
  dealii::Vector<double> vector = zeros_for(dealii::FE_Q<2>(6));
  const Problem problem = with(Problem(Rectangle{0, 1, 0, 1}), lap(u) + 8 * u == 0,
                               {{Edge::all, u == exp(x) * sin(3 * y)}});
  const Solution<double> coarse = solve<2>(problem, {.tolerance = 1e-2, .size = {7, 7}});
  EXPECT_THAT(compare(coarse, dofs, vector).warnings, IsEmpty());
  interpolate(dofs, ByValue(), vector);
  EXPECT_THAT(compare(coarse, dofs, vector).warnings,
              AllOf(Contains(HasSubstr("L2 error")), Contains(HasSubstr("H1 error"))));
  EXPECT_THAT(compare(solve<2>(problem), dofs, vector).warnings, IsEmpty());
}

TEST_F(OnAMesh, TheErrorNeedsOnlyTheReferencesValues) {
  const dealii::Vector<double> zeros = zeros_for(dealii::FE_Q<2>(3));
  const auto expect_norms = [&](const dealii::Function<2> &reference) {
    const ErrorNorms norms = compare(reference, dofs, zeros);
    EXPECT_NEAR(norms.l2, wave_l2, 1e-12);
    EXPECT_NEAR(norms.h1, wave_h1, 1e-11);
  };
  expect_norms(ByValue());
  expect_norms(ByVectorValue());
  expect_norms(WithWrongGradient());
  expect_norms(dealii::FunctionParser<2>("exp(x)*sin(3*y)"));
}

TEST_F(OnAMesh, DifferencesStayInsideEachCell) {
  const dealii::Vector<double> zeros = zeros_for(dealii::FE_Q<2>(2));
  // It has a kink between cells, and no value outside the mesh.
  const dealii::FunctionParser<2> tent("abs(x - 0.5) + 0*sqrt(x*(1 - x)*y*(1 - y))");
  EXPECT_NEAR(compare(tent, dofs, zeros).h1, std::sqrt(1 + 1. / 12), 1e-12);
}

TEST_F(OnAMesh, SystemsTakeBlockVectorsAndFunctionsWithOnlyVectorValues) {
  const dealii::Vector<double> zeros = zeros_for(dealii::FESystem<2>(dealii::FE_Q<2>(5), 2));
  EXPECT_NEAR(compare(ByVectorValue(2), dofs, zeros).h1, std::sqrt(5) * wave_h1, 1e-10);
  dealii::BlockVector<double> blocks(2, dofs.n_dofs() / 2);
  interpolate(dofs, ByVectorValue(2), blocks);
  EXPECT_LT(compare(ByValue(2), dofs, blocks).max, 1e-7);

  Problem problem(Rectangle{0, 1, 0, 1});
  const Expression a = problem.add_unknown("a");
  const Expression b = problem.add_unknown("b");
  problem.add_equation(lap(a) + 8 * a == 0);
  problem.add_equation(lap(b) + 16 * a == 0);
  problem.add_condition(Edge::all, a == as_expression(ByVectorValue(2), 0));
  problem.add_condition(Edge::all, b == as_expression(ByVectorValue(2), 1));
  for (const auto &[unknown, factor] : {std::pair(b, 2), std::pair(a, 1)}) {
    EXPECT_LT(compare(problem, dofs, blocks).max, 1e-7);
    problem.set_exact_solution(unknown, factor * exp(x) * sin(3 * y));
  }
  EXPECT_LT(compare(problem, dofs, blocks).max, 1e-7);
}

TEST_F(OnAMesh, ComplexFunctionsAreInterpolated) {
  zeros_for(dealii::FE_Q<2>(1));
  dealii::Vector<Complex> vector(dofs.n_dofs());
  interpolate(dofs, dealii::Functions::ConstantFunction<2, Complex>(Complex(2, -3)), vector);
  EXPECT_THAT(std::vector(vector.begin(), vector.end()), ::testing::Each(Complex(2, -3)));
}

TEST_F(OnAMesh, SlipsAreRefused) {
  dealii::Vector<double> vector;
  const auto expect_refused = [&](const dealii::Function<2> &function, const std::string &words) {
    expect_invalid([&] { compare(function, dofs, vector); }, words);
    expect_invalid([&] { interpolate(dofs, function, vector); }, words);
  };
  expect_refused(ByValue(), "distribute_dofs first");
  zeros_for(dealii::FE_Q<2>(1));
  expect_refused(ByValue(), "size");
  vector = zeros_for(dealii::FE_Q<2>(1));
  expect_refused(ByValue(2), "components");
  expect_refused(WithoutValues(), "overrides none");
  expect_refused(dealii::FunctionParser<2>("sqrt(x - 0.5)"), "not finite");
  expect_refused(SpectralSolver<double>().solve(wave_problem()), "outside the domain");
  expect_invalid([] { as_expression(WithoutValues()); }, "overrides none");
  vector[3] = std::numeric_limits<double>::quiet_NaN();
  expect_invalid([&] { compare(ByValue(), dofs, vector); }, "entry 3");

  vector = zeros_for(dealii::FE_DGP<2>(1));
  expect_invalid([&] { interpolate(dofs, ByValue(), vector); }, "no points");
  vector = zeros_for(dealii::FESystem<2>(dealii::FE_Q<2>(2), 2));
  expect_refused(ByValue(), "components");
  mesh.begin_active()->set_refine_flag();
  mesh.execute_coarsening_and_refinement();
  expect_refused(ByValue(2), "mesh has changed");
}

TEST_F(OnAMesh, CellsMayBeTriangles) {
  mesh.clear();
  dealii::GridGenerator::subdivided_hyper_cube_with_simplices(mesh, 16);
  dealii::Vector<double> vector = zeros_for(dealii::FE_SimplexP<2>(2));
  EXPECT_NEAR(compare(ByValue(), dofs, vector).h1, wave_h1, 1e-8);
  interpolate(dofs, dealii::FunctionParser<2>("x*y"), vector);
  EXPECT_LT(compare(dealii::FunctionParser<2>("x*y"), dofs, vector).h1, 1e-10);
  expect_invalid([&] { interpolate(dealii::MappingQ<2>(1), dofs, ByValue(), vector); }, "shape");
}

TEST_F(OnAMesh, EachCellMayHaveItsOwnDegree) {
  for (const auto &cell : dofs.active_cell_iterators())
    cell->set_active_fe_index(cell->active_cell_index() % 2);
  dofs.distribute_dofs(dealii::hp::FECollection<2>(dealii::FE_Q<2>(2), dealii::FE_Q<2>(4)));
  dealii::Vector<double> vector(dofs.n_dofs());
  EXPECT_NEAR(compare(ByValue(), dofs, vector).h1, wave_h1, 1e-11);
  const dealii::FunctionParser<2> biquadratic("x^2*y^2 - x");
  interpolate(dofs, biquadratic, vector);
  EXPECT_LT(compare(biquadratic, dofs, vector).h1, 1e-11);
}

TEST_F(OnAMesh, DifferencesLoseDigitsOnlyAsTheCellsShrink) {
  mesh.refine_global(4);
  const dealii::Vector<double> zeros = zeros_for(dealii::FE_Q<2>(1));
  EXPECT_NEAR(compare(ByValue(), dofs, zeros).h1, wave_h1, 1e-13 * 96 * wave_h1);
}

TEST_F(OnAMesh, AMappingFollowsACurvedBoundary) {
  mesh.clear();
  dealii::GridGenerator::hyper_ball(mesh);
  mesh.refine_global(2);
  const dealii::Vector<double> zeros = zeros_for(dealii::FE_Q<2>(4));
  const ErrorNorms norms =
      compare(dealii::MappingQ<2>(6), dealii::FunctionParser<2>("x"), dofs, zeros);
  EXPECT_NEAR(norms.h1, std::sqrt(1.25 * pi), 1e-10);
}

TEST(Mesh, ACurvedBoundaryIsRefusedHoweverCoarse) {
  dealii::Triangulation<2> mesh;
  expect_invalid([&] { return MeshDomain(mesh); }, "empty");
  dealii::GridGenerator::hyper_ball(mesh);
  expect_invalid([&] { return MeshDomain(mesh); }, "curved");

  mesh.clear();
  dealii::GridGenerator::hyper_cube(mesh);
  mesh.set_all_manifold_ids(1);
  dealii::TransfiniteInterpolationManifold<2> straight;
  mesh.set_all_manifold_ids_on_boundary(dealii::numbers::flat_manifold_id);
  straight.initialize(mesh);
  mesh.set_manifold(1, straight);
  mesh.refine_global(2);
  EXPECT_EQ(MeshDomain(mesh).rectangle().top, 1);
}

TEST(Mesh, ItsBoundaryIdsSayNothingOfAnotherDomain) {
  dealii::Triangulation<2> mesh;
  dealii::GridGenerator::hyper_L(mesh);
  const MeshDomain domain(mesh);
  Problem square(Rectangle{-1, 1, -1, 1});
  expect_invalid([&] { domain.add_condition(square, 0, u == 0); }, "not the mesh's");
  Problem same = Problem::on_union({{-1, 0, -1, 1}, {-1, 1, -1, 0}});
  EXPECT_NO_THROW(domain.add_condition(same, 0, u == 0));
}

TEST(Mesh, ThatIsGoneEmptyOrInvertedIsNotCoupled) {
  auto mesh = std::make_unique<dealii::Triangulation<2>>();
  const SchwarzCoupling coupling(on_square(lap(u) == 0, {}), {Edge::right}, *mesh, 0);
  expect_invalid([&] { coupling.solve(); }, "empty");
  dealii::GridGenerator::hyper_cube(*mesh);
  dealii::GridTools::transform([](const Point &p) { return Point(-p[0], p[1]); }, *mesh);
  expect_invalid([&] { coupling.solve(); }, "inverted");
  mesh.reset();
  expect_invalid([&] { coupling.solve(); }, "destroyed");
}

TEST(Solution, ResultsOfTheWrongSizeAndMissingComponentsAreRefused) {
  const std::vector<Point> points{{1, 0}, {0.5, 0.25}};
  const auto expect_checked = [&](const dealii::Function<2> &solution) {
    dealii::Vector<double> none;
    std::vector<dealii::Vector<double>> too_few(1, dealii::Vector<double>(1));
    std::vector<double> list;
    expect_invalid([&] { solution.vector_value(points[0], none); }, "needs 1");
    expect_invalid([&] { solution.vector_laplacian(points[0], none); }, "needs 1");
    expect_invalid([&] { solution.vector_value_list(points, too_few); }, "needs 2");
    expect_invalid([&] { solution.value(points[0], 1); }, "no component 1");
    solution.value_list(points, list);
    EXPECT_NEAR(list.at(1), wave(points[1]), 1e-4);
  };
  expect_checked(SpectralSolver<double>().solve(wave_problem()));
  expect_checked(*FiniteElementSolver().compute(wave_problem()));
}

} // namespace
} // namespace ultradeal::testing

#include <ultradeal/ultradeal.h>

#include "support/coupled_solid.h"

#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/mapping_fe.h>
#include <deal.II/fe/mapping_q.h>

namespace ultradeal::testing {
namespace {

/// Flow past a cylinder of radius 1/4, on [-1, 5] x [-1, 1] less the disk.
class PlateWithHole : public ::testing::Test {
protected:
  PlateWithHole() {
    dealii::GridGenerator::hyper_cube_with_cylindrical_hole(mesh, 0.25, 1, 0, 1, true);
    mesh.refine_global(3);
  }

  SchwarzCoupling coupling(double left) const {
    const Expression flow = x * (1 + 0.0625 / (x * x + y * y));
    SchwarzCoupling result(
        with(Problem(Rectangle{left, 5, -1, 1}), lap(u) == 0, {{Edge::all, u == flow}}),
        {Edge::left}, mesh, 1);
    for (const dealii::types::boundary_id side : {0, 2, 3})
      result.add_condition(side, u == flow);
    result.add_condition(4, normal_derivative(u) == 0);
    return result;
  }

  dealii::Triangulation<2> mesh;
  const dealii::ScalarFunctionFromFunctionObject<2> exact{
      [](const Point &p) { return p[0] * (1 + 0.0625 / p.square()); }};
};

TEST_F(PlateWithHole, TheErrorFallsAtTheFiniteElementsRate) {
  std::map<unsigned int, std::vector<double>> errors;
  for (int level = 0; level < 2; ++level) {
    mesh.refine_global();
    for (const unsigned int degree : {1U, 2U}) {
      const CoupledSolution solution = coupling(0.5).solve({.degree = degree});
      dealii::Vector<double> by_cell(mesh.n_active_cells());
      dealii::VectorTools::integrate_difference(*solution.mapping, *solution.dofs,
                                                solution.finite_element, exact, by_cell,
                                                dealii::QGauss<2>(4), dealii::VectorTools::L2_norm);
      errors[degree].push_back(by_cell.l2_norm());
      EXPECT_LT(std::abs(solution.spectral.value({1.2, 0.3}) - exact.value({1.2, 0.3})),
                by_cell.l2_norm());
      EXPECT_LT(solution.n_iterations, 15);
    }
  }
  for (const auto &[degree, found] : errors)
    EXPECT_NEAR(std::log2(found[0] / found[1]), degree + 1, 0.15);
}

TEST_F(PlateWithHole, TheHalvesNeedNotOverlap) {
  std::vector<double> errors;
  for (int level = 0; level < 2; ++level) {
    mesh.refine_global();
    const CoupledSolution solution = coupling(1).solve();
    errors.push_back(error_on_mesh(solution, exact));
    EXPECT_NEAR(solution.spectral.value({1.2, 0.3}), exact.value({1.2, 0.3}), errors.back());
  }
  EXPECT_NEAR(std::log2(errors[0] / errors[1]), 3, 0.15);
}

TEST_F(PlateWithHole, TheHalvesMustMeetAndCoverEachOther) {
  expect_invalid([&] { coupling(1.5).solve(); }, "must cover");
  expect_invalid([&] { coupling(0.1).solve(); }, "must cover");
  expect_invalid([&] { SchwarzCoupling(on_square(lap(u) == 0), {Edge::left}, mesh, 1).solve(); },
                 "has no condition");
}

TEST(CoupledSolid, ConvergesAtTheFiniteElementsRateWithOrWithoutOverlap) {
  for (const double radius : {0.6, 0.45}) {
    dealii::Triangulation<2> mesh;
    const CoupledSolid solid(mesh, radius);
    std::vector<double> errors;
    for (int level = 0; level < 2; ++level, mesh.refine_global()) {
      const CoupledSolution solution = solid.coupling->solve({.region_tolerance = 1e-4});
      errors.push_back(error_on_mesh(solution, *solid.exact));
      EXPECT_LT(solution.spectral.report().error.value(), 30 * errors.back());
      EXPECT_EQ(solution.n_iterations == 0, radius == 0.6);
    }
    EXPECT_GT(std::log2(errors[0] / errors[1]), 2.8) << radius;
  }
}

TEST(CoupledFlow, PoiseuillesFlowPassesFromTheMeshToAnOutlet) {
  dealii::Triangulation<2> mesh;
  dealii::GridGenerator::subdivided_hyper_rectangle(mesh, {3, 4}, {1, 1}, {2, 2}, true);
  Problem outlet(Rectangle{2, 4, 1, 2});
  const VectorExpression velocity = outlet.add_vector_unknown("u");
  const Expression pressure = outlet.add_unknown("p");
  outlet.add_equation(div(grad(velocity) - pressure * identity) == 0);
  outlet.add_equation(div(velocity) == 0);
  outlet.add_condition(Edge::all, velocity == 0);
  const auto solve = [&](const Problem &region) {
    Coupling coupling(region, {Edge::left}, mesh, 1);
    for (const dealii::types::boundary_id id : {0, 2, 3})
      coupling.add_condition(id, velocity == vector_of((y - 1) * (2 - y), 0));
    return coupling.solve({.region_tolerance = 1e-4});
  };
  expect_invalid([&] { solve(outlet); }, "such as a free outlet");
  outlet.add_condition(Edge::right, natural);
  const CoupledSolution solution = solve(outlet);
  EXPECT_LT(error_on_mesh(solution, dealii::FunctionParser<2>("(y - 1)*(2 - y); 0; 8 - 2*x")),
            1e-9);
  EXPECT_NEAR(solution.spectral.value({3, 1.3}, 2), 2, 1e-9);
}

TEST(CoupledRegion, AWholeThatFloatsIsSingular) {
  dealii::Triangulation<2> mesh;
  dealii::GridGenerator::subdivided_hyper_rectangle(mesh, {3, 4}, {-2, -1}, {-1, 1}, true);
  Coupling coupling(on_square(lap(u) == x + 0.5, {{Edge::all, normal_derivative(u) == 0}}),
                    {Edge::left}, mesh, 1);
  for (const dealii::types::boundary_id id : {0, 2, 3})
    coupling.add_condition(id, natural);
  EXPECT_THROW(coupling.solve({.region_tolerance = 1e-4}), ExcSingular);
}

/// Triangles on the unit square. Beside it, an insulated strip with the conductivity 3 and the
/// length 2.
class BesideAStrip : public ::testing::Test {
protected:
  BesideAStrip() {
    dealii::GridGenerator::subdivided_hyper_cube_with_simplices(mesh, 8);
    for (const auto &face : mesh.active_face_iterators())
      if (face->at_boundary() && face->center()[0] == 1)
        face->set_boundary_id(7);
    dofs.distribute_dofs(dealii::FE_SimplexP<2>(2));
  }

  dealii::Vector<double> interpolant(const std::string &formula) const {
    dealii::Vector<double> vector(dofs.n_dofs());
    interpolate(dofs, dealii::FunctionParser<2>(formula), vector);
    return vector;
  }

  dealii::Triangulation<2> mesh;
  dealii::DoFHandler<2> dofs{mesh};
  const dealii::MappingFE<2> mapping{dealii::FE_SimplexP<2>(1)};
  const Problem strip = with(Problem(Rectangle{1, 3, 0, 1}), div(3 * grad(u)) == 0,
                             {{Edge::right, u == 4}, {Edge::all, normal_derivative(u) == 0}});
};

TEST_F(BesideAStrip, TheMapHasTheEnergiesOfTheStripsModes) {
  const DirichletToNeumann map(strip, Edge::left, mapping, dofs, 7, {.tolerance = 1e-5});
  const dealii::Vector<double> one = interpolant("1");
  const dealii::Vector<double> mode = interpolant("cos(3.141592653589793*y)");
  const auto matrix = map.as_linear_operator(one);
  dealii::Vector<double> flux = one;
  matrix.vmult(flux, one);
  EXPECT_NEAR(flux * one, 1.5, 1e-10);
  matrix.Tvmult(flux, mode);
  EXPECT_NEAR(flux * mode, 1.5 * pi / std::tanh(2 * pi), 1e-3);
  flux = 0;
  map.add_load(flux);
  EXPECT_NEAR(flux * one, 6, 1e-10);
  EXPECT_NEAR(map.solution(one).value({2, 0.3}), 2.5, 1e-10);
  EXPECT_EQ(map.dofs().size(), 17);
}

TEST_F(BesideAStrip, ASlipIsNamed) {
  const auto expect_refused = [&](const Problem &region, RegionBoundary edge, unsigned int id,
                                  const std::string &words) {
    expect_invalid(
        [&] { DirichletToNeumann(region, edge, mapping, dofs, id, {.tolerance = 1e-2}); }, words);
  };
  const EdgeConditions held{{Edge::all, u == 0}};
  expect_refused(strip, Edge::left, 5, "no face of the mesh");
  expect_refused(strip, Edge::right, 7, "no condition of its own");
  expect_refused(strip, 9, 7, "no part of the boundary has the id 9");
  expect_refused(strip, Edge::top, 7, "must lie on the region's");
  expect_refused(with(Problem(Rectangle{1, 3, 0, 2}), lap(u) == 1, held), Edge::left, 7,
                 "must cover");
  expect_refused(with(Problem(Rectangle{1, 3, 0, 1}), lap(u) == exp(u), held), Edge::left, 7,
                 "linear");
  dofs.distribute_dofs(dealii::FE_SimplexDGP<2>(1));
  expect_refused(strip, Edge::left, 7, "continuous elements");
}

TEST_F(BesideAStrip, AFiniteElementFunctionIsData) {
  const Expression field = as_expression(dofs, interpolant("x*y + y^2"));
  dofs.clear();
  mesh.clear();
  // With the coefficient 1 + g and the solution g, the flux's divergence is this.
  const Expression g = x * y + y * y;
  Problem problem = with(Problem(Rectangle{0, 1, 0, 1}),
                         div((1 + field) * grad(u)) == 2 * (1 + g) + y * y + pow(x + 2 * y, 2),
                         {{Edge::all, u == field}});
  EXPECT_NEAR(ultradeal::solve<2>(problem, {.tolerance = 1e-10}).value({0.3, 0.6}), 0.54, 1e-10);
  expect_invalid([&] { ultradeal::solve<2>(on_square(lap(u) == field)); }, "outside its mesh");
}

TEST(ElementField, ReachesTheCurveThatItsFacesCut) {
  dealii::Triangulation<2> mesh;
  dealii::GridGenerator::hyper_ball(mesh);
  mesh.refine_global(2);
  dealii::DoFHandler<2> dofs(mesh);
  dofs.distribute_dofs(dealii::FE_DGQ<2>(1));
  dealii::Vector<double> vector(dofs.n_dofs());
  interpolate(dofs, dealii::FunctionParser<2>("8*x"), vector);
  const Problem problem =
      with(Problem::on_mesh(mesh), -lap(u) == as_expression(dofs, vector), {{Edge::all, u == 0}});
  EXPECT_NEAR(solve<2>(problem, {.tolerance = 1e-9}).value({0.5, 0.5}), 0.25, 1e-9);
}

} // namespace
} // namespace ultradeal::testing

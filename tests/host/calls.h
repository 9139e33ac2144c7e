#pragma once

#include <ultradeal/ultradeal.h>

#include "support/scratch.h"

#include <deal.II/base/function_parser.h>
#include <deal.II/base/parameter_handler.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/grid/grid_generator.h>

#include <gmock/gmock.h>

#include <numbers>

/// Ordinary uses of the library, through its public interface alone. Each checks its own result.
namespace ultradeal::testing {

inline const Rectangle unit_square{0, 1, 0, 1};

/// -div(k grad(u)) + c u^3 = f, with the solution sin(x) cos(2y).
inline Problem manufactured(double variation, double c = 0, const Expression &extra_source = 0) {
  Problem problem(unit_square);
  const auto [x, y] = problem.variables();
  const Expression u = problem.add_unknown("u");
  const Expression g = sin(x) * cos(2 * y);
  problem.add_equation(-div((2 + variation * sin(x * y)) * grad(u - g)) + c * pow(u, 3) ==
                       c * pow(g, 3) + extra_source);
  problem.add_condition(Edge::all, u == g);
  return problem;
}

inline double error_of(const dealii::Function<2> &solution) {
  return std::abs(solution.value({0.3, 0.7}) - std::sin(0.3) * std::cos(1.4));
}

inline void solve_by_gmres(const Expression &extra_source = 0) {
  const auto solution = SpectralSolver<double>({.algorithm = Algorithm::gmres})
                            .solve(manufactured(1, 0, extra_source));
  EXPECT_LT(error_of(solution), 1e-12);
}

/// Large enough for worker threads.
inline void solve_at_length() {
  EXPECT_LT(error_of(SpectralSolver<double>({.size = {500, 500}}).solve(manufactured(0))), 1e-11);
}

inline void find_eigenvalues() {
  Problem problem(unit_square);
  const Expression u = problem.add_unknown("u");
  problem.add_equation(-lap(u) == problem.add_eigenvalue(3) * u);
  problem.add_condition(Edge::all, u == 0);
  EXPECT_NEAR(SpectralSolver<double>().eigenpairs(problem).at(2).value,
              5 * std::numbers::pi * std::numbers::pi, 1e-9);
}

inline void solve_on_patches() {
  Problem problem = Problem::on_union({{0, 2, 0, 1}, {0, 1, 1, 2}});
  const auto [x, y] = problem.variables();
  const Expression u = problem.add_unknown("u");
  problem.add_equation(lap(u) == 0);
  problem.add_condition(Edge::all, u == x * y);
  const auto solution = SpectralSolver<double>().solve(problem);
  EXPECT_NEAR(solution.integral(), 1.75, 1e-12);
  EXPECT_NEAR(solution.along({0, 0.5}, {2, 0.5}).max_norm(), 1, 1e-12);
  EXPECT_TRUE(std::isnan(solution.values_on_grid({1.5}, {1.5})(0, 0)));
  const Scratch scratch;
  write_svg(solution, scratch / "a.svg");
  write_csv(solution, scratch / "a.csv");
  write_vtu(solution, scratch / "a.vtu");
  EXPECT_THAT(contents_of(scratch / "a.csv"), ::testing::HasSubstr("\n0.5,0.5,0.2"));
  EXPECT_THAT(contents_of(scratch / "a.vtu"),
              ::testing::ContainsRegex("NumberOfPoints=\"[0-9]{4,}\" NumberOfCells=\"[0-9]{4,}\""));
}

inline void save_and_load() {
  const Scratch scratch;
  SpectralSolver<double>().solve(manufactured(0, 1)).save(scratch / "a.h5");
  EXPECT_LT(error_of(Solution<double>::load(scratch / "a.h5")), 1e-12);
  const std::filesystem::path cut =
      scratch.write("b.h5", contents_of(scratch / "a.h5").substr(0, 900));
  EXPECT_THROW(Solution<double>::load(cut), ExcInvalidInput);
}

inline void read_parameters() {
  dealii::ParameterHandler problem_entries;
  dealii::ParameterHandler solver_entries;
  ProblemParameters problem;
  SolverParameters solver;
  ProblemParameters::declare_parameters(problem_entries);
  SolverParameters::declare_parameters(solver_entries);
  problem_entries.parse_input_from_string("set Domain = 0, 1.5, 0, 1\n"
                                          "set Equation = lap(u) = -5.0*u\n"
                                          "subsection Conditions\n"
                                          "set Boundary = u = sin(x)*cos(2*y)\n"
                                          "end");
  solver_entries.parse_input_from_string("set Method = FINITE ELEMENT\nset Tolerance = 1.5e-9");
  problem.parse_parameters(problem_entries);
  solver.parse_parameters(solver_entries);
  EXPECT_EQ(solver.spectral.tolerance, 1.5e-9);
  EXPECT_LT(error_of(*solver.make_solver()->compute(problem.problem())), 1e-4);
}

inline void compare_methods() {
  const Comparison comparison =
      compare(manufactured(1), {.degrees = {2}, .maximum_unknowns = 1100});
  std::ostringstream out;
  comparison.write_svg(out);
  comparison.write_table(out);
  comparison.write_json(out);
  comparison.write_csv(out);
  EXPECT_THAT(out.str(), ::testing::HasSubstr("FE_Q(2),1089,"));

  dealii::Triangulation<2> mesh;
  dealii::GridGenerator::hyper_cube(mesh);
  EXPECT_EQ(MeshDomain(mesh).rectangle().right, 1);
  dealii::DoFHandler<2> dofs(mesh);
  dofs.distribute_dofs(dealii::FE_Q<2>(8));
  dealii::Vector<double> vector(dofs.n_dofs());
  interpolate(dofs, *reference_solution(manufactured(0)), vector);
  EXPECT_LT(compare(manufactured(0), dofs, vector).h1, 1e-6);
}

inline void be_refused() {
  const auto [x, y] = Problem(unit_square).variables();
  const double nan = std::numeric_limits<double>::quiet_NaN();
  const SpectralSolver<double> solver;
  for (const Expression &bad : {sqrt(x - 0.5), 1 / Expression(0), log(Expression(-1)), pow(x, nan),
                                exp(Expression(1e6)), y * nan})
    EXPECT_THROW(solver.solve(manufactured(0, 0, bad)), ExcInvalidInput);
  EXPECT_THROW(solver.solve(manufactured(0)).value({nan, 0}), ExcInvalidInput);
  EXPECT_THROW(SpectralSolver<double>({.tolerance = nan}).solve(manufactured(0)), ExcInvalidInput);
}

inline void make_every_call() {
  solve_by_gmres();
  solve_at_length();
  find_eigenvalues();
  solve_on_patches();
  save_and_load();
  read_parameters();
  compare_methods();
  be_refused();
}

} // namespace ultradeal::testing

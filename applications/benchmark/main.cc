// Prints the figures of doc/performance.md. Name sections to run only those.

#include "measurement.h"
#include "stated_problems.h"

#include <ultradeal/comparison.h>

#include "algebra/machine.h"
#include "algebra/random.h"
#include "expression/node.h"
#include "spectral/discretisation/discretisation.h"

#include <deal.II/base/multithread_info.h>
#include <deal.II/base/quadrature_lib.h>
#include <fmt/format.h>

#include <iostream>

namespace {

using namespace ultradeal;
using namespace ultradeal::benchmark;
using Operator = std::function<Expression(const Expression &)>;

const Expression x = internal::variable(0);
const Expression y = internal::variable(1);

const Operator poisson = [](const Expression &e) { return lap(e); };
const Operator variable_helmholtz = [](const Expression &e) {
  return lap(e) + (x * x + pow(y + 1, 2)) * pow(sin(x * (y + 1)), 2) * e;
};
const Operator biharmonic = [](const Expression &e) { return lap(lap(e)); };
const Operator drift = [](const Expression &e) {
  return lap(e) + 10 * diff(e, x) + (5 + y) * diff(e, y);
};

/// The solution has high numerical rank and no symmetry. `order` is half the equation's.
Problem manufactured(const Operator &op, double waves, int order = 1) {
  Problem problem(Rectangle{-1, 1, -1, 1});
  const Expression u = problem.add_unknown("u");
  const Expression exact = sin(waves * x * y + 3 * x) * pow((1 - x * x) * (1 - y * y), order);
  problem.add_equation(op(u) == op(exact));
  problem.add_condition(Edge::all, u == 0);
  if (order == 2)
    problem.add_condition(Edge::all, normal_derivative(u) == 0);
  problem.set_exact_solution(u, exact);
  return problem;
}

void print_solve(const std::string &name, const Problem &problem, std::size_t n,
                 Algorithm algorithm = Algorithm::automatic) {
  Report report;
  double seconds = internal::infinity;
  const double bytes = peak_memory([&] {
    best_time([&] {
      report = SpectralSolver<double>(
                   {.size = {n, n}, .algorithm = algorithm, .accept_unresolved = true})
                   .solve(problem)
                   .report();
      seconds = std::min(seconds, report.seconds);
    });
  });
  std::cout << fmt::format("{:<20}{:>6}  {:<14}{:>6}{:>10.3f}{:>9.1f}{:>8.0f}{:>10.1e}{:>10.1e}",
                           name, n, report.algorithm,
                           report.n_iterations > 0 ? fmt::to_string(report.n_iterations) : "-",
                           seconds, seconds / product_time(n), bytes / 1e6,
                           report.error.value_or(0), report.error_estimate)
            << std::endl;
}

void print_header() {
  std::cout << fmt::format("{:<20}{:>6}  {:<14}{:>6}{:>10}{:>9}{:>8}{:>10}{:>10}\n", "problem", "n",
                           "algorithm", "steps", "seconds", "G", "MB", "error", "estimate");
}

void solves() {
  print_header();
  print_solve("Poisson", manufactured(poisson, 600), 1025);
  print_solve("Helmholtz",
              manufactured([](const Expression &e) { return lap(e) + 250000 * e; }, 600), 1025);
  print_solve("drift", manufactured(drift, 600), 1025);
  print_solve("variable Helmholtz", manufactured(variable_helmholtz, 300), 513);
  print_solve("biharmonic", manufactured(biharmonic, 120, 2), 257);
  print_solve("Poisson", manufactured(poisson, 3000), 4097);

  const auto problem =
      internal::make_linear_problem<double>(manufactured(poisson, 600).data(), {1025, 1025});
  internal::Discretisation<double> factored(problem, {1025, 1025});
  const internal::EdgeData<double> edges{problem.conditions.data(0, 1025),
                                         problem.conditions.data(1, 1025)};
  factored.solve();
  const double seconds =
      best_time([&] { factored.solve(problem.source.series.coefficients, edges); });
  std::cout << fmt::format(
      "A further right side for Poisson at 1025, refined: {:.3f} s, {:.1f} G\n", seconds,
      seconds / product_time(1025));
}

void routes() {
  print_header();
  for (const Algorithm algorithm : {Algorithm::diagonal, Algorithm::schur, Algorithm::qz})
    print_solve("Poisson", manufactured(poisson, 300), 513, algorithm);
  for (const Algorithm algorithm : {Algorithm::gmres, Algorithm::block_banded})
    print_solve("biharmonic", manufactured(biharmonic, 120, 2), 257, algorithm);
}

void steps() {
  print_header();
  for (const std::size_t n : {65, 129, 257, 513})
    print_solve("variable Helmholtz",
                manufactured(variable_helmholtz, 0.4 * static_cast<double>(n)), n,
                Algorithm::gmres);
  for (const std::size_t n : {65, 129, 257, 513})
    print_solve("biharmonic", manufactured(biharmonic, 0.4 * static_cast<double>(n), 2), n,
                Algorithm::gmres);
}

void ordinary() {
  Problem problem(Interval{-1, 1});
  const Expression u = problem.add_unknown("u");
  problem.add_equation(1e-7 * diff(u, x, 2) + x * diff(u, x) + sin(x) * u == 0);
  problem.add_condition(Edge::all, u == 1);
  for (const std::size_t n : {32769, 131073, 524289}) {
    double seconds = 0;
    const double bytes = peak_memory([&] {
      seconds = best_time([&] { SpectralSolver<double>({.size = {n, 0}}).solve(problem); });
    });
    const auto count = static_cast<double>(n);
    std::cout << fmt::format(
        "n = {:>6}: {:.3f} s; {:.1f} microseconds and {:.0f} bytes a coefficient\n", n, seconds,
        1e6 * seconds / count, bytes / count);
  }
}

void print_evaluation(const std::string &name, const Solution<double> &solution) {
  // 250 x 250 cells with 4 x 4 points each.
  const dealii::QGauss<2> rule(4);
  std::vector<dealii::Point<2>> points(rule.size());
  std::vector<double> values(rule.size());
  const double by_cell = best_time([&] {
    for (int row = 0; row < 250; ++row)
      for (int column = 0; column < 250; ++column) {
        for (unsigned int q = 0; q < rule.size(); ++q)
          points[q] = {(column + rule.point(q)[0]) / 125 - 1, (row + rule.point(q)[1]) / 125 - 1};
        solution.value_list(points, values);
      }
  });
  points.resize(1'000'000);
  for (std::int64_t k = 0; k < std::ssize(points); ++k)
    points[k] = {internal::pseudo_random(k, 0), internal::pseudo_random(k, 1)};
  const double scattered = best_time([&] { solution.value_list(points, values); });
  const double singly = best_time([&] {
    std::ranges::transform(points, values.begin(),
                           [&](const auto &p) { return solution.value(p); });
  });
  std::cout << fmt::format("{}, size {}: {:.2f} s cell by cell, {:.2f} s scattered in one list, "
                           "{:.2f} s one at a time\n",
                           name, fmt::join(solution.report().size, " x "), by_cell, scattered,
                           singly);
}

void evaluation() {
  std::cout << "A million points.\n";
  print_evaluation("smooth", SpectralSolver<double>().solve(manufactured(poisson, 10)));
  Problem torsion(Rectangle{-1, 1, -1, 1});
  const Expression u = torsion.add_unknown("u");
  torsion.add_equation(-lap(u) == 1);
  torsion.add_condition(Edge::all, u == 0);
  print_evaluation("torsion", SpectralSolver<double>().solve(torsion));
}

void finite_elements() {
  Problem problem(Rectangle{-1, 1, -1, 1});
  const Expression u = problem.add_unknown("u");
  const Expression exact = exp(x) * sin(3 * y) * cos(5 * x * y);
  problem.add_equation(lap(u) == lap(exact));
  problem.add_condition(Edge::all, u == exact);
  problem.set_exact_solution(u, exact);
  std::map<std::string, ComparisonRow> first;
  for (const ComparisonRow &row : compare(problem).rows)
    if (row.errors.max <= 1e-10)
      first.emplace(row.method, row);
  for (const auto &[method, row] : first)
    std::cout << fmt::format(
        "{:<9} reaches 1e-10 with {:>6} unknowns in {:.4f} s, {:.0f} times the spectral solver's\n",
        method, row.n_unknowns, row.seconds, row.seconds / first.at("spectral").seconds);
}

} // namespace

int main(int argc, char **argv) try {
  const std::vector<std::pair<std::string, void (*)()>> sections{
      {"solves", solves},     {"routes", routes},         {"steps", steps},
      {"ordinary", ordinary}, {"evaluation", evaluation}, {"finite-elements", finite_elements},
      {"examples", examples}, {"coupled", coupled},       {"unions", unions}};
  const std::vector<std::string> chosen(argv + 1, argv + argc);
  for (const std::string &name : chosen)
    if (std::ranges::none_of(sections, [&](const auto &section) { return section.first == name; }))
      throw std::invalid_argument("the sections are solves, routes, steps, ordinary, evaluation, "
                                  "finite-elements, examples, coupled and unions");
  dealii::MultithreadInfo::set_thread_limit(1);
  internal::limit_threads(1);
  std::cout << fmt::format("One thread. G is the time of one n x n dgemm: {:.4f} s at n = 1025.\n",
                           product_time(1025));
  for (const auto &[name, run] : sections)
    if (chosen.empty() || std::ranges::count(chosen, name) > 0) {
      std::cout << "\n== " << name << " ==\n";
      run();
    }
} catch (const std::exception &error) {
  std::cerr << error.what() << '\n';
  return 1;
}

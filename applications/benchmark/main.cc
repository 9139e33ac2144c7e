// Prints the figures of doc/performance.md. Name sections to run only those.

#include "fixed_sizes.h"
#include "measurement.h"
#include "stated_problems.h"

#include <ultradeal/comparison.h>

#include "algebra/random.h"
#include "expression/node.h"

#include <deal.II/base/quadrature_lib.h>
#include <fmt/format.h>

#include <iostream>
#include <ranges>

namespace {

using namespace ultradeal;
using namespace ultradeal::benchmark;
const Expression x = internal::variable(0);
const Expression y = internal::variable(1);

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
  const Expression smooth = sin(10 * x * y + 3 * x) * (1 - x * x) * (1 - y * y);
  for (const auto &[name, source] :
       {std::pair("smooth", lap(smooth)), std::pair("torsion", Expression(-1))}) {
    Problem problem(Rectangle{-1, 1, -1, 1});
    const Expression u = problem.add_unknown("u");
    problem.add_equation(lap(u) == source);
    problem.add_condition(Edge::all, u == 0);
    print_evaluation(name, SpectralSolver<double>().solve(problem));
  }
}

void finite_elements() {
  Problem problem(Rectangle{-1, 1, -1, 1});
  const Expression u = problem.add_unknown("u");
  const Expression exact = exp(x) * sin(3 * y) * cos(5 * x * y);
  problem.add_equation(lap(u) == lap(exact));
  problem.add_condition(Edge::all, u == exact);
  problem.set_exact_solution(u, exact);
  std::cout << "A smooth solution. ";
  compare(problem).write_table(std::cout);
  problem = Problem::on_union({{-1, 0, -1, 1}, {0, 1, 0, 1}});
  const Expression w = problem.add_unknown("u");
  const Expression angle = atan2(-x - y, y - x) + 3 * std::numbers::pi / 4;
  const Expression singular = pow(x * x + y * y, 1. / 3) * sin(2 * angle / 3);
  problem.add_equation(lap(w) == 0);
  problem.add_condition(Edge::all, w == singular);
  problem.set_exact_solution(w, singular);
  std::cout << "\nThe L. ";
  compare(problem, {.degrees = {1, 2, 4, 8}}).write_table(std::cout);
}

/// The problem of deal.II's step-4 in three dimensions, with the multigrid of its step-37.
void step_4() {
  Problem problem(Cuboid(-1, 1, -1, 1, -1, 1));
  const Expression z = problem.variable(2);
  const Expression u = problem.add_unknown("u");
  problem.add_equation(-lap(u) == 4 * (pow(x, 4) + pow(y, 4) + pow(z, 4)));
  problem.add_condition(Edge::all, u == x * x + y * y + z * z);
  compare(problem, {.degrees = {2, 4, 6, 8},
                    .maximum_unknowns = 2'200'000,
                    .spectral = {.tolerance = 1e-11},
                    .finite_element = {.linear_solver = LinearSolver::matrix_free},
                    .adaptivity = {Adaptivity::none}})
      .write_table(std::cout);
}

} // namespace

int main(int argc, char **argv) try {
  const std::vector<std::pair<std::string, void (*)()>> sections{
      {"solves", solves},
      {"routes", routes},
      {"growth", growth},
      {"threads", threads},
      {"scale", scale},
      {"ordinary", ordinary},
      {"evaluation", evaluation},
      {"finite-elements", finite_elements},
      {"examples", examples},
      {"coupled", coupled},
      {"continua", continua},
      {"unions", unions},
      {"meshes", meshes},
      {"nist", nist},
      {"runs", runs},
      {"boxes", boxes},
      {"step-4", step_4}};
  const std::vector<std::string> chosen(argv + 1, argv + argc);
  for (const std::string &name : chosen)
    if (std::ranges::none_of(sections, [&](const auto &section) { return section.first == name; }))
      throw std::invalid_argument(
          fmt::format("the sections are {}", fmt::join(sections | std::views::keys, ", ")));

  use_threads(1);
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

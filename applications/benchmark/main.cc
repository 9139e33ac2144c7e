// Prints the figures of doc/performance.md. Name sections to run only those.

#include "evaluation.h"
#include "fixed_sizes.h"
#include "measurement.h"
#include "stated_problems.h"

#include <ultradeal/comparison.h>

#include "expression/node.h"

#include <fmt/format.h>

#include <iostream>

namespace {

using namespace ultradeal;
using namespace ultradeal::benchmark;
const Expression x = internal::variable(0);
const Expression y = internal::variable(1);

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
      {"further", further},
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
      {"step-4", step_4},
      {"tenfold", tenfold},
      {"patch-threads", patch_threads}};
  const std::vector<std::string> chosen(argv + 1, argv + argc);
  std::vector<std::string> names;
  names.reserve(sections.size());
  for (const auto &section : sections)
    names.push_back(section.first);
  for (const std::string &name : chosen)
    if (std::ranges::count(names, name) == 0)
      throw std::invalid_argument(fmt::format("the sections are {}", fmt::join(names, ", ")));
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

// One program, two solvers: the entry Method in its own parameter file chooses.

#include <ultradeal/parameters.h>

#include <deal.II/base/parameter_acceptor.h>

#include <iostream>

int main(int argc, char **argv) try {
  if (argc != 2)
    throw std::invalid_argument("usage: switch_solver FILE.prm");

  dealii::ParameterAcceptorProxy<ultradeal::SolverParameters> parameters("Heat solver");
  dealii::ParameterAcceptor::initialize(argv[1]);

  ultradeal::Problem problem(ultradeal::Rectangle{0, 2, 0, 1});
  const auto [x, y] = problem.variables();
  const auto u = problem.add_unknown("temperature");
  problem.add_equation(-lap(u) + 5 * diff(u, x) == exp(-40 * (pow(x - 1, 2) + pow(y - 0.5, 2))));
  problem.add_condition(ultradeal::Edge::right, normal_derivative(u) == 0);
  problem.add_condition(ultradeal::Edge::all, u == 0);

  const auto solution = parameters.make_solver()->compute(problem);

  std::cout.precision(12);
  std::cout << solution->report().algorithm << ": temperature " << solution->value({1.25, 0.5})
            << '\n';
} catch (const std::exception &error) {
  std::cerr << error.what() << '\n';
  return 1;
}

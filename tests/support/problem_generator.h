#pragma once

#include "problem/problem_data.h"
#include "support/random.h"
#include "support/random_problems.h"

namespace ultradeal::testing {

/// The parts of a random problem with a known solution. It draws in the order of its statements:
/// the order of a call's arguments is not defined.
class ProblemGenerator {
protected:
  explicit ProblemGenerator(unsigned int seed) : random(seed) {
    length = random.coin() ? 1 : random.power_of_ten(-6, 6);
    amplitude = random.coin() ? 1 : random.power_of_ten(-9, 9);
    s = {x / length, y / length};
    for (double &number : c)
      number = random.real();
  }

  using Fields = std::vector<Expression>;
  using Operator = std::function<Expression(const Fields &)>;

  Expression d(const Expression &e, int axis) const { return length * diff(e, axis == 0 ? x : y); }
  Expression laplacian(const Expression &e) const { return d(d(e, 0), 0) + d(d(e, 1), 1); }

  Expression smooth(double waves = 3) {
    std::array<double, 6> r{};
    for (double &number : r)
      number = random.real();
    return exp(r[0] * s[0] + r[1] * s[1]) *
           sin(waves * (r[2] * s[0] + r[3] * s[1]) + r[4] * s[0] * s[1] + 3 * r[5]);
  }

  Rectangle scaled(double left, double right, double bottom, double top) const {
    return {length * left, length * right, length * bottom, length * top};
  }

  /// A rectangle, or two or three columns of different heights.
  Problem any_domain() {
    std::vector<Rectangle> columns;
    double left = -1;
    for (int count = random.integer(1, 3); count > 0; --count) {
      const double right = left + random.real(0.5, 1.2);
      const double bottom = random.real(-1, -0.3);
      columns.push_back(scaled(left, right, bottom, random.real(0.3, 1)));
      left = right;
    }
    return Problem::on_union(columns);
  }

  void begin(Problem domain, Fields solution) {
    problem = std::move(domain);
    exact = std::move(solution);
    for (const Expression &known : exact) {
      unknowns.push_back(problem.add_unknown("w" + std::to_string(unknowns.size())));
      problem.set_exact_solution(unknowns.back(), known);
    }
  }
  void equation(const Operator &op) { problem.add_equation(op(unknowns) == op(exact)); }
  void condition(Edge edge, const Operator &op) {
    problem.add_condition(edge, op(unknowns) == op(exact));
  }
  void prescribe(Edge edge, std::size_t k) { problem.add_condition(edge, unknowns[k] == exact[k]); }

  Random random;
  const Expression x = internal::variable(0), y = internal::variable(1);
  double length, amplitude;
  /// The variables in units of the length.
  std::array<Expression, 2> s;
  std::array<double, 3> c{};
  Problem problem{Interval{0, 1}};
  Fields unknowns, exact;
};

} // namespace ultradeal::testing

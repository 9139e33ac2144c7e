#pragma once

#include <ultradeal/expression.h>

#include <string>
#include <vector>

namespace ultradeal {

namespace internal {
struct ProblemData;
}

/// [left, right] x [bottom, top].
struct Rectangle {
  double left, right, bottom, top;
};

/// The domain of an ordinary differential equation.
struct Interval {
  double left, right;
};

/// A differential equation with its domain and conditions. It is a value: copies are cheap and
/// independent. A solver checks it, and names what is wrong.
class Problem {
public:
  explicit Problem(const Rectangle &domain, const std::array<std::string, 2> &names = {"x", "y"});
  /// A connected union of rectangles that do not overlap. An Edge then stands for every piece of
  /// the boundary that faces that way.
  static Problem on_union(const std::vector<Rectangle> &rectangles,
                          const std::array<std::string, 2> &names = {"x", "y"});
  explicit Problem(const Interval &domain, const std::string &name = "x");

  /// On an interval, only the first may be used.
  std::array<Expression, 2> variables() const;

  Expression add_unknown(const std::string &name);
  /// Makes this an eigenproblem for the `count` eigenvalues nearest to `shift`, and returns the
  /// eigenvalue. It must appear linearly.
  Expression add_eigenvalue(unsigned int count, std::complex<double> shift = 0);
  /// One for each unknown, in any order.
  void add_equation(const Equation &equation);

  /// An edge may have several conditions.
  void add_condition(Edge edge, const Equation &condition);

  /// For the part of the edge that lies in a rectangle, which may be flat. It replaces the
  /// edge's own conditions there.
  void add_condition(Edge edge, const Rectangle &part, const Equation &condition);
  /// A condition that is written with at() or integral().
  void add_constraint(const Equation &constraint);

  void set_periodic(const Expression &variable);

  /// Where Newton's method starts, if the problem is nonlinear. The default is 0, and if that
  /// fails, the edges' values.
  void set_initial_guess(const Expression &unknown, const Expression &guess);
  /// A number for the report, made of integral(), boundary_integral(), maximum(), minimum() and
  /// value_at(). The spectral solver refines until it meets the tolerance too.
  void add_quantity(const std::string &name, const Expression &quantity);

  /// Points at which the tolerance is to hold, even if they lie close to a singular corner.
  void add_probes(const std::vector<std::array<double, 2>> &points);

  /// Makes a solver report its true error.
  void set_exact_solution(const Expression &unknown, const Expression &exact);

  /// For the library's own use.
  const internal::ProblemData &data() const { return *contents; }

private:
  internal::ProblemData &edit();

  std::shared_ptr<const internal::ProblemData> contents;
};

} // namespace ultradeal

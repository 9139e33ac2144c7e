#include "support/random_problems.h"

#include "expression/node.h"
#include "support/random.h"

#include <functional>

namespace ultradeal::testing {

namespace {

using Operator = std::function<Expression(const Expression &)>;
constexpr Complex i{0, 1};

/// Draws in the order of its statements: the order of a call's arguments is not defined.
class Generator {
public:
  Generator(unsigned int seed, bool is_gentle)
      : random(seed), is_gentle(is_gentle), family(seed % 12), problem(Interval{0, 1}) {
    const double length =
        is_gentle || random.coin() ? random.real(0.5, 2) : random.power_of_ten(-12, 12);
    aspect =
        is_gentle || random.integer(0, 3) > 0 ? random.real(0.6, 1.6) : random.power_of_ten(-3, 3);
    half = {length, length * aspect};
    for (const int axis : {0, 1}) {
      const double distance = is_gentle || random.integer(0, 3) > 0 ? 2 : random.power_of_ten(1, 5);
      middle[axis] = half[axis] * distance * random.real();
      s[axis] = (variable(axis) - middle[axis]) / half[axis];
    }
    const Rectangle box{middle[0] - half[0], middle[0] + half[0], middle[1] - half[1],
                        middle[1] + half[1]};
    problem = family == 10 ? Problem(Interval{box.left, box.right}) : Problem(box);
    u = problem.add_unknown("u");
    amplitude = is_gentle ? 1 : random.power_of_ten(-12, 12);
    weight = is_gentle ? 1 : random.power_of_ten(-12, 12);
    for (double &number : c)
      number = random.real();
    exact = amplitude * draw_solution();
  }

  RandomProblem finish() {
    const std::string name = state();
    problem.set_exact_solution(u, exact);
    return {name, problem};
  }

private:
  Expression draw_solution() {
    std::array<double, 8> r{};
    for (double &number : r)
      number = random.real();
    const Expression t = family == 10 ? Expression(0.3) : s[1];
    Expression smooth = exp(r[0] * s[0] + r[1] * t) *
                        sin(3 * r[2] * s[0] + 3 * r[3] * t + 2 * r[4] * s[0] * t + r[5]);
    const Expression square =
        pow(s[0] - 0.8 * r[6], 2) + (family == 10 ? Expression(0) : pow(t - 0.8 * r[7], 2));
    const int kind = is_gentle ? 0 : random.integer(0, 5);
    const double sharpness = random.power_of_ten(1, family == 10 ? 6 : 3);
    const double height = random.power_of_ten(-8, 1);
    switch (kind) {
    case 1:
      return smooth + height * exp(-sharpness * square);
    case 2:
      return smooth + exp(std::min(sharpness, 1e4) * (s[0] - 1)) * cos(t);
    case 3:
      return smooth * cos(2 * std::sqrt(sharpness) * (s[0] + r[6] * t));
    case 4:
      return 1 / (1 + std::sqrt(sharpness) * square);
    default:
      return smooth;
    }
  }

  /// A derivative on [-1, 1]^2.
  Expression d(const Expression &e, unsigned int in_x, unsigned int in_y = 0) const {
    return std::pow(half[0], in_x) * std::pow(half[1], in_y) *
           diff(diff(e, variable(0), in_x), variable(1), in_y);
  }

  /// A Laplacian in the rectangle's own shape.
  Expression laplacian(const Expression &e) const {
    return d(e, 2) + d(e, 0, 2) / (aspect * aspect);
  }

  void equation(const Operator &op) { problem.add_equation(weight * op(u) == weight * op(exact)); }
  void condition(Edge edge, const Operator &op) { problem.add_condition(edge, op(u) == op(exact)); }
  void dirichlet(Edge edge) { problem.add_condition(edge, u == exact); }

  /// Dirichlet, Neumann or Robin.
  void any_condition(Edge edge) {
    const int kind = random.integer(0, 2);
    const double transfer = kind == 1 ? 0 : random.real(0.2, 5);
    if (kind == 0)
      dirichlet(edge);
    else
      condition(edge, [&](const Expression &e) {
        return half[static_cast<int>(edge) / 2] * normal_derivative(e) + transfer * e;
      });
  }

  void elliptic(const Operator &op) {
    equation(op);
    dirichlet(Edge::left);
    for (const Edge edge : {Edge::right, Edge::bottom, Edge::top})
      any_condition(edge);
  }

  void evolution(const Operator &op) {
    equation(op);
    any_condition(Edge::left);
    any_condition(Edge::right);
    dirichlet(Edge::bottom);
  }

  /// Im(z^k log z) is harmonic, and a polynomial on the two edges that meet at z = 0.
  void singular_corner() {
    const int k = 2 * random.integer(1, 2);
    const double top = std::clamp(aspect, 0.2, 5.);
    problem = Problem(Rectangle{0, half[0], 0, top * half[0]});
    u = problem.add_unknown("u");
    const Expression z = (variable(0) + i * variable(1)) / half[0];
    exact = amplitude * if_else(abs(z) > 0, imag(pow(z, k) * log(z)), 0);
    problem.add_equation(lap(u) == 0);
    problem.add_condition(Edge::bottom, u == 0);
    problem.add_condition(Edge::left,
                          u == amplitude * std::acos(0.) * real(pow(i * variable(1) / half[0], k)));
    dirichlet(Edge::all);
  }

  std::string state() {
    using E = const Expression &;
    const double strength = is_gentle ? 2 : random.power_of_ten(0, 3);
    switch (family) {
    case 0:
      elliptic([&](E e) { return laplacian(e); });
      return "Poisson";
    case 1:
      elliptic([&](E e) { return laplacian(e) + (is_gentle ? -strength : strength) * e; });
      return "Helmholtz";
    case 2:
      equation([&](E e) {
        return laplacian(e) + std::sqrt(strength) *
                                  (c[0] * d(e, 1) + (c[1] + c[2] * s[1] / 4) * d(e, 0, 1) / aspect);
      });
      dirichlet(Edge::all);
      return "convection";
    case 3:
      elliptic([&](E e) {
        const Expression a = 1.3 + sin(2 * c[0] * s[0] * s[1] + c[1] * s[0]);
        return half[0] * half[0] * div(a * grad(e)) - exp(c[2] * s[0] * s[1]) * e;
      });
      return "variable coefficients";
    case 4:
      equation([&](E e) { return laplacian(e) + c[0] * d(e, 1, 1) / aspect + i * c[1] * e; });
      dirichlet(Edge::all);
      return "mixed derivative, complex";
    case 5:
      equation([&](E e) { return laplacian(laplacian(e)); });
      dirichlet(Edge::all);
      condition(Edge::all, [](E e) { return normal_derivative(e); });
      return "biharmonic";
    case 6:
      evolution([&](E e) { return d(e, 0, 1) - (2 + c[0] * s[0]) / strength * d(e, 2); });
      return "heat";
    case 7:
      evolution([&](E e) { return d(e, 0, 2) - (2 + c[0]) * d(e, 2) + (1 + c[1]) * e; });
      condition(Edge::bottom, [&](E e) { return d(e, 0, 1); });
      return "wave";
    case 8:
      evolution(
          [&](E e) { return i * d(e, 0, 1) + d(e, 2) / strength - 3 * c[0] * s[0] * s[0] * e; });
      return "Schrodinger";
    case 9:
      equation([&](E e) {
        return d(e, 0, 1) + (1.5 + c[0] * s[0] * (c[1] > 0 ? s[1] : 1)) * d(e, 1) + c[2] * e;
      });
      dirichlet(Edge::left);
      dirichlet(Edge::bottom);
      return "transport";
    case 10:
      equation([&](E e) {
        return d(e, 2) / strength + c[0] * sin(s[0]) * d(e, 1) - (2 + cos(3 * s[0])) * e;
      });
      any_condition(Edge::left);
      any_condition(Edge::right);
      return "ordinary";
    default:
      if (is_gentle) {
        equation([&](E e) { return d(e, 0, 1) + (1 + c[0] / 2) * d(e, 3); });
        for (const Edge edge : {Edge::left, Edge::right, Edge::bottom})
          dirichlet(edge);
        condition(Edge::right, [&](E e) { return d(e, 1); });
        return "third order";
      }
      singular_corner();
      return "singular corner";
    }
  }

  Random random;
  bool is_gentle;
  unsigned int family;
  Problem problem;
  std::array<double, 2> half{}, middle{};
  std::array<double, 3> c{};
  double aspect, amplitude, weight;
  /// The variables, mapped to [-1, 1].
  std::array<Expression, 2> s;
  Expression u, exact;
};

} // namespace

RandomProblem random_problem(unsigned int seed, bool is_gentle) {
  return Generator(seed, is_gentle).finish();
}

} // namespace ultradeal::testing

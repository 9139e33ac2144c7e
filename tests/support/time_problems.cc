#include "support/problem_generator.h"
#include "support/random_problems.h"

#include <numbers>

namespace ultradeal::testing {

namespace {

class TimeGenerator : ProblemGenerator {
public:
  explicit TimeGenerator(unsigned int seed)
      : ProblemGenerator(seed), duration(random.coin() ? 1 : random.power_of_ten(-6, 6)) {}

  RandomProblem draw(unsigned int number) {
    using Family = std::pair<const char *, void (TimeGenerator::*)()>;
    const std::array<Family, n_time_families> families{
        {{"rod", &TimeGenerator::rod},
         {"plate", &TimeGenerator::plate},
         {"membrane", &TimeGenerator::membrane},
         {"cubic Schrodinger", &TimeGenerator::schrodinger},
         {"Korteweg-de Vries", &TimeGenerator::dispersive},
         {"reactions", &TimeGenerator::reactions},
         {"flow", &TimeGenerator::flow},
         {"stiff kinetics", &TimeGenerator::kinetics},
         {"torus", &TimeGenerator::torus},
         {"beam", &TimeGenerator::beam},
         {"curved plate", &TimeGenerator::curved},
         {"steady channel", &TimeGenerator::channel}}};
    const auto [name, make] = families.at(number % n_time_families);
    (this->*make)();
    return {name, problem};
  }

private:
  Expression rate(const Expression &e) const { return duration * diff(e, t); }
  Problem interval() const { return Problem(Interval{-length, length}); }
  Problem square() const { return Problem(scaled(-1, 1, -1, 1)); }

  /// In the variables given, and in the time unless the problem is steady.
  Expression moving(const Expression &first, const Expression &second = 0, bool is_steady = false) {
    std::array<double, 6> r{};
    for (double &number : r)
      number = random.real();
    const Expression clock = is_steady ? 0 : t / duration;
    return exp(r[0] * first - r[1] * r[1] * clock) *
           sin(2 * r[2] * first + 2 * r[3] * second + 6 * r[4] * clock + 3 * r[5]);
  }
  Expression round(int axis) const { return sin(std::numbers::pi * s.at(axis) + c[axis]); }

  /// The unknowns have these orders in time.
  void start(Problem domain, Fields solution, const std::vector<unsigned int> &orders) {
    domain.add_time(0, duration);
    begin(std::move(domain), std::move(solution));
    for (std::size_t k = 0; k < orders.size(); ++k)
      for (unsigned int order = 0; order < orders[k]; ++order)
        problem.add_initial_condition(diff(unknowns[k], t, order) == diff(exact[k], t, order));
  }

  void rod() {
    start(interval(), {amplitude * moving(s[0])}, {1});
    equation([&](const Fields &w) {
      return rate(w[0]) - d((1.2 + c[0] * sin(s[0] + t / duration)) * d(w[0], 0), 0) +
             4 * c[1] * d(w[0], 0) + 3 * c[2] * w[0];
    });
    prescribe(Edge::left, 0);
    condition(Edge::right, [&](const Fields &w) { return d(w[0], 0) + 2 * w[0]; });
  }

  void plate() {
    Problem domain = any_domain();
    start(std::move(domain), {amplitude * moving(s[0], s[1])}, {1});
    equation([&](const Fields &w) { return rate(w[0]) - (1.1 + c[0]) * laplacian(w[0]); });
    prescribe(Edge::all, 0);
  }

  void membrane() {
    start(square(), {amplitude * moving(s[0], s[1])}, {2});
    equation([&](const Fields &w) {
      return rate(rate(w[0])) + c[1] * c[1] * rate(w[0]) - (2 + c[0]) * laplacian(w[0]);
    });
    prescribe(Edge::all, 0);
  }

  void schrodinger() {
    const Expression real_part = moving(s[0]);
    start(interval(), {amplitude * (real_part + Complex(0, 1) * moving(s[0]))}, {1});
    equation([&](const Fields &w) {
      return Complex(0, 1) * rate(w[0]) + 0.3 * d(d(w[0], 0), 0) +
             c[0] * pow(abs(w[0] / amplitude), 2) * w[0];
    });
    prescribe(Edge::all, 0);
  }

  void dispersive() {
    start(interval(), {amplitude * moving(round(0))}, {1});
    equation([&](const Fields &w) {
      return rate(w[0]) + w[0] / amplitude * d(w[0], 0) + 0.02 * d(d(d(w[0], 0), 0), 0);
    });
    problem.set_periodic(x);
  }

  void reactions() {
    const Expression first = moving(s[0]);
    start(interval(), {amplitude * first, moving(s[0])}, {1, 1});
    equation(
        [&](const Fields &w) { return rate(w[0]) - 0.05 * d(d(w[0], 0), 0) + w[0] * w[1] * w[1]; });
    equation([&](const Fields &w) {
      return rate(w[1]) - d(d(w[1], 0), 0) - c[0] * w[0] / amplitude * w[1];
    });
    prescribe(Edge::all, 0);
    condition(Edge::all, [&](const Fields &w) { return d(w[1], 0); });
  }

  void flow() {
    const Expression stream = moving(round(0) / 2, s[1]);
    start(square(), {d(stream, 1), -d(stream, 0), amplitude * moving(round(0), s[1])}, {1, 1});
    for (const int axis : {0, 1})
      equation([&](const Fields &w) {
        return rate(w[axis]) + (w[0] * d(w[axis], 0) + w[1] * d(w[axis], 1)) / 4 +
               d(w[2], axis) / amplitude - 0.3 * laplacian(w[axis]);
      });
    equation([&](const Fields &w) { return d(w[0], 0) + d(w[1], 1); });
    problem.set_periodic(x);
    prescribe(Edge::all, 0);
    prescribe(Edge::all, 1);
  }

  void kinetics() {
    const Expression clock = x / duration;
    const double stiffness = random.power_of_ten(0, 7);
    begin(Problem(Interval{0, duration}, "t"),
          {amplitude * (2 + sin(20 * c[0] * clock)), exp(c[1] * clock) * cos(9 * clock)});
    equation([&](const Fields &w) {
      return duration * diff(w[0], x) + stiffness * w[0] * (w[0] / amplitude + w[1] / 4);
    });
    equation([&](const Fields &w) { return duration * diff(w[1], x) + w[1] * w[0] / amplitude; });
    prescribe(Edge::left, 0);
    prescribe(Edge::left, 1);
  }

  void torus() {
    start(square(), {amplitude * moving(round(0), round(1))}, {1});
    equation([&](const Fields &w) {
      return rate(w[0]) - 0.1 * laplacian(w[0]) + c[2] * d(w[0], 1) +
             w[0] * pow(w[0] / amplitude, 2);
    });
    problem.set_periodic(x);
    problem.set_periodic(y);
  }

  void beam() {
    start(interval(), {amplitude * moving(s[0])}, {2});
    equation(
        [&](const Fields &w) { return rate(rate(w[0])) + 0.1 * d(d(d(d(w[0], 0), 0), 0), 0); });
    prescribe(Edge::all, 0);
    condition(Edge::all, [&](const Fields &w) { return d(w[0], 0); });
  }

  void curved() {
    const auto limits = [&](const Expression &, const Expression &) {
      return std::array<Expression, 4>{-length, length, 0, length * (1 + 0.3 * c[0] * sin(s[0]))};
    };
    start(Problem::between(limits), {amplitude * moving(s[0], s[1])}, {1});
    equation([&](const Fields &w) { return rate(w[0]) - laplacian(w[0]); });
    prescribe(Edge::all, 0);
  }

  void channel() {
    begin(square(), {amplitude * moving(round(0), s[1], true)});
    equation([&](const Fields &w) {
      return w[0] * (1 + c[1] * c[1] * pow(w[0] / amplitude, 2)) -
             d((2 + round(0)) * d(w[0], 0), 0) - d(d(w[0], 1), 1);
    });
    problem.set_periodic(x);
    prescribe(Edge::all, 0);
  }

  double duration;
  const Expression t = time_variable();
};

} // namespace

RandomProblem random_time_problem(unsigned int seed) {
  return TimeGenerator(seed).draw(seed);
}

} // namespace ultradeal::testing

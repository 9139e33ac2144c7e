#include "support/problem_generator.h"
#include "support/random_problems.h"

#include <numbers>

namespace ultradeal::testing {
namespace {

class BoxGenerator : ProblemGenerator {
public:
  explicit BoxGenerator(unsigned int seed)
      : ProblemGenerator(seed), place{s[0], s[1], internal::variable(2) / length} {
    for (double &side : sides)
      side = random.real(0.5, 1.5);
  }

  RandomProblem draw(unsigned int number) {
    using Family = std::pair<const char *, void (BoxGenerator::*)()>;
    const std::array<Family, n_box_families> families{
        {{"separable", &BoxGenerator::separable},
         {"variable coefficients", &BoxGenerator::varying},
         {"acoustics", &BoxGenerator::acoustics},
         {"solid", &BoxGenerator::solid},
         {"Stokes flow", &BoxGenerator::flow},
         {"nonlinear", &BoxGenerator::nonlinear},
         {"modes", &BoxGenerator::modes},
         {"layered material", &BoxGenerator::layered},
         {"period", &BoxGenerator::periodic},
         {"run", &BoxGenerator::run},
         {"singular edge", &BoxGenerator::edge},
         {"layer or peak", &BoxGenerator::layer},
         {"point source", &BoxGenerator::source}}};
    const auto [name, make] = families.at(number % n_box_families);
    (this->*make)();
    return {name, problem, eigenvalues};
  }

private:
  Problem box() const {
    return Problem(Cuboid(0, length * sides[0], 0, length * sides[1], 0, length * sides[2]));
  }

  Expression wave(const Expression &first) {
    std::array<double, 7> r{};
    for (double &number : r)
      number = random.real();
    return exp(r[0] * first + r[1] * place[2]) *
           sin(3 * (r[2] * first + r[3] * place[1] + r[4] * place[2]) + r[5] * first * place[1] +
               3 * r[6]);
  }
  Expression wave() { return wave(place[0]); }
  Expression diffusion(const Expression &e, const Expression &k = 1) const {
    return -length * length * div(k * grad(e));
  }

  /// Values on the left, and any kind elsewhere.
  void any_conditions() {
    prescribe(Edge::left, 0);
    for (const Edge face : {Edge::right, Edge::bottom, Edge::top, Edge::back, Edge::front})
      if (const int kind = random.integer(0, 2); kind == 0)
        prescribe(face, 0);
      else
        condition(face, [&](const Fields &w) {
          return length * normal_derivative(w[0]) + (kind - 1) * 2 * w[0];
        });
  }

  void separable() {
    sides[1] *= random.power_of_ten(-1.5, 0);
    begin(box(), {amplitude * wave()});
    equation([&](const Fields &w) { return diffusion(w[0]) + c[0] * w[0]; });
    any_conditions();
  }

  void varying() {
    begin(box(), {amplitude * wave()});
    equation([&](const Fields &w) {
      return diffusion(w[0], 1.3 + sin(2 * c[0] * place[0] * place[1] + place[2])) +
             4 * c[1] * place[2] * d(w[0], 0) + w[0];
    });
    any_conditions();
  }

  void acoustics() {
    const Complex k(0, random.real(3, 20));
    begin(box(), {amplitude * exp(k * (0.6 * place[0] + 0.8 * place[2])) * wave()});
    equation([&](const Fields &w) { return diffusion(w[0]) + k * k * w[0]; });
    condition(Edge::all,
              [&](const Fields &w) { return length * normal_derivative(w[0]) - k * w[0]; });
  }

  void solid() {
    Fields fields;
    while (fields.size() < 3)
      fields.push_back(amplitude * wave());
    begin(box(), fields);
    const double modulus = random.power_of_ten(0, 11);
    const auto stress = [&](const Fields &w) {
      const VectorExpression displacement{{w[0], w[1]}, w[2]};
      return modulus * (2 * sym(grad(displacement)) + (2 + c[0]) * div(displacement) * identity);
    };
    for (const unsigned int k : {0, 1, 2}) {
      equation([&](const Fields &w) { return -div(stress(w))[k]; });
      prescribe(Edge::all, k);
      condition(Edge::front, [&](const Fields &w) { return stress(w)[k][2]; });
    }
  }

  void flow() {
    const Expression first = wave();
    const VectorExpression velocity = length * curl_3d({{first, wave()}, 0});
    begin(box(), {velocity[0], velocity[1], velocity[2], amplitude * wave()});
    for (const unsigned int k : {0, 1, 2}) {
      equation(
          [&](const Fields &w) { return diffusion(w[k]) + length * grad(w[3])[k] / amplitude; });
      prescribe(Edge::all, k);
    }
    equation([&](const Fields &w) { return div(VectorExpression{{w[0], w[1]}, w[2]}); });
  }

  void nonlinear() {
    begin(box(), {amplitude * wave() / 3});
    equation([&](const Fields &w) {
      return diffusion(w[0], 1 + pow(w[0] / amplitude, 2)) + w[0] * pow(w[0] / amplitude, 2);
    });
    prescribe(Edge::all, 0);
  }

  void modes() {
    problem = box();
    const Expression u = problem.add_unknown("u");
    problem.add_equation(diffusion(u) == problem.add_eigenvalue(4) * u);
    problem.add_condition(Edge::all, u == 0);
    problem.add_condition(Edge::front, natural);
    for (int k = 0; k < 64; ++k) {
      const std::array numbers{k % 4, k / 4 % 4, k / 16};
      eigenvalues.push_back(std::pow(std::numbers::pi * std::hypot((numbers[0] + 1) / sides[0],
                                                                   (numbers[1] + 1) / sides[1],
                                                                   (numbers[2] + 0.5) / sides[2]),
                                     2));
    }
    std::ranges::sort(eigenvalues);
    eigenvalues.resize(4);
  }

  /// A potential whose slope jumps so that its flux does not.
  void layered() {
    const Expression depth = place[0] - sides[0] * (0.5 + 0.3 * c[0]);
    const double contrast = random.power_of_ten(-3, 3);
    const Expression k = if_else(depth < 0, 1, contrast);
    begin(box(), {amplitude * cos(3 * place[1]) * cos(4 * place[2]) *
                  (cosh(5 * depth) + sinh(5 * depth) / k)});
    problem.add_equation(diffusion(unknowns[0], k) == 0);
    prescribe(Edge::all, 0);
  }

  void periodic() {
    begin(box(), {amplitude * wave(sin(2 * std::numbers::pi * place[0] / sides[0] + c[0]) / 2)});
    equation([&](const Fields &w) { return diffusion(w[0]) + 3 * c[1] * d(w[0], 0); });
    problem.set_periodic(x);
    prescribe(Edge::all, 0);
  }

  void run() {
    Problem domain = box();
    const Expression t = domain.add_time(0, 1);
    const unsigned int order = random.integer(1, 2);
    begin(domain, {amplitude * wave(place[0] - c[0] * t)});
    for (unsigned int k = 0; k < order; ++k)
      problem.add_initial_condition(diff(unknowns[0] - exact[0], t, k) == 0);
    equation([&](const Fields &w) { return diff(w[0], t, order) + diffusion(w[0]); });
    prescribe(Edge::all, 0);
  }

  /// With the exponent 0, the data jump along the edge.
  void edge() {
    const double exponent = random.coin() ? 0 : random.real(0.4, 1.6);
    const Expression angle = atan2(place[1], place[0]);
    begin(box(), {amplitude * (1 + c[0] * place[2]) *
                  (exponent == 0 ? angle
                                 : pow(place[0] * place[0] + place[1] * place[1], exponent / 2) *
                                       sin(exponent * angle))});
    problem.add_equation(lap(unknowns[0]) == 0);
    prescribe(Edge::all, 0);
  }

  void layer() {
    const double sharpness = random.power_of_ten(1, 3);
    const Expression feature =
        random.coin() ? exp(-sharpness * place[2])
                      : random.power_of_ten(-4, 0) * exp(-sharpness * squared_distance());
    begin(box(), {amplitude * (wave() + feature)});
    equation([&](const Fields &w) { return diffusion(w[0]); });
    prescribe(Edge::all, 0);
  }

  Expression offset(int axis) const {
    return place.at(axis) - sides.at(axis) * (0.5 + 0.3 * c.at(axis));
  }
  Expression squared_distance() const {
    return pow(offset(0), 2) + pow(offset(1), 2) + pow(offset(2), 2);
  }

  void source() {
    begin(box(), {amplitude / sqrt(squared_distance())});
    problem.add_equation(diffusion(unknowns[0]) == 4 * std::numbers::pi * amplitude *
                                                       delta(offset(0)) * delta(offset(1)) *
                                                       delta(offset(2)));
    prescribe(Edge::all, 0);
  }

  /// The variables and the sides, in units of the length.
  std::array<Expression, 3> place;
  std::array<double, 3> sides{};
  std::vector<double> eigenvalues;
};

} // namespace

RandomProblem random_box_problem(unsigned int seed) {
  return BoxGenerator(seed).draw(seed);
}

} // namespace ultradeal::testing

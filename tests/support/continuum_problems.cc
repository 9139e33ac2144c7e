#include "support/continua.h"
#include "support/problem_generator.h"

namespace ultradeal::testing {
namespace {

class ContinuumGenerator : ProblemGenerator {
public:
  explicit ContinuumGenerator(unsigned int seed)
      : ProblemGenerator(seed), family(seed % n_continuum_families) {
    modulus = random.coin() ? 1 : random.power_of_ten(-5, 21);
  }

  RandomProblem draw() {
    switch (family) {
    case 0:
      return free_body();
    case 1:
      return rubber();
    case 2:
      return notch();
    case 3:
      return cantilever_plate();
    case 4:
      return convection();
    default:
      return darcy();
    }
  }

private:
  using Stress = std::function<TensorExpression(const Fields &)>;

  static VectorExpression first_two(const Fields &w) { return vector_of(w[0], w[1]); }

  VectorExpression smooth_vector(double waves = 3) {
    const Expression first = smooth(waves);
    return amplitude * vector_of(first, smooth(waves));
  }

  /// The stress of the exact solution is a prestress, so that its tractions are natural conditions.
  void balance(const Stress &stress,
               const std::function<VectorExpression(const Fields &)> &force = {}) {
    problem.add_equation(div(stress(unknowns) - stress(exact)) ==
                         (force ? force(exact) - force(unknowns) : VectorExpression()));
  }

  /// The left edge is held, and each other is held, sliding or loaded. One at least is loaded.
  void mixed_edges() {
    const int loaded = random.integer(1, 3);
    for (int edge = 0; edge < 4; ++edge) {
      const int kind = edge == 0 ? 0 : (edge == loaded ? 2 : random.integer(0, 2));
      for (const int k : {0, 1})
        if (kind == 0 || (kind == 1 && k == edge / 2))
          prescribe(static_cast<Edge>(edge), k);
      problem.add_condition(static_cast<Edge>(edge), natural);
    }
  }

  RandomProblem free_body() {
    const VectorExpression displacement = smooth_vector();
    begin(any_domain(), {displacement[0], displacement[1]});
    const Expression stiffness =
        modulus * if_else(s[1] < 0.2 * c[0], random.power_of_ten(-2, 2), 1);
    balance(
        [&](const Fields &w) { return hooke(first_two(w), stiffness, (2 + c[1]) * stiffness); });
    problem.add_condition(Edge::all, natural);
    const VectorExpression gap = first_two(unknowns) - displacement;
    for (const Expression &moment : {gap[0], gap[1], s[0] * gap[1] - s[1] * gap[0]})
      problem.add_constraint(integral(moment) == 0);
    return {"free body", problem};
  }

  RandomProblem rubber() {
    const double ratio = random.power_of_ten(1, 7);
    const VectorExpression solenoidal = amplitude * length * curl(smooth());
    const VectorExpression swelling = smooth_vector() / ratio;
    const VectorExpression displacement = solenoidal + swelling;
    begin(any_domain(), {displacement[0], displacement[1], -ratio * modulus * div(swelling)});
    balance([&](const Fields &w) { return hooke(first_two(w), modulus, 0) - w[2] * identity; });
    problem.add_equation(div(first_two(unknowns)) + unknowns[2] / (ratio * modulus) == 0);
    mixed_edges();
    return {"nearly incompressible", problem};
  }

  /// The symmetric mode of a free notch with the angle pi / 2: M. L. Williams, J. Appl. Mech. 19
  /// (1952).
  RandomProblem notch() {
    constexpr double power = 0.544483736782464;
    constexpr double half_angle = 0.75 * pi;
    const double lame = random.power_of_ten(-1, 1);
    const double kappa = (lame + 3) / (lame + 1);
    const double q = -std::cos((power - 1) * half_angle) / std::cos((power + 1) * half_angle);
    // The bisector of the three quadrants points along (-1, 1).
    const VectorExpression along = vector_of(-1, 1) / std::sqrt(2);
    const VectorExpression across = vector_of(-1, -1) / std::sqrt(2);
    const VectorExpression place = vector_of(s[0], s[1]);
    const Expression angle = atan2(across * place, along * place);
    const VectorExpression singular =
        amplitude * pow(place * place, power / 2) *
        (((kappa - q * (power + 1)) * cos(power * angle) - power * cos((power - 2) * angle)) *
             along +
         ((kappa + q * (power + 1)) * sin(power * angle) + power * sin((power - 2) * angle)) *
             across);
    const VectorExpression regular = smooth_vector();
    const VectorExpression displacement = random.power_of_ten(-2, 0) * singular + regular;
    const double reach = random.real(0.3, 3);
    begin(Problem::on_union({scaled(-0.8, reach, 0, 1), scaled(-0.8, 0, -1, 0)}),
          {displacement[0], displacement[1]});
    problem.add_equation(div(hooke(first_two(unknowns) - regular, modulus, lame * modulus)) == 0);
    for (const int k : {0, 1})
      prescribe(Edge::all, k);
    problem.add_condition(Edge::bottom, scaled(0, reach, 0, 0), natural);
    problem.add_condition(Edge::right, scaled(0, 0, -1, 0), natural);
    return {"notch", problem};
  }

  RandomProblem cantilever_plate() {
    // Its twist is zero at each corner, as a free corner demands.
    const double width = random.real(0.3, 2);
    const Expression bubble = s[1] * (1 - s[1] / width);
    const Expression bending = sin(3 * c[0] * s[0] + 1) + exp(c[1] * s[1]);
    begin(Problem(scaled(0, 1, 0, width)),
          {amplitude * (bending + 4 * bubble * bubble * smooth())});
    const double poisson = random.real(0, 0.45);
    const Expression gap = unknowns[0] - exact[0];
    problem.add_equation(div(div(modulus * (2 + c[2] * s[0]) * bending_moments(gap, poisson))) ==
                         0);
    problem.add_condition(Edge::all, natural);
    prescribe(Edge::left, 0);
    problem.add_condition(Edge::left, normal_derivative(gap) == 0);
    if (random.coin()) {
      prescribe(Edge::bottom, 0);
      problem.add_condition(Edge::bottom, natural);
    }
    return {"plate with free corners", problem};
  }

  RandomProblem convection() {
    const VectorExpression velocity = amplitude * length * curl(smooth(2)) / 3;
    const double warmth = random.power_of_ten(-6, 6);
    const Expression pressure = random.integer(0, 3) * modulus * amplitude / length * smooth(2);
    begin(any_domain(), {velocity[0], velocity[1], pressure, warmth * smooth()});
    const double buoyancy = random.real(0, 3) * modulus * amplitude / (warmth * length * length);
    balance(
        [&](const Fields &w) {
          return hooke(first_two(w), modulus * exp(c[0] * w[3] / warmth / 4), 0) - w[2] * identity;
        },
        [&](const Fields &w) { return vector_of(0, buoyancy * w[3]); });
    problem.add_equation(div(first_two(unknowns)) == 0);
    equation([&](const Fields &w) {
      return first_two(w) * grad(w[3]) - 2 * amplitude * length * lap(w[3]);
    });
    mixed_edges();
    for (int edge = 0; edge < 4; ++edge)
      prescribe(static_cast<Edge>(edge), 3);
    return {"convection", problem};
  }

  RandomProblem darcy() {
    const Expression pressure = amplitude * smooth();
    const Expression mobility = exp(2 * smooth(1)) / modulus;
    const VectorExpression flux = -mobility * grad(pressure);
    begin(any_domain(), {flux[0], flux[1], pressure});
    problem.add_equation(first_two(unknowns) == -mobility * grad(unknowns[2]));
    problem.add_equation(div(first_two(unknowns) - flux) == 0);
    problem.add_condition(Edge::all, natural);
    prescribe(static_cast<Edge>(random.integer(0, 3)), 2);
    return {"Darcy", problem};
  }

  unsigned int family;
  double modulus;
};

} // namespace

RandomProblem random_continuum_problem(unsigned int seed) {
  return ContinuumGenerator(seed).draw();
}

} // namespace ultradeal::testing

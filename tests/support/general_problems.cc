#include "support/problem_generator.h"

#include <numbers>

namespace ultradeal::testing {
namespace {

using std::numbers::pi;

class GeneralGenerator : ProblemGenerator {
public:
  explicit GeneralGenerator(unsigned int seed)
      : ProblemGenerator(seed), family(seed % n_general_families) {}

  RandomProblem draw() {
    switch (family) {
    case 0:
      return elasticity();
    case 1:
      return flow();
    case 2:
      return nonlinear_diffusion();
    case 3:
      return evolution();
    case 4:
      return ordinary_system();
    case 5:
      return modes();
    case 6:
      return plate();
    case 7:
      return periodic_channel();
    case 8:
    case 9:
      return corner();
    case 10:
      return checkerboard();
    case 11:
      return jump();
    case 12:
      return layers();
    case 13:
      return point_source();
    case 14:
      return local_feature();
    default:
      return axis();
    }
  }

private:
  /// Each edge but the left is held, loaded or sliding.
  void solid_edges(const std::function<Expression(const Fields &, int, int)> &stress) {
    for (int edge = 0; edge < 4; ++edge) {
      const int kind = edge == 0 ? 0 : random.integer(0, 2);
      for (const int a : {0, 1})
        if (kind == 0 || (kind == 2 && a == edge / 2))
          prescribe(static_cast<Edge>(edge), a);
        else
          condition(static_cast<Edge>(edge),
                    [&](const Fields &w) { return stress(w, a, edge / 2); });
    }
  }

  RandomProblem elasticity() {
    const Expression first = smooth();
    const Fields solution{amplitude * first, amplitude * smooth()};
    begin(any_domain(), solution);
    const double lame = random.power_of_ten(-1, 1.5);
    const auto stress = [&](const Fields &w, int a, int b) {
      return (2 + c[0] * sin(s[0])) * (d(w[a], b) + d(w[b], a)) +
             (a == b ? lame : 0) * (d(w[0], 0) + d(w[1], 1));
    };
    for (const int a : {0, 1})
      equation([&](const Fields &w) { return d(stress(w, a, 0), 0) + d(stress(w, a, 1), 1); });
    solid_edges(stress);
    return {"elasticity", problem};
  }

  RandomProblem flow() {
    const Expression stream = smooth(2) / 3;
    const Fields solution{d(stream, 1), -d(stream, 0), smooth(2)};
    begin(any_domain(), solution);
    const double inertia = random.coin() ? 0 : random.real(0, 0.5);
    const auto stress = [&](const Fields &w, int a, int b) {
      return d(w[a], b) + d(w[b], a) - (a == b ? w[2] : 0);
    };
    for (const int a : {0, 1})
      equation([&](const Fields &w) {
        return inertia * (w[0] * d(w[a], 0) + w[1] * d(w[a], 1)) - d(stress(w, a, 0), 0) -
               d(stress(w, a, 1), 1);
      });
    problem.add_equation(d(unknowns[0], 0) + d(unknowns[1], 1) == 0);
    solid_edges(stress);
    return {"Stokes and Navier-Stokes", problem};
  }

  /// Both forms are monotone, so the solution is unique.
  RandomProblem nonlinear_diffusion() {
    const Fields solution{amplitude * smooth() / 2};
    begin(any_domain(), solution);
    const bool has_divergence = random.coin();
    equation([&](const Fields &fields) {
      const Expression w = fields[0] / amplitude;
      const Expression k = 1 + w * w;
      return has_divergence ? d(k * d(w, 0), 0) + d(k * d(w, 1), 1) - sinh(w)
                            : (2 + tanh(d(w, 0))) * laplacian(w) - w;
    });
    prescribe(Edge::all, 0);
    condition(Edge::right,
              [&](const Fields &w) { return d(w[0], 0) / amplitude + pow(w[0] / amplitude, 3); });
    return {"nonlinear diffusion", problem};
  }

  RandomProblem evolution() {
    const Expression first = smooth() / 2;
    const Fields solution{first, smooth() / 2};
    begin(any_domain(), solution);
    const double viscosity = random.power_of_ten(-1, 0);
    equation([&](const Fields &w) {
      return d(w[0], 1) + w[0] * d(w[0], 0) / 4 - viscosity * d(d(w[0], 0), 0) + w[1];
    });
    equation([&](const Fields &w) { return d(w[1], 1) - d(d(w[1], 0), 0) + pow(w[1], 3) - w[0]; });
    for (const Edge edge : {Edge::left, Edge::right, Edge::bottom})
      for (const int k : {0, 1})
        prescribe(edge, k);
    return {"reaction and diffusion in time", problem};
  }

  RandomProblem ordinary_system() {
    s[1] = 0.3;
    const double sharpness = random.power_of_ten(0, 3);
    const Expression first = smooth(8) + tanh(sharpness * (s[0] - 0.7 * c[0]));
    const Fields solution{first, smooth()};
    begin(Problem(Interval{-length, length}), solution);
    equation([&](const Fields &w) {
      return d(d(w[0], 0), 0) / sharpness - w[0] - pow(w[0], 3) + c[1] * w[1] / 4;
    });
    equation([&](const Fields &w) { return d(w[1], 0) + w[1] - sin(w[0]); });
    prescribe(Edge::left, 0);
    prescribe(Edge::left, 1);
    condition(Edge::right, [&](const Fields &w) { return d(w[0], 0) + w[0]; });
    return {"ordinary system", problem};
  }

  /// Each variable is held at neither end, at one, or at both.
  RandomProblem modes() {
    const std::array widths{random.real(0.5, 2), random.real(0.5, 2)};
    problem = Problem(scaled(0, widths[0], 0, widths[1]));
    const Expression u = problem.add_unknown("u");
    const auto count = static_cast<unsigned int>(random.integer(1, 10));
    problem.add_equation(u - laplacian(u) == problem.add_eigenvalue(count) * u);
    std::array<int, 2> n_held{};
    for (int edge = 0; edge < 4; ++edge) {
      const bool is_held = random.coin();
      n_held[edge / 2] += is_held ? 1 : 0;
      problem.add_condition(static_cast<Edge>(edge), (is_held ? u : normal_derivative(u)) == 0);
    }
    std::vector<double> values;
    for (unsigned int k = 0; k < count * count; ++k)
      values.push_back(
          1 + std::pow(pi * std::hypot((k % count + n_held[0] / 2.) / widths[0],
                                       (std::floor(1. * k / count) + n_held[1] / 2.) / widths[1]),
                       2));
    std::ranges::sort(values);
    values.resize(count);
    return {"modes", problem, values};
  }

  RandomProblem plate() {
    const Fields solution{amplitude * smooth()};
    begin(any_domain(), solution);
    equation(
        [&](const Fields &w) { return laplacian((2 + c[0] * s[0] / 4) * laplacian(w[0])) + w[0]; });
    for (int edge = 0; edge < 4; ++edge) {
      const int axis = edge / 2;
      const int kind = edge == 0 ? 0 : random.integer(0, edge == 1 ? 2 : 1);
      const auto across = [&](const Expression &e, double share) {
        return d(d(e, axis), axis) + share * d(d(e, 1 - axis), 1 - axis);
      };
      condition(static_cast<Edge>(edge),
                [&](const Fields &w) { return kind == 0 ? d(w[0], axis) : across(w[0], 0.3); });
      condition(static_cast<Edge>(edge),
                [&](const Fields &w) { return kind < 2 ? w[0] : d(across(w[0], 1.7), axis); });
    }
    return {"plate", problem};
  }

  RandomProblem periodic_channel() {
    const double from = random.real(-0.7, -0.1);
    const double to = random.real(0.1, 0.7);
    begin(Problem::on_union({scaled(-1, 1, 0, 1), scaled(from, to, 1, 1.5)}),
          {amplitude * exp(sin(pi * s[0] + 3 * c[0]) + c[1] * s[1])});
    problem.set_periodic(x);
    equation([&](const Fields &w) {
      return laplacian(w[0]) + std::complex(3 * c[2], c[1]) * d(w[0], 0);
    });
    prescribe(Edge::all, 0);
    condition(Edge::top, [&](const Fields &w) { return d(w[0], 1) + w[0]; });
    return {"periodic channel", problem};
  }

  /// A harmonic function r^p sin(p a) in a sector of one to three right angles, plus a smooth one.
  /// The sector's second side has its value or its flux given.
  RandomProblem corner() {
    const int n_quadrants = random.integer(1, 3);
    const bool is_mixed = random.coin();
    const double angle = n_quadrants * pi / 2;
    const double power = (random.integer(1, 2) - (is_mixed ? 0.5 : 0)) * pi / angle;
    const double reach = random.real(0.3, 2);
    std::vector quadrants{scaled(0, 1, 0, reach), scaled(-0.8, 0, 0, reach),
                          scaled(-0.8, 0, -1, 0)};
    quadrants.resize(n_quadrants);
    const Expression phase =
        angle / 2 + atan2(s[1] * std::cos(angle / 2) - s[0] * std::sin(angle / 2),
                          s[0] * std::cos(angle / 2) + s[1] * std::sin(angle / 2));
    const Expression regular = amplitude * smooth();
    const double strength = amplitude * random.power_of_ten(-4, 0);
    begin(Problem::on_union(quadrants),
          {strength * pow(s[0] * s[0] + s[1] * s[1], power / 2) * sin(power * phase) + regular});
    problem.add_equation(laplacian(unknowns[0] - regular) == 0);
    prescribe(Edge::all, 0);
    const std::array<std::pair<Edge, Rectangle>, 3> last_sides{
        {{Edge::left, scaled(0, 0, 0, reach)},
         {Edge::bottom, scaled(-0.8, 0, 0, 0)},
         {Edge::right, scaled(0, 0, -1, 0)}}};
    if (const auto &[edge, part] = last_sides[n_quadrants - 1]; is_mixed)
      problem.add_condition(edge, part, normal_derivative(unknowns[0] - regular) == 0);
    return {"corner of exponent " + std::to_string(power), problem};
  }

  /// R. B. Kellogg, On the Poisson equation with intersecting interfaces, Appl. Anal. 4 (1974).
  RandomProblem checkerboard() {
    const double power = random.real(0.1, 0.9);
    const double rho = pi / 4;
    const double sigma = rho - pi / (2 * power);
    const Expression a = atan2(s[1], s[0]) + if_else(y < 0, 2 * pi, 0);
    const auto wave = [&](double first, double shift) {
      return std::cos(first * power) * cos((a - shift) * power);
    };
    const Expression shape =
        if_else(a < pi, if_else(a < pi / 2, wave(pi / 2 - sigma, rho), wave(rho, pi - sigma)),
                if_else(a < 3 * pi / 2, wave(sigma, pi + rho), wave(rho, 3 * pi / 2 + sigma)));
    const double right = random.real(0.5, 2);
    begin(Problem(scaled(-1, right, -1, 1)),
          {amplitude * pow(s[0] * s[0] + s[1] * s[1], power / 2) * shape});
    const Expression k = if_else((x > 0) + (y > 0) - 1, std::pow(std::tan(power * pi / 4), -2), 1);
    problem.add_equation(div(k * grad(unknowns[0])) == 0);
    prescribe(Edge::all, 0);
    return {"checkerboard of exponent " + std::to_string(power), problem};
  }

  RandomProblem jump() {
    const double place = 0.7 * c[0];
    const Expression regular = amplitude * smooth();
    const double height = amplitude * random.power_of_ten(-3, 0);
    const bool is_in_time = random.coin();
    begin(Problem(scaled(-1, 1, 0, 1)),
          {regular + height * (is_in_time ? erfc((s[0] - place) / sqrt(4 * s[1] + 1e-300)) / 2
                                          : atan2(s[1], s[0] - place) / pi)});
    const Expression rest = unknowns[0] - regular;
    problem.add_equation(is_in_time ? d(rest, 1) == d(d(rest, 0), 0) : laplacian(rest) == 0);
    problem.add_condition(Edge::bottom, rest == height * (s[0] < place));
    prescribe(Edge::left, 0);
    prescribe(Edge::right, 0);
    if (!is_in_time)
      prescribe(Edge::top, 0);
    return {"data that jump", problem};
  }

  /// Two materials, in which a smooth flux gives slopes in the ratio of their conductivities.
  RandomProblem layers() {
    const Expression across = s[0] - 0.6 * c[0] - 0.1;
    const Expression k = if_else(across < 0, random.power_of_ten(-3, 3), 1);
    const Expression along = sin(3 * c[1] * s[1] + c[2]);
    begin(any_domain(), {amplitude * (along + across * smooth() / k)});
    equation([&](const Fields &w) { return d(k * d(w[0], 0), 0) + d(k * d(w[0], 1), 1); });
    prescribe(Edge::all, 0);
    return {"layers", problem};
  }

  /// The fundamental solution of a membrane or a plate, with the source inside or on an edge.
  RandomProblem point_source() {
    const int kind = random.integer(0, 2);
    const std::array<Expression, 2> from{s[0] - 0.8 * c[0], s[1] - (kind == 2 ? 1 : 0.8 * c[1])};
    const Expression square = from[0] * from[0] + from[1] * from[1];
    const Expression regular = amplitude * smooth();
    const double load = amplitude * random.power_of_ten(-2, 1);
    begin(Problem(scaled(-1, 1, -1, 1)),
          {regular + load * log(square) *
                         (kind == 1 ? square / (16 * pi) : -1 / (kind == 0 ? 4 * pi : 2 * pi))});
    const Expression rest = laplacian(unknowns[0] - regular);
    problem.add_equation((kind == 1 ? laplacian(rest) : -rest) ==
                         (kind == 2 ? 0 : load * delta(from[0]) * delta(from[1])));
    prescribe(Edge::all, 0);
    if (kind == 1)
      condition(Edge::all, [](const Fields &w) { return normal_derivative(w[0]); });
    if (kind == 2)
      problem.add_condition(Edge::top, d(unknowns[0] - regular, 1) == load * delta(from[0]));
    return {"point source", problem};
  }

  RandomProblem local_feature() {
    const int kind = random.integer(0, 4);
    const double width = random.power_of_ten(kind == 1 ? -2 : -4, -1);
    const Expression across = s[0] - 0.5 * c[0];
    const double power = random.real(1.6, 3.9);
    const std::array features{exp(-(across * across + pow(s[1] - 0.5 * c[1], 2)) / (width * width)),
                              tanh((across + c[2] * s[1]) / width), exp((s[0] - 1) / width),
                              if_else(across > 0, pow(abs(across), power), 0),
                              pow(s[1], power / 3)};
    const Expression regular = smooth();
    begin(Problem(scaled(-1, 1, kind == 4 ? 0 : -1, 1)),
          {amplitude * (regular + features.at(kind) * (2 + smooth(1)))});
    equation([&](const Fields &w) { return laplacian(w[0]); });
    prescribe(Edge::all, 0);
    return {std::array{"peak", "front", "boundary layer", "power on a line", "power on an edge"}.at(
                kind),
            problem};
  }

  /// Cylindrical or spherical coordinates, with no condition on the axis.
  RandomProblem axis() {
    const double dimension = random.integer(2, 3);
    begin(Problem(scaled(0, 1, -1, 1)),
          {amplitude * cos(4 * c[0] * s[0]) * exp(c[1] * s[0] * s[0] * s[1]) *
           sin(3 * c[2] * s[1] + 1)});
    equation(
        [&](const Fields &w) { return laplacian(w[0]) + (dimension - 1) * d(w[0], 0) / s[0]; });
    for (const Edge edge : {Edge::right, Edge::bottom, Edge::top})
      prescribe(edge, 0);
    return {"axis", problem};
  }

  unsigned int family;
};

} // namespace

RandomProblem random_general_problem(unsigned int seed) {
  return GeneralGenerator(seed).draw();
}

RandomProblem posed(RandomProblem drawn, Posing way) {
  const internal::ProblemData stated = drawn.problem.data();
  const Expression first = internal::unknown(0);
  std::vector<Rectangle> rectangles;
  for (const internal::Box &box : stated.rectangles)
    rectangles.push_back(internal::rectangle_of(box));
  if (way == Posing::cut) {
    const internal::Range &range = stated.rectangles[0][0];
    rectangles.push_back(rectangles[0]);
    rectangles[0].right = rectangles.back().left = range.from_reference(-0.26);
    drawn.algorithm = Algorithm::patches;
  }
  Problem problem = stated.dimension() == 2
                        ? Problem::on_union(rectangles)
                        : Problem(Interval{stated.box[0].low, stated.box[0].high});
  for (unsigned int k = 0; k < stated.unknowns.size(); ++k) {
    const Expression unknown = problem.add_unknown(stated.unknowns[k]);
    const bool is_changed = way == Posing::nonlinear && k == 0 && !stated.spectrum &&
                            !internal::is_nonlinear_problem(stated);
    problem.add_equation(stated.equations[k].left ==
                         stated.equations[k].right + (is_changed ? 1e-100 * first * first : 0));
    if (!stated.spectrum)
      problem.set_exact_solution(unknown, stated.exact_solutions.at(k));
  }
  if (stated.spectrum)
    problem.add_eigenvalue(stated.spectrum->count, stated.spectrum->shift);
  if (way == Posing::system)
    problem.add_equation(problem.add_unknown("echo") == first / 2);
  for (const auto &[edge, conditions] : stated.conditions)
    for (const Equation &condition : conditions)
      problem.add_condition(edge, condition);
  for (const auto &[edge, part, condition] : stated.partial_conditions)
    problem.add_condition(edge, internal::rectangle_of(part), condition);
  for (const Equation &constraint : stated.constraints)
    problem.add_constraint(constraint);
  if (stated.periodic[0])
    problem.set_periodic(internal::variable(0));
  drawn.problem = problem;
  return drawn;
}

} // namespace ultradeal::testing

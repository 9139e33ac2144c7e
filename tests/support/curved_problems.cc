#include "support/continua.h"
#include "support/meshes.h"
#include "support/problem_generator.h"
#include <Eigen/Geometry>

namespace ultradeal::testing {
namespace {

class CurvedGenerator : ProblemGenerator {
public:
  explicit CurvedGenerator(unsigned int seed)
      : ProblemGenerator(seed), family(seed % n_curved_families) {}

  RandomProblem draw() {
    const std::array families{&CurvedGenerator::diffusion,     &CurvedGenerator::solid,
                              &CurvedGenerator::flow,          &CurvedGenerator::plate,
                              &CurvedGenerator::wedge,         &CurvedGenerator::inclusion,
                              &CurvedGenerator::triangle_modes};
    RandomProblem drawn{(this->*families.at(family))(), problem, eigenvalues};
    drawn.inner = {{{length * (middle[0] - 0.05), length * (middle[0] + 0.05)},
                    {length * (middle[1] - 0.05), length * (middle[1] + 0.05)}}};
    return drawn;
  }

private:
  static VectorExpression first_two(const Fields &w) { return vector_of(w[0], w[1]); }

  /// Every vertex is moved, so the boundary is a polygon with corners of all kinds.
  Problem distorted_mesh() {
    const std::size_t n = random.integer(1, 4);
    const Eigen::Rotation2Dd turn(random.real(0, 3));
    const double reach =
        random.coin() ? 0.45 / static_cast<double>(n) : random.power_of_ten(-6, -1);
    const bool has_triangles = random.coin();
    CoarseMesh mesh = grid_mesh(
        n,
        [&](const Position &p) -> Position {
          return length * (turn * (p + reach * random.matrix<double>(2, 1)));
        },
        has_triangles);
    for (CoarseMesh::Cell &cell : mesh.cells)
      cell.material = n < 3 ? random.integer(0, 1) : 0;
    stiffness = pow(random.power_of_ten(-1, 1), problem.material());
    return on(mesh);
  }

  Problem between_limits() {
    const Expression top =
        random.real(0.6, 1) + random.real(0, 0.25) * sin(random.real(0, 5) * s[0] + c[0]);
    const Expression bottom =
        random.coin() ? -0.5 - 0.3 * s[0] * s[0] : top - (1 + s[0]) * random.real(1.1, 1.5);
    return Problem::between([&](const Expression &, const Expression &) {
      return std::array<Expression, 4>{-length, length, length * bottom, length * top};
    });
  }

  Problem ellipse() {
    const Position axes(1, random.real(0.4, 1));
    const std::size_t n = random.integer(4, 9);
    CoarseMesh mesh = fan_mesh(2 * std::numbers::pi, n, random.real(), true);
    for (Position &vertex : mesh.vertices)
      vertex = length * vertex.cwiseProduct(axes);
    bend_lines(mesh, {{2, pow(s[0] / axes[0], 2) + pow(s[1] / axes[1], 2) - 1}});
    return on(mesh);
  }

  Problem any_shape() {
    switch (random.integer(0, 4)) {
    case 0:
      return between_limits();
    case 1:
      return ellipse();
    case 2:
      middle = {0.85, 0};
      return ring(random.real(0.2, 0.7) * length, length);
    default:
      return distorted_mesh();
    }
  }

  /// The first id is held. Each other one is held too, or is free.
  void hold_some(const std::function<void(unsigned int)> &hold) {
    const std::set<unsigned int> ids = problem.data().outline->boundary_ids();
    for (const unsigned int id : ids)
      if (id == *ids.begin() || random.coin())
        hold(id);
      else
        problem.add_condition(id, natural);
  }

  void hold_values(std::size_t count) {
    hold_some([&](unsigned int id) {
      for (std::size_t k = 0; k < count; ++k)
        problem.add_condition(id, unknowns[k] == exact[k]);
    });
  }

  Fields smooth_fields(std::size_t count, double waves) {
    Fields fields(count);
    std::ranges::generate(fields, [&] { return amplitude * smooth(waves); });
    return fields;
  }

  const char *diffusion() {
    const Problem domain = any_shape();
    begin(domain, smooth_fields(1, 6));
    const Expression gap = unknowns[0] - exact[0];
    const Expression k = stiffness * (2 + smooth(1) / 8);
    problem.add_equation(length * length * div(k * grad(gap)) + c[1] * d(gap, 0) ==
                         (pow(unknowns[0], 3) - pow(exact[0], 3)) *
                             (c[2] > 0 ? 0.1 / amplitude / amplitude : 0));
    hold_values(1);
    return "diffusion on a shape";
  }

  const char *solid() {
    const Problem domain = any_shape();
    begin(domain, smooth_fields(2, 3));
    problem.add_equation(
        div(hooke(first_two(unknowns) - first_two(exact), stiffness, random.real(0, 5))) == 0);
    hold_values(2);
    return "solid on a shape";
  }

  const char *flow() {
    const Problem domain = any_shape();
    const Expression stream = smooth(2);
    begin(domain, {d(stream, 1), -d(stream, 0), smooth(2)});
    const auto stress = [&](const Fields &w) {
      return length * sym(grad(first_two(w))) - w[2] * identity;
    };
    const auto inertia = [&](const Fields &w) {
      return dot(grad(first_two(w)), first_two(w)) * (c[0] / 3);
    };
    problem.add_equation(div(stress(unknowns) - stress(exact)) ==
                         inertia(unknowns) - inertia(exact));
    problem.add_equation(div(first_two(unknowns)) == 0);
    hold_values(2);
    return "flow in a shape";
  }

  const char *plate() {
    const Problem domain = any_shape();
    begin(domain, smooth_fields(1, 2));
    const Expression gap = unknowns[0] - exact[0];
    problem.add_equation(div(div(bending_moments(gap, random.real(0, 0.45)))) == 0);
    hold_some([&, is_first = true](unsigned int id) mutable {
      problem.add_condition(id, gap == 0);
      if (std::exchange(is_first, false) || random.coin())
        problem.add_condition(id, normal_derivative(gap) == 0);
      else
        problem.add_condition(id, natural);
    });
    return "plate of a shape";
  }

  /// A corner of any angle, up to a crack, with one side held or both.
  const char *wedge() {
    const double angle =
        std::numbers::pi *
        std::array{random.real(0.2, 2), 2., 1 + random.real() * random.power_of_ten(-5, -1)}.at(
            random.integer(0, 2));
    const double start = random.real(0, 6);
    CoarseMesh mesh = fan_mesh(angle, 2 + std::lround(angle), start);
    for (Position &vertex : mesh.vertices)
      vertex *= length;
    if (random.coin())
      bend_lines(mesh, {{2, circle(length)}});
    const bool is_mixed = random.coin();
    const double exponent = std::numbers::pi / angle / (is_mixed ? 2 : 1);
    const Position axis(std::cos(start + angle / 2), std::sin(start + angle / 2));
    const Expression theta =
        angle / 2 + atan2(s[1] * axis[0] - s[0] * axis[1], s[0] * axis[0] + s[1] * axis[1]);
    begin(on(mesh),
          {amplitude * pow(s[0] * s[0] + s[1] * s[1], exponent / 2) * sin(exponent * theta)});
    problem.add_equation(lap(unknowns[0]) == 0);
    problem.add_condition(0, unknowns[0] == 0);
    problem.add_condition(1, (is_mixed ? normal_derivative(unknowns[0]) : unknowns[0]) == 0);
    problem.add_condition(2, unknowns[0] == exact[0]);
    middle = axis / 2;
    return "wedge";
  }

  /// The solution is the level times a smooth function over the coefficient, so its flux is
  /// continuous.
  const char *inclusion() {
    const Problem domain = random.coin() ? any_shape() : any_domain();
    const std::array shifted{s[0] - 0.6 * c[0], s[1] - 0.6 * c[1]};
    const double radius = random.real(0.15, 0.8);
    const Expression level =
        random.coin()
            ? pow(shifted[0] + c[2] * shifted[1], 2) + pow(shifted[1], 2) - radius * radius
            : shifted[1] + 2 * c[2] * shifted[0] + radius / 3 * sin(4 * shifted[0]);
    const Expression k = if_else(level < 0, random.power_of_ten(-2, 2), 1);
    const Expression potential = amplitude * level * smooth(2);
    begin(domain, {potential / k});
    problem.add_equation(div(k * grad(unknowns[0])) == lap(potential));
    problem.add_condition(Edge::all, unknowns[0] == exact[0]);
    if (!domain.data().outline)
      middle = {-0.75, 0};
    return "inclusion";
  }

  /// Lame's modes of an equilateral triangle.
  const char *triangle_modes() {
    CoarseMesh mesh = fan_mesh(2 * std::numbers::pi, 3, random.real(0, 2), true);
    for (Position &vertex : mesh.vertices)
      vertex = length * (vertex + 3 * Position(c[0], c[1]));
    problem = on(mesh);
    const Expression w = problem.add_unknown("w");
    problem.add_equation(-laplacian(w) == problem.add_eigenvalue(6) * w);
    problem.add_condition(Edge::all, w == 0);
    for (const double sum : {3, 7, 7, 12, 13, 13})
      eigenvalues.push_back(16 * std::pow(std::numbers::pi, 2) / 27 * sum);
    return "modes of a triangle";
  }

  unsigned int family;
  /// A point well inside the domain, in units of the length.
  Position middle = Position::Zero();
  Expression stiffness = 1;
  std::vector<double> eigenvalues;
};

} // namespace

RandomProblem random_curved_problem(unsigned int seed) {
  return CurvedGenerator(seed).draw();
}

} // namespace ultradeal::testing

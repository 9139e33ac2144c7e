#include "model/hidden_jumps.h"

#include "expression/differentiation.h"
#include "expression/elementary_functions.h"
#include "expression/graph.h"
#include "expression/switches.h"
#include "model/sampling.h"

#include <algorithm>

namespace ultradeal::internal {
namespace {

/// Samples across a jump, and along it in the plane and in space; formulas' landmarks add to them.
constexpr Index n_samples_across = 512;
constexpr std::array<Index, 2> n_samples_along{48, 12};
/// Bounds on the comparisons examined and the places tried for each, which keep the search short.
constexpr std::size_t most_comparisons = 64;
constexpr std::size_t most_places = 12;

Vector<double> with_landmarks(Index n, const Range &range, const Vector<double> &landmarks) {
  Vector<double> points(n + landmarks.size() + 2);
  points << scattered_points(n, range), landmarks, range.low, range.high;
  std::sort(points.begin(), points.end());
  return points.cwiseMax(range.low + range.slack()).cwiseMin(range.high - range.slack());
}

/// Looks for the jumps of one differentiated expression.
class JumpSearch {
public:
  /// On the edges that face one way, or without that, everywhere.
  JumpSearch(const ProblemData &problem, const Domain &domain, const SolutionValues &solution,
             const Expression &flux, std::optional<int> edge)
      : problem(problem), domain(domain), solution(solution), edge(edge),
        axis(static_cast<int>(flux->index)), inner(without_fluxes(flux->arguments[0])) {}

  std::optional<Coordinates> run() {
    std::size_t n_comparisons = 0;
    for (const Expression &node : nodes_of(inner))
      if (is_suspect(node) && ++n_comparisons <= most_comparisons)
        if (const auto point = examine(node))
          return point;
    return std::nullopt;
  }

private:
  /// A short segment in the direction of the derivative.
  struct Bracket {
    Range ends;
    Coordinates across;
  };

  /// Rectangles are cut wherever a formula in one variable switches, and mapped cells where any
  /// does.
  bool is_suspect(const Expression &node) const {
    if (domain.is_mapped())
      return node->function != nullptr && node->function->is_step && !is_plain_step(node) &&
             (node->degree != Degree::none || contains(node, Kind::variable) ||
              contains(node, Kind::opaque));
    return node->function != nullptr && node->function->is_step && node->depends_on(axis) &&
           (edge || domain.cells.size() == 1 || node->has_several_axes() || !is_plain_step(node));
  }

  Grid point_at(double x, Coordinates across) const {
    across[axis] = x;
    return grid_at(across);
  }

  Index n_along() const { return n_samples_along.at(domain.dimension == 3 ? 1 : 0); }

  Matrix<Complex> values(const SampledFunction &function, const Grid &points,
                         const Grid &points_of_solution) const {
    return function.unchecked().values<Complex>(
        points, [&](const Node &node) { return solution(node, points_of_solution); });
  }

  bool is_inside_a_cell(const Bracket &bracket) const {
    if (const Grid point = point_at(bracket.ends.low, bracket.across); domain.is_mapped())
      return domain.atlas->find_all({point[0][0], point[1][0]}).size() == 1;
    return std::ranges::any_of(domain.cells, [&](const Cell &cell) {
      const Box &box = cell.chart.box;
      return contains(box, bracket.across) &&
             bracket.ends.low > box[axis].low + box[axis].slack() / 2 &&
             bracket.ends.high < box[axis].high - box[axis].slack() / 2;
    });
  }

  std::vector<Bracket> brackets_of(const SampledFunction &step, const Grid &grid) const {
    const Matrix<Complex> sampled = values(step, grid, grid);
    const Size shape = shape_of(grid);
    const Size lines = shape.with(axis, 1);
    std::vector<Bracket> found;
    for (Index line = 0; line < lines.count(); ++line) {
      const auto number = [&](Index i) {
        return shape.number_of(lines.place_of(line).with(axis, i));
      };
      for (Index i = 1; i < shape[axis]; ++i)
        if (std::abs(sampled(number(i)) - sampled(number(i - 1))) > 0)
          found.push_back({{grid[axis][i - 1], grid[axis][i]}, point_of(grid, number(i))});
    }
    return found;
  }

  void narrow_down(const SampledFunction &step, Bracket &bracket) const {
    const auto value = [&](double x) {
      const Grid point = point_at(x, bracket.across);
      return values(step, point, point)(0, 0);
    };
    const Complex below = value(bracket.ends.low);
    for (int halving = 0; halving < 50; ++halving) {
      const double middle = bracket.ends.middle();
      (value(middle) == below ? bracket.ends.low : bracket.ends.high) = middle;
    }
  }

  std::optional<Coordinates> examine(const Expression &node) {
    const SampledFunction step(node, problem, "the equation");
    Grid grid = step.landmarks();
    for (int own = 0; own < domain.n_axes(); ++own)
      grid[own] =
          with_landmarks(own == axis ? n_samples_across : n_along(), problem.box[own], grid[own]);
    if (edge) {
      grid[*edge / 2].resize(std::ssize(problem.rectangles));
      std::ranges::transform(problem.rectangles, grid[*edge / 2].begin(),
                             [&](const Box &box) { return box[*edge / 2].end(*edge % 2); });
    }
    std::vector<Bracket> brackets = brackets_of(step, grid);
    // An odd stride visits both sides of an inclusion.
    for (std::size_t k = 0; k < brackets.size(); k += (brackets.size() / most_places) | 1U) {
      Bracket &bracket = brackets[k];
      narrow_down(step, bracket);
      const Grid below = point_at(bracket.ends.low, bracket.across);
      const Grid above = point_at(bracket.ends.high, bracket.across);
      // The solution's own small jumps between patches must not count.
      if (((edge && domain.dimension < 3) || is_inside_a_cell(bracket)) &&
          is_jump(below, above, node->degree == Degree::none ? below : above))
        return point_of(above, 0);
    }
    return std::nullopt;
  }

  bool is_jump(const Grid &below, const Grid &above, const Grid &solution_above) {
    if (!whole) {
      whole.emplace(inner, problem, "the equation");
      const Grid grid = scattered_grid(domain.uniform_size(n_along()), problem.box);
      const Matrix<double> sizes = values(*whole, grid, grid).cwiseAbs();
      scale = sizes.array().isFinite().select(sizes, 0).maxCoeff();
    }
    return std::abs(values(*whole, above, solution_above)(0, 0) -
                    values(*whole, below, below)(0, 0)) > least_jump_in(problem.box[axis]) * scale;
  }

  const ProblemData &problem;
  const Domain &domain;
  const SolutionValues &solution;
  std::optional<int> edge;
  int axis;
  Expression inner;
  std::optional<SampledFunction> whole;
  double scale = 0;
};

} // namespace

Matrix<Complex> generic_solution_values(const Node &leaf, const Grid &grid) {
  return Matrix<Complex>::Constant(grid[0].size(), shape_of(grid).n_columns(),
                                   0.6 + 0.3 * leaf.orders[0] + 0.2 * leaf.orders[1] +
                                       0.1 * leaf.orders[2]);
}

double least_jump_in(const Range &range) {
  // Far from the origin, the two sides cannot be as close.
  return 1e-10 * (1 + std::abs(range.middle()) / range.half_width());
}

std::optional<Coordinates> find_hidden_jump(const ProblemData &problem, const Domain &domain,
                                            const SolutionValues &solution) {
  std::optional<Coordinates> point;
  const auto search = [&](const Expression &e, std::optional<int> edge) {
    // In a box, no cell follows a curved or slanted jump, even of a source.
    for (unsigned int axis = 0; axis < most_axes && domain.dimension == 3 && e->may_jump && !point;
         ++axis)
      if (!edge || static_cast<int>(axis) != *edge / 2)
        point = JumpSearch(problem, domain, solution,
                           make({.kind = Kind::flux, .index = axis}, {e, e}), edge)
                    .run();
    for (const Expression &node : e->may_jump ? nodes_of(share(e)) : std::vector<Expression>())
      if (!point && node->kind == Kind::flux && node->may_jump &&
          (!edge || static_cast<int>(node->index) != *edge / 2) && !contains(node, Kind::integral))
        point = JumpSearch(problem, domain, solution, node, edge).run();
  };
  for (std::size_t k = 0; k < problem.equations.size(); ++k)
    search(equation_with_fluxes(problem, k), std::nullopt);
  for (int edge = 0; edge < 2 * problem.dimension() && !domain.is_mapped(); ++edge)
    for (const Requirement &condition : conditions_with_fluxes(problem, edge, nowhere))
      search(condition.residual, edge);
  for (const Equation &condition :
       domain.dimension == 3 ? problem.initial_conditions : std::vector<Equation>())
    search(complete_with_fluxes(condition.left - condition.right, problem), std::nullopt);
  return point;
}

} // namespace ultradeal::internal

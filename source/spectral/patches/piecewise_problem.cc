#include "spectral/patches/piecewise_problem.h"

#include "expression/graph.h"
#include "expression/input_error.h"
#include "spectral/patches/interfaces.h"

#include <algorithm>
#include <set>

namespace ultradeal::internal {
namespace {

/// A corner patch lasts this fraction of the time that heat takes to cross it, so that nothing has
/// reached its neighbour yet: exp(-x^2 / 4t) is not smooth at t = 0.
constexpr double brevity = 1. / 64;

InputError unsupported(const ProblemData &problem, const std::string &what,
                       const std::string &entry) {
  const bool is_union = problem.rectangles.size() > 1;
  return InputError("{} {}. It takes one {} equation, linear, nonlinear or with an eigenvalue, and "
                    "conditions on the edges.",
                    is_union ? "a union of rectangles does not take"
                             : "the solver on patches does not take",
                    what, is_union ? "second-order elliptic or Helmholtz" : "elliptic or parabolic")
      .in(entry);
}

const ProblemData &if_scalar(const ProblemData &problem) {
  if (problem.dimension() != 2)
    throw unsupported(problem, "an ordinary differential equation", "Problem/Variables");
  if (problem.unknowns.size() > 1)
    throw unsupported(problem, "several unknowns", "Problem/Unknowns");
  if (problem.periodic[0] || problem.periodic[1])
    throw unsupported(problem, "periodicity", "Problem/Conditions/Periodic");
  if (!problem.constraints.empty())
    throw unsupported(problem, "constraints", "Problem/Conditions/Constraints");
  return problem;
}

/// The slopes of an equation at a point, for the initial guess.
template <typename Scalar>
std::map<Orders, Complex> symbol_of(const Residual<Scalar> &equation, const Grid &point) {
  const ProblemData &problem = *equation.problem;
  const auto inputs = [&](const Node &node) -> Matrix<Complex> {
    if (node.kind == Kind::unknown && equation.leaves[node.index].orders == Orders{} &&
        problem.initial_guesses.contains(0))
      return blaming("Problem/Initial guess", [&] {
        return SampledFunction(known_expression(problem.initial_guesses.at(0), problem), problem,
                               "the initial guess")
            .values<Complex>(point);
      });
    return Matrix<Complex>::Zero(1, 1);
  };
  std::map<Orders, Complex> symbol;
  for (const Leaf<Scalar> &leaf : equation.leaves)
    symbol[leaf.orders] = leaf.slope->unchecked().template values<Complex>(point, inputs)(0, 0);
  return symbol;
}

/// Whether the highest terms vanish for no real wave, as in an elliptic or parabolic equation.
/// Singularities then stay where they are, and grading can resolve them.
bool smooths(std::map<Orders, Complex> symbol, Orders orders) {
  const std::array leading{std::abs(symbol[{orders[0], 0}]), std::abs(symbol[{0, orders[1]}])};
  if (!(leading[0] > 0 && leading[1] > 0))
    return leading[0] == leading[1] ||
           std::isnan(leading[0] + leading[1]); // Nothing is known before Newton's first step.
  const double balance = std::pow(leading[0] / leading[1], 1. / orders[1]);
  std::optional<Complex> before;
  for (int step = -127; step < 128; ++step) {
    const double wave = balance * std::tan(step * std::acos(-1.) / 256 + 1e-3);
    Complex sum = 0;
    for (const auto &[key, value] : symbol) {
      const unsigned int weight = key[0] * orders[1] + key[1] * orders[0];
      if (weight > orders[0] * orders[1] && value != 0.)
        return false;
      if (weight == orders[0] * orders[1])
        sum += value * std::pow(Complex(0, 1), key[0] + key[1]) * std::pow(wave, key[1]);
    }
    if (before && std::abs(std::arg(sum / *before)) > 2.5)
      return false;
    before = sum;
  }
  return true;
}

template <typename Scalar>
typename PiecewiseProblem<Scalar>::Piece
make_piece(const ProblemData &problem, const Region &region, const std::array<double, 2> &insets) {
  const auto local = std::make_shared<ProblemData>(inside_of(region, problem));

  typename PiecewiseProblem<Scalar>::Piece piece{{equation_of(problem), true, local}, {}, {}, {}};
  const Orders orders = *piece.equation.orders_in(0);
  const bool is_union = problem.rectangles.size() > 1;
  std::map<Orders, Complex> symbol;
  for (const Index k : {0, 2, 1}) {
    symbol = symbol_of(piece.equation, {scattered_points(3, region.box[0]).segment(k, 1),
                                        scattered_points(3, region.box[1]).segment(k, 1)});
    if (std::min(orders[0], orders[1]) == 0 || (is_union && orders != Orders{2, 2}) ||
        !smooths(symbol, orders))
      throw unsupported(problem, "an equation of this type or order", "Problem/Equation");
  }
  for (const int axis : {0, 1}) {
    const double size = std::abs(symbol[axis == 0 ? Orders{orders[0], 0} : Orders{0, orders[1]}]);
    piece.stiffness[axis] = (std::isnormal(size) ? size : 1) * (orders[axis] == 1 ? brevity : 1);
  }

  const Expression equation = share(equation_with_fluxes(problem));
  for (int edge = 0; edge < 4; ++edge) {
    for (unsigned int k = 0; k < orders[edge / 2]; ++k) {
      const bool is_flux = k == 1 && orders[edge / 2] == 2 && equation->may_jump;
      const Expression trace = is_flux ? flux_of(equation, edge, insets[edge / 2])
                                       : diff(unknown(0), variable(edge / 2), k);
      piece.traces[edge].emplace_back(Requirement{trace, "Problem/Equation", edge}, false, local);
    }
    for (const Requirement &condition : region.is_boundary[edge]
                                            ? conditions_at(problem, edge, region.middle_of(edge))
                                            : std::vector<Requirement>())
      for (const Leaf<Scalar> &leaf :
           piece.conditions[edge].emplace_back(condition, false, local).leaves)
        if (leaf.pin || leaf.weight.size() > 0 || leaf.orders[1 - edge / 2] > orders[1 - edge / 2])
          throw unsupported(problem, "this condition", condition.entry);
  }
  return piece;
}

} // namespace

template <typename Scalar>
PiecewiseProblem<Scalar>::PiecewiseProblem(const ProblemData &problem)
    : tiling(if_scalar(problem)), insets(insets_of(problem)) {
  for (const Region &region : tiling.regions)
    pieces.push_back(make_piece<Scalar>(problem, region, insets));
  orders = *pieces[0].equation.orders_in(0);
  require_defined_fluxes(problem, tiling);

  for (int edge = 0; edge < 4; ++edge) {
    const auto first = std::ranges::find_if(
        tiling.regions, [&](const Region &region) { return region.is_boundary[edge]; });
    counts[edge] = problem.rectangles.size() > 1
                       ? 1
                       : pieces[first - tiling.regions.begin()].conditions[edge].size();
    for (std::size_t r = 0; r < pieces.size(); ++r)
      if (const std::size_t count = pieces[r].conditions[edge].size();
          tiling.regions[r].is_boundary[edge] && count != counts[edge])
        throw InputError("too {} conditions: the piece of {} at {} takes {}, but has {}.",
                         count < counts[edge] ? "few" : "many", edge_names.at(edge),
                         problem.describe(tiling.regions[r].middle_of(edge)), counts[edge], count)
            .in("Problem/Conditions");
    if (const int axis = edge / 2; edge % 2 == 1 && counts[edge - 1] + counts[edge] != orders[axis])
      throw InputError("the equation is of order {} in {}, so it takes that many conditions on {} "
                       "and {} together, not {}.",
                       orders[axis], problem.variables[axis], edge_names.at(edge - 1),
                       edge_names.at(edge), counts[edge - 1] + counts[edge])
          .in("Problem/Conditions");
  }

  // The least exponent of a corner of the angle w is pi / w, or half that between unlike
  // conditions.
  for (const Vertex &vertex : tiling.vertices) {
    std::set<Orders> kinds;
    for (const auto &[region, corner] : vertex.regions)
      for (const int edge : {corner % 2, 2 + corner / 2})
        for (const Residual<Scalar> &condition : pieces[region].conditions[edge])
          kinds.insert(
              {(*condition.orders_in(0))[edge / 2], (*condition.orders_in(0))[1 - edge / 2]});
    const bool is_mixed =
        kinds.size() > std::max(1U, orders[0] / 2) ||
        pieces[0].traces[0].back().leaves.size() > 1 ||
        std::ranges::any_of(vertex.regions, [&](const auto &entry) {
          return std::ranges::any_of(pieces[entry.first].conditions, [](const auto &list) {
            return !list.empty() && list[0].leaves.size() > 1;
          });
        });
    decays.push_back((is_mixed ? 1. : 2.) / static_cast<double>(vertex.regions.size()));
  }
}

template struct PiecewiseProblem<double>;
template struct PiecewiseProblem<Complex>;

} // namespace ultradeal::internal

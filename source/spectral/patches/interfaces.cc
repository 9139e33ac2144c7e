#include "spectral/patches/interfaces.h"

#include "expression/differentiation.h"
#include "expression/graph.h"
#include "expression/input_error.h"
#include "spectral/problem/hidden_jumps.h"
#include "spectral/problem/sampling.h"

#include <algorithm>

namespace ultradeal::internal {
namespace {

constexpr Index n_interface_points = 3;
/// Sources on a line that agree this well, relative to their terms, are the same.
constexpr double same_source = 1e-8;

/// On an interface, it is a source: the weight times the jump of the inner expression.
struct FluxTerm {
  Expression weight, inner;
};

/// The derivatives in one variable that an equation takes of things that may jump.
struct Fluxes {
  Fluxes(const Expression &equation, int axis);

  Expression slope;
  std::vector<FluxTerm> terms;
  /// The coefficient of the second derivative, and the part of it that is in no term.
  Expression highest, rest;
  /// The weight of the first term that holds the slope.
  std::optional<Expression> factor;
  /// Those whose jumps would have no meaning as sources.
  std::vector<Expression> continuous;
};

Expression coefficient_of(const Expression &leaf, const Expression &e) {
  for (const LinearTerm &term : linearise(e).terms)
    if (term.leaf->orders == leaf->orders)
      return term.coefficient;
  return 0;
}

Fluxes::Fluxes(const Expression &equation, int axis)
    : slope(diff(unknown(0), variable(axis))),
      highest(coefficient_of(diff(slope, variable(axis)), without_fluxes(equation))),
      rest(highest) {
  for (const Expression &node : nodes_of(equation)) {
    if (node->kind != Kind::flux || node->index != static_cast<unsigned int>(axis))
      continue;
    const Expression influence = differentiate_by(equation, node);
    const FluxTerm term{without_fluxes(influence), without_fluxes(node->arguments[0])};
    const Expression conductivity = coefficient_of(slope, term.inner);
    if (equals(conductivity, 0) &&
        (contains(influence, Kind::flux) || !equals(coefficient_of(slope, term.weight), 0))) {
      continuous.push_back(term.inner);
    } else if (!equals(term.weight, 0)) {
      if (!factor && !equals(conductivity, 0))
        factor = term.weight;
      rest = rest - term.weight * conductivity;
      terms.push_back(term);
    }
  }
}

/// The edge between two regions, on which the unknown is either zero or generic: continuous, but
/// with a jump in its slope.
class Interface {
public:
  Interface(const ProblemData &problem, const Region &lower, const Region &upper, int axis)
      : axis(axis), point(lower.middle_of(2 * axis + 1)),
        problem(problem), sides{inside_of(lower, problem), inside_of(upper, problem)} {}

  /// At points of the interface, for each state of the unknown.
  Eigen::ArrayXcd on_side(int side, const Expression &e) const {
    return sample(side, e).row(0).transpose();
  }

  /// Zero where it is no more than rounding error.
  Eigen::ArrayXcd jump(const Expression &e) const {
    const std::array values{sample(0, e), sample(1, e)};
    Eigen::ArrayXcd change = (values[1].row(0) - values[0].row(0)).transpose();
    for (Index k = 0; k < change.size(); ++k)
      if (!(std::abs(change[k]) >
            least_jump_in(problem.box[axis]) *
                std::max(max_norm(values[0].col(k)), max_norm(values[1].col(k)))))
        change[k] = 0;
    return change;
  }

  /// The sources of the terms, one in each column, with the weights of one side.
  Matrix<Complex> sources(int side, const std::vector<FluxTerm> &terms) const {
    Matrix<Complex> result(2 * n_interface_points, terms.size());
    for (Index k = 0; k < result.cols(); ++k)
      result.col(k) = on_side(side, terms[k].weight) * jump(terms[k].inner);
    return result;
  }

  int axis;
  std::array<double, 2> point;

private:
  /// The first row is on the interface; the others, further in, give the size.
  Matrix<Complex> sample(int side, const Expression &e) const {
    const Box &box = sides.at(side).box;
    Grid grid{scattered_points(n_interface_points, box[0]),
              scattered_points(n_interface_points, box[1])};
    grid[axis][0] = box[axis].end(1 - side);
    const SampledFunction function(e, sides.at(side), "the equation");
    const auto values = [&](double amplitude) -> Matrix<Complex> {
      const Matrix<Complex> found =
          function.unchecked().values<Complex>(grid, [&](const Node &node) -> Matrix<Complex> {
            if (node.kind == Kind::eigenvalue)
              return Matrix<Complex>::Ones(1, 1);
            return Matrix<Complex>::Constant(
                n_interface_points, n_interface_points,
                amplitude * (1 + 0.3 * node.orders[1 - axis] + (0.7 + side) * node.orders[axis]) /
                    std::pow(problem.box[0].half_width(), node.orders[0]) /
                    std::pow(problem.box[1].half_width(), node.orders[1]));
          });
      return axis == 0 ? found : Matrix<Complex>(found.transpose());
    };
    Matrix<Complex> both(n_interface_points, 2 * n_interface_points);
    both << values(0), values(0.37);
    return both;
  }

  const ProblemData &problem;
  std::array<ProblemData, 2> sides;
};

/// The middle of the first interface across this axis that is at fault.
template <typename IsAtFault>
std::optional<std::array<double, 2>> find_interface(const ProblemData &problem,
                                                    const Tiling &tiling, int axis,
                                                    const IsAtFault &is_at_fault) {
  for (const Region &lower : tiling.regions)
    for (const auto &[upper, corner] : tiling.vertices[lower.vertices.at(1 + axis)].regions)
      if (corner == 0)
        if (const Interface between(problem, lower, tiling.regions[upper], axis);
            blaming("Problem/Equation", [&] { return is_at_fault(between); }))
          return between.point;
  return std::nullopt;
}

bool are_rows_parallel(const Matrix<Complex> &a, const Matrix<Complex> &b) {
  for (Index k = 0; k < a.rows(); ++k) {
    const Matrix<Complex> outer =
        a.row(k).stableNormalized().transpose().lazyProduct(b.row(k).stableNormalized());
    if (((outer - outer.transpose()).array().abs() > same_source).any())
      return false;
  }
  return true;
}

} // namespace

ProblemData inside_of(const Region &region, const ProblemData &problem) {
  ProblemData local;
  local.variables = problem.variables;
  local.unknowns = problem.unknowns;
  local.initial_guesses = problem.initial_guesses;
  local.spectrum = problem.spectrum;
  const std::array insets = insets_of(problem);
  for (const int axis : {0, 1})
    local.box[axis] = {region.box[axis].low + insets[axis], region.box[axis].high - insets[axis]};
  return local;
}

Expression flux_of(const Expression &equation, int edge, double inset) {
  const auto from_below = [&](const Expression &e) {
    return rewrite(e, [&](const Expression &node) {
      return edge % 2 == 0 && node->kind == Kind::variable && node->depends_on(edge / 2)
                 ? node - 2 * inset
                 : node;
    });
  };
  const Fluxes fluxes(equation, edge / 2);
  Expression flux =
      fluxes.factor ? from_below(fluxes.rest / *fluxes.factor) * fluxes.slope : fluxes.slope;
  for (const auto &[weight, inner] : fluxes.terms)
    flux = flux + from_below(weight / fluxes.factor.value_or(fluxes.highest)) * inner;
  return flux;
}

void require_defined_fluxes(const ProblemData &problem, const Tiling &tiling) {
  const Expression equation = share(equation_with_fluxes(problem));
  if (problem.rectangles.size() == 1 || !contains(equation, Kind::flux))
    return;
  for (const int axis : {0, 1}) {
    Fluxes fluxes(equation, axis);
    fluxes.terms.push_back({fluxes.rest, fluxes.slope});
    if (const auto point = find_interface(problem, tiling, axis, [&](const Interface &between) {
          return std::ranges::any_of(
                     fluxes.continuous,
                     [&](const Expression &e) { return !between.jump(e).isZero(0); }) ||
                 !are_rows_parallel(between.sources(0, fluxes.terms),
                                    between.sources(1, fluxes.terms));
        }))
      throw InputError(
          "it defines no flux across the interface at {}: a jump there is differentiated "
          "twice, or its derivative is multiplied by something that jumps too. "
          "Put the jump under one divergence, as in div(a*grad(u)). "
          "For lap(a*u), take a*u as the unknown.",
          problem.describe(*point))
          .in("Problem/Equation");
  }
}

std::optional<std::array<double, 2>> find_other_flux(const ProblemData &problem,
                                                     const Tiling &tiling,
                                                     const std::array<Expression, 2> &flux) {
  const Expression equation = share(equation_with_fluxes(problem));
  for (int axis = 0; axis < 2 && equation->may_jump; ++axis) {
    Fluxes fluxes(equation, axis);
    fluxes.terms.insert(fluxes.terms.end(), {{fluxes.rest, fluxes.slope}, {-1, flux.at(axis)}});
    if (const auto point = find_interface(problem, tiling, axis, [&](const Interface &between) {
          const Matrix<Complex> sources = between.sources(0, fluxes.terms);
          return (sources.rowwise().sum().array().abs() >
                  same_source * sources.cwiseAbs().rowwise().sum().array())
              .any();
        }))
      return point;
  }
  return std::nullopt;
}

} // namespace ultradeal::internal

#include "spectral/iteration/stage.h"

#include "expression/input_error.h"
#include "spectral/iteration/edge_guess.h"
#include "spectral/iteration/eigenpairs.h"

#include <fmt/format.h>

namespace ultradeal::internal {
namespace {

const char *const guess_entry = "Problem/Initial guess";
constexpr std::size_t residuals_shown = 12;
/// Of summing a series, relative to its magnitude.
constexpr double summation_error = 16 * epsilon;

template <typename Scalar>
FieldSampler<Scalar> unit_function(unsigned int unknown) {
  return [unknown](unsigned int k, const Grid &grid) -> Matrix<Scalar> {
    return Matrix<Scalar>::Constant(grid[0].size(), grid[1].size(), k == unknown ? 1 : 0);
  };
}

template <typename Scalar>
Vector<Scalar> without_multipliers(const DiscreteProblem<Scalar> &discrete, Vector<Scalar> x) {
  for (const auto &[unknown, place] : discrete.multipliers())
    x -= Scalar(x[place]) * discrete.interpolate(unit_function<Scalar>(unknown));
  return x;
}

} // namespace

template <typename Scalar>
Iteration<Scalar>::Iteration(const ProblemData &problem, double tolerance, Progress progress)
    : problem(problem), tolerance(tolerance), progress(std::move(progress)),
      is_nonlinear(is_nonlinear_problem(problem)) {
  for (const auto &entry : problem.initial_guesses)
    if (!equals(entry.second, 0))
      blaming(guess_entry, [&] {
        guesses.emplace(entry.first, SampledFunction(known_expression(entry.second, problem),
                                                     problem, "the initial guess"));
      });
}

template <typename Scalar>
Vector<Scalar> Iteration<Scalar>::initial_guess(const DiscreteProblem<Scalar> &discrete) const {
  return discrete.interpolate([&](unsigned int k, const Grid &grid) -> Matrix<Scalar> {
    if (!is_nonlinear || !guesses.contains(k))
      return Matrix<Scalar>::Zero(grid[0].size(), grid[1].size());
    return blaming(guess_entry, [&] { return guesses.at(k).template values<Scalar>(grid); });
  });
}

template <typename Scalar>
std::vector<Vector<Scalar>>
Iteration<Scalar>::other_guesses(const DiscreteProblem<Scalar> &discrete) const {
  std::vector<Vector<Scalar>> found;
  if (!is_nonlinear || !guesses.empty())
    return found;
  // It has a slope, for equations that degenerate without one.
  Expression tilted = 1;
  for (int axis = 0; axis < problem.dimension(); ++axis)
    tilted = tilted +
             (variable(axis) - problem.box[axis].middle()) / (10 * problem.box[axis].half_width());
  std::vector<Expression> from_edges(problem.unknowns.size());
  for (unsigned int k = 0; k < from_edges.size(); ++k)
    from_edges[k] = guess_from_edges(problem, k);
  for (const Expression &otherwise : {Expression(0), tilted, 1000 * tilted}) {
    std::vector<SampledFunction> functions;
    functions.reserve(from_edges.size());
    for (const Expression &guess : from_edges)
      functions.emplace_back(equals(guess, 0) ? otherwise : guess, problem, "the conditions' data");
    Vector<Scalar> x = discrete.interpolate([&](unsigned int k, const Grid &grid) {
      return functions[k].unchecked().template values<Scalar>(grid);
    });
    if (!x.isZero(0) && std::ranges::count(found, x) == 0)
      found.push_back(std::move(x));
  }
  return found;
}

template <typename Scalar>
std::optional<double> Iteration<Scalar>::find_root(DiscreteProblem<Scalar> &discrete,
                                                   Vector<Scalar> &x, bool is_guess,
                                                   Stage<Scalar> &stage) {
  Newton<Scalar> newton(discrete, history, progress);
  if (!is_nonlinear) {
    const std::optional<double> leftover = newton.solve_linear(x);
    if (!leftover)
      stage.failure =
          problem.unknowns.size() > 1
              ? "The linear solver failed. The system may be singular, or too large for the direct "
                "solver. Each unknown needs conditions of its own, unless it is a pressure or an "
                "equation defines it."
              : "The linear solver failed. The problem may be singular, or too large for the "
                "direct solver. Check the conditions.";
    return leftover;
  }
  const Vector<Scalar> start = x;
  const std::size_t n_before = history.residuals.size();
  if (const std::optional<double> leftover = newton.solve(x))
    return leftover;
  const auto shown =
      std::span(history.residuals)
          .subspan(n_before, std::min(residuals_shown, history.residuals.size() - n_before));
  const std::string residuals = fmt::format("{:.1e}", fmt::join(shown, ", "));
  if (const std::optional<double> leftover = newton.follow(x = start))
    return leftover;
  if (is_guess)
    for (const Vector<Scalar> &guess : other_guesses(discrete)) {
      Vector<Scalar> other = without_multipliers(discrete, guess);
      if (const std::optional<double> leftover = newton.solve(other)) {
        x = std::move(other);
        return leftover;
      }
    }
  stage.reached = is_guess ? newton.reached : 0;
  stage.failure = fmt::format("Newton's method did not converge: its residuals were {}. "
                              "Continuation from {} stopped at {:.0f}% of the way. "
                              "There may be no solution; if there is, give an Initial guess nearer "
                              "to it, or sweep a parameter from an easier value.",
                              residuals, is_guess ? "the initial guess" : "a coarser solution",
                              100 * newton.reached);
  return std::nullopt;
}

template <typename Scalar>
Stage<Scalar> Iteration<Scalar>::solve(DiscreteProblem<Scalar> &discrete,
                                       const Stage<Scalar> *earlier) {
  if (earlier != nullptr && !earlier->failure.empty())
    earlier = nullptr;
  Vector<Scalar> x = earlier != nullptr && !problem.spectrum
                         ? discrete.transfer(*earlier->fields[0])
                         : initial_guess(discrete);
  const auto is_finite = [&](const Vector<Scalar> &guess) {
    return discrete.evaluate(Quantity::value, guess).allFinite() &&
           (earlier != nullptr || discrete.prepare(guess));
  };
  if (is_nonlinear && !is_finite(x)) {
    if (earlier != nullptr)
      return solve(discrete, nullptr);
    const std::vector<Vector<Scalar>> others = other_guesses(discrete);
    if (const auto other = std::ranges::find_if(others, is_finite); other != others.end())
      x = *other;
  }
  try {
    const Vector<Scalar> defect = discrete.evaluate(Quantity::finite_value, x);
    if (problem.spectrum && !defect.isZero(0))
      throw InputError("an eigenproblem has no source and no boundary data: zero must solve it.")
          .in("Problem/Equation");
    if (!discrete.prepare(x) && earlier == nullptr)
      throw InputError("a coefficient or a derivative of the problem is not finite.")
          .in("Problem/Equation");
  } catch (const InputError &error) {
    throw InputError("{}{}", error.what(),
                     is_nonlinear ? " If the unknown causes that, set an Initial guess." : "")
        .in(error.entry);
  }
  if (problem.spectrum)
    return find_eigenpairs(discrete, problem, earlier, tolerance);

  Stage<Scalar> stage;
  x = without_multipliers(discrete, std::move(x));
  const std::optional<double> leftover = find_root(discrete, x, earlier == nullptr, stage);
  if (!x.allFinite())
    x.setZero();
  stage.fields = {std::make_shared<const Field<Scalar>>(centred_field(discrete, x))};
  stage.scale = largest_on_grids(*stage.fields[0]);
  for (const auto &[unknown, place] : discrete.multipliers()) {
    stage.free_unknowns.push_back(unknown);
    if (x[place] != Scalar(0))
      stage.imbalance =
          std::max(stage.imbalance, std::abs(x[place]) / std::max(stage.scale, std::abs(x[place])));
  }
  if (leftover && stage.scale > 0) {
    const Vector<Scalar> change = discrete.solve(discrete.evaluate(Quantity::noise, x), 1e-2);
    stage.rounding =
        std::max(*leftover,
                 summation_error + (change.allFinite()
                                        ? 2 * largest_on_grids(discrete.field(change)) / stage.scale
                                        : infinity));
  }
  stage.algorithm = discrete.algorithm();
  stage.n_steps = discrete.n_steps();
  return stage;
}

template class Iteration<double>;
template class Iteration<Complex>;

} // namespace ultradeal::internal

#include "iteration/stage.h"

#include "expression/input_error.h"
#include "iteration/eigenpairs.h"
#include "iteration/scales.h"
#include "model/edge_guess.h"
#include "model/gauge.h"
#include "model/patch_values.h"

#include <fmt/format.h>

namespace ultradeal::internal {
namespace {

const char *const guess_entry = "Problem/Initial guess";

/// Of summing a series, relative to its magnitude.
constexpr double summation_error = 16 * epsilon;

/// The same function but for its free modes, which are chosen to make the multipliers zero.
template <typename Scalar>
Vector<Scalar> without_multipliers(const Model &model, const DiscreteProblem<Scalar> &discrete,
                                   const Vector<Scalar> &x) {
  std::vector<Index> places;
  for (const auto &multiplier : discrete.multipliers())
    places.push_back(multiplier.place);
  if (x(places).isZero(0))
    return x;
  Matrix<Scalar> modes(x.size(), places.size());
  for (Index j = 0; const FreeMode &mode : model.free_modes)
    modes.col(j++) =
        discrete.interpolate([&](unsigned int k, const Lattice &lattice) -> Matrix<Scalar> {
          if (!mode.moves(k))
            return Matrix<Scalar>::Zero(lattice.shape()[0], lattice.shape().n_columns());
          return lattice.values_of(mode.parts[k]).unaryExpr(&narrow<Scalar>);
        });
  return x - modes.lazyProduct(solve_for_multiples<Scalar>(modes(places, Eigen::all), x(places)));
}

/// Gives a stage its field, and the unknowns' magnitudes as their scales.
template <typename Scalar>
void read_field(Stage<Scalar> &stage, const Model &model, const Gauge<Scalar> &gauge,
                const DiscreteProblem<Scalar> &discrete, const Vector<Scalar> &x) {
  stage.fields = {std::make_shared<const Field<Scalar>>(gauge.centred(discrete.field(x)))};
  stage.magnitudes = magnitudes_of(model, stage.mesh, *stage.fields[0]);
  // Data that are all imbalance leave nothing else to measure by.
  for (std::size_t j = 0; const auto &multiplier : discrete.multipliers()) {
    double &magnitude = stage.magnitudes[model.free_modes[j++].owner];
    magnitude = std::max(magnitude, std::abs(x[multiplier.place]));
  }
  stage.scales = stage.magnitudes;
}

} // namespace

template <typename Scalar>
Stage<Scalar> stage_of(const Model &model, const DiscreteProblem<Scalar> &discrete,
                       Vector<Scalar> x) {
  Stage<Scalar> stage;
  stage.mesh = discrete.mesh();
  if (!x.allFinite()) {
    stage.failure = {Failure::Cause::linear_solver};
    x.setZero();
  }
  read_field(stage, model, Gauge<Scalar>(model, stage.mesh), discrete, x);
  stage.scales = judging_sizes(discrete.term_sizes(), stage.magnitudes);
  stage.imbalance =
      imbalance_of(model, discrete.multipliers(), discrete.term_sizes(), x, stage.scales);
  return stage;
}

template <typename Scalar>
Iteration<Scalar>::Iteration(const Model &model, double tolerance, bool gives_up_early,
                             Progress progress)
    : model(model), problem(model.problem), tolerance(tolerance), gives_up_early(gives_up_early),
      progress(std::move(progress)) {
  for (const auto &entry : problem.initial_guesses)
    if (!equals(entry.second, 0))
      blaming(guess_entry, [&] {
        guesses.emplace(entry.first, SampledFunction(known_expression(entry.second, problem),
                                                     problem, "the initial guess"));
      });
}

template <typename Scalar>
Vector<Scalar> Iteration<Scalar>::initial_guess(const DiscreteProblem<Scalar> &discrete) const {
  return discrete.interpolate([&](unsigned int k, const Lattice &lattice) -> Matrix<Scalar> {
    if (model.is_linear || !guesses.contains(k))
      return Matrix<Scalar>::Zero(lattice.shape()[0], lattice.shape().n_columns());
    return blaming(guess_entry, [&] { return guesses.at(k).template values_on<Scalar>(lattice); });
  });
}

template <typename Scalar>
std::vector<Vector<Scalar>>
Iteration<Scalar>::other_guesses(const DiscreteProblem<Scalar> &discrete) const {
  std::vector<Vector<Scalar>> found;
  if (model.is_linear || !guesses.empty())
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
    Vector<Scalar> x = discrete.interpolate([&](unsigned int k, const Lattice &lattice) {
      return functions[k].unchecked().template values_on<Scalar>(lattice);
    });
    if (!x.isZero(0) && std::ranges::count(found, x) == 0)
      found.push_back(std::move(x));
  }
  return found;
}

template <typename Scalar>
Leftover Iteration<Scalar>::find_root(DiscreteProblem<Scalar> &discrete, Vector<Scalar> &x,
                                      bool is_guess, Stage<Scalar> &stage) {
  Newton<Scalar> newton(discrete, history, progress);
  if (model.is_linear) {
    Leftover leftover = newton.solve_linear(x);
    if (!leftover)
      stage.failure = {Failure::Cause::linear_solver};
    return leftover;
  }
  const Vector<Scalar> start = x;
  const std::size_t n_before = history.residuals.size();
  if (Leftover leftover = gives_up_early ? newton.solve_if_near(x) : newton.solve(x))
    return leftover;
  Failure failure{
      Failure::Cause::newton,
      {history.residuals.begin() + static_cast<Index>(n_before), history.residuals.end()},
      0,
      is_guess};
  if (gives_up_early) {
    stage.failure = failure;
    return std::nullopt;
  }
  if (Leftover leftover = newton.follow(x = start))
    return leftover;
  if (is_guess)
    for (const Vector<Scalar> &guess : other_guesses(discrete)) {
      Vector<Scalar> other = without_multipliers(model, discrete, guess);
      if (Leftover leftover = newton.solve(other)) {
        x = std::move(other);
        return leftover;
      }
    }
  failure.reached = newton.reached;
  stage.failure = failure;
  return std::nullopt;
}

template <typename Scalar>
void Iteration<Scalar>::measure(DiscreteProblem<Scalar> &discrete, const Vector<Scalar> &x,
                                const Leftover &leftover, const Stage<Scalar> *earlier,
                                Stage<Scalar> &stage) const {
  const Gauge<Scalar> gauge(model, stage.mesh);
  read_field(stage, model, gauge, discrete, x);
  if (!leftover || stage.magnitudes.isZero(0))
    return;

  const Vector<Scalar> change = discrete.solve(discrete.evaluate(Quantity::noise, x), 1e-2);
  if (!change.allFinite()) {
    stage.rounding = infinity;
    return;
  }
  const Vector<double> rounding = leftover->cwiseMax(
      summation_error * stage.magnitudes +
      2 * magnitudes_of(model, stage.mesh, gauge.centred(discrete.field(change))));

  const Matrix<double> &terms = discrete.term_sizes();
  const Scales scales(stage.magnitudes, rounding, balancing_sizes(terms, stage.magnitudes),
                      earlier != nullptr ? earlier->magnitudes : Vector<double>(), tolerance);
  stage.scales = scales.values;
  stage.bounds_of_zeros = scales.bounds_of_zeros;
  stage.rounding = largest_relative(rounding, stage.scales);
  stage.imbalance =
      imbalance_of(model, discrete.multipliers(), discrete.term_sizes(), x, stage.scales);
}

template <typename Scalar>
Stage<Scalar> Iteration<Scalar>::solve(DiscreteProblem<Scalar> &discrete,
                                       const Stage<Scalar> *earlier) {
  if (earlier != nullptr && earlier->failure)
    earlier = nullptr;
  Vector<Scalar> x = earlier != nullptr && !model.is_linear ? discrete.transfer(*earlier)
                                                            : initial_guess(discrete);
  const auto is_finite = [&](const Vector<Scalar> &guess) {
    return discrete.evaluate(Quantity::value, guess).allFinite() &&
           (earlier != nullptr || discrete.prepare(guess));
  };
  if (!model.is_linear && !is_finite(x)) {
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
                     model.is_linear   ? ""
                     : guesses.empty() ? " If the unknown causes that, set an Initial guess."
                                       : " If the unknown causes that, try another Initial guess.")
        .in(error.entry);
  }
  if (problem.spectrum)
    return find_eigenpairs(discrete, model, earlier, tolerance);

  Stage<Scalar> stage;
  stage.mesh = discrete.mesh();
  x = without_multipliers(model, discrete, x);
  const Leftover leftover = find_root(discrete, x, earlier == nullptr, stage);
  if (!x.allFinite())
    x.setZero();
  measure(discrete, x, leftover, earlier, stage);
  stage.newton_residuals = history.residuals;
  return stage;
}

template Stage<double> stage_of(const Model &, const DiscreteProblem<double> &, Vector<double>);
template Stage<Complex> stage_of(const Model &, const DiscreteProblem<Complex> &, Vector<Complex>);
template class Iteration<double>;
template class Iteration<Complex>;

} // namespace ultradeal::internal

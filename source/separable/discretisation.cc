#include "separable/discretisation.h"

#include "algebra/matrix_equation/diagonal_sweep.h"
#include "algebra/parity.h"
#include "algebra/random.h"
#include "chebyshev/norms.h"
#include "chebyshev/transform.h"
#include "separable/assembly.h"

#include <utility>

namespace ultradeal::internal {

namespace {

constexpr int most_corrections = 12;

/// After a correction this small, the next would be below rounding error.
constexpr double negligible_correction = 1e-13;
/// After one this small, the solution is good enough to have its rounding error measured.
/// Refinement then goes on only while the corrections exceed that.
constexpr double settled_correction = 1e-9;

/// A correction that is not this much smaller than the last is noise, or the solver is failing.
constexpr double least_contraction = 0.25;

/// The solver is failing if the last correction exceeds the rounding error by this factor.
constexpr double failing = 30;

/// The relative accuracy of a solver: for the first solve; for its correction and for probes, of
/// which only the leading digits matter; and for later corrections, which avoid single precision.
constexpr double full_accuracy = 1e-15;
constexpr double rough_accuracy = single_precision_accuracy;
constexpr double careful_accuracy = rough_accuracy / 2;
/// GMRES pays for each digit, and its first correction is seldom far above rounding error.
constexpr double iterated_correction_accuracy = 3e-2;

/// A rough solve is wrong by this multiple of the first solve's error, and by the second share at
/// least.
constexpr double roughness = rough_accuracy / 1e-12;
constexpr double least_rough_error = 10 * rough_accuracy;

/// A coarser solution that changes by less needs one solve, and keeps its rounding error. That is
/// so only for a solver that has needed no more solves than this.
constexpr double slight_change = 1e-7;
constexpr int solves_of_sure_solver = 3;
/// A smaller solve is cheap, and a smooth solution may be resolved long before a resonant mode is.
constexpr Index least_continued = 10'000;

/// Rounding error of this relative size, in modes that hold no data, shows them to be resonant.
constexpr double resonant_level = 1e-5;

/// Beside its row's largest, a smaller entry of the operator adds nothing to the rounding error.
constexpr double least_noisy_entry = 1e-2;

/// Of either sign and about 1, so that no single entry is lost by chance.
double random_unit(Index i, Index j) {
  const double number = pseudo_random(i, j);
  return std::copysign(0.6, number) + 0.8 * number;
}

/// Multiplies each entry by such a number. Each column takes a random stretch of one list, with
/// a random sign.
void randomise(Matrix<double> &matrix, Index seed) {
  constexpr Index n_starts = 509;
  const Vector<double> units =
      Vector<double>::NullaryExpr(matrix.rows() + (matrix.cols() > 1 ? n_starts : 0),
                                  [&](Index i) { return random_unit(seed, i); });
  for_each_column(matrix, [&](Index j) {
    const double place = j == 0 ? 0 : pseudo_random(j, seed + 2);
    const Index start = std::lround(n_starts * std::abs(place));
    matrix.col(j).array() *= std::copysign(1., place) * units.segment(start, matrix.rows()).array();
  });
}

template <typename Scalar>
Matrix<Scalar> as_scalars(Matrix<double> matrix) {
  if constexpr (is_complex<Scalar>)
    return evaluated(matrix.cast<Complex>());
  else
    return matrix;
}

template <typename Scalar>
Matrix<Scalar> noise_in(const Approximation<Scalar> &data, Size size) {
  // Beyond the series' end the noise has been cut off with it.
  const Size kept = data.series.size();
  Matrix<double> levels =
      uninitialised<double>(std::min(size[0], kept[0]), std::min(size[1], kept[1]));
  const Index n = levels.rows();
  const Vector<double> floors =
      epsilon / 2 * largest_entry(data.series.coefficients) *
      Vector<double>::LinSpaced(n, 1, static_cast<double>(n)).cwiseInverse();
  for_each_column(levels, [&](Index j) {
    levels.col(j) = (floors * (1 / static_cast<double>(j + 1)))
                        .cwiseMax(data.noise[0].head(n))
                        .cwiseMax(data.noise[1][j]);
  });
  randomise(levels, 0);
  return as_scalars<Scalar>(std::move(levels));
}

/// Zeroes the classes of even and odd modes of `target` in which `model` is all zero.
template <typename Scalar>
void copy_empty_parities(const Matrix<Scalar> &model, Matrix<Scalar> &target) {
  for (const Parity parity : all_parities)
    if (parity[0] < model.rows() && parity[1] < model.cols() && is_empty_parity(model, parity))
      clear_parity(target, parity);
}

template <typename Scalar>
const LinearProblem<Scalar> &if_it_fits(const LinearProblem<Scalar> &problem, Size size) {
  // The factors are held three times over: assembled, split by parity, and factored.
  double entries = 0;
  for (const auto &term : problem.form)
    for (const int axis : {0, 1}) {
      Index degree = 0;
      for (const Vector<Scalar> &coefficient : term[axis])
        degree = std::max(degree, coefficient.size());
      entries += 2. * static_cast<double>(size[axis]) *
                 static_cast<double>(std::min(size[axis], degree + 2 * problem.orders[axis]));
    }
  require_memory(bytes_needed<Scalar>(size) + 6 * entries * sizeof(Scalar));
  return problem;
}

template <typename Scalar>
double largest_value(Matrix<Scalar> coefficients) {
  return largest_entry(to_values(padded_for_grid(std::move(coefficients))));
}

/// Relative to the largest.
template <typename Scalar>
double last_coefficients(const Matrix<Scalar> &x) {
  return std::max(max_norm(x.bottomRows(std::min<Index>(2, x.rows() - 1))),
                  max_norm(x.rightCols(std::min<Index>(2, x.cols() - 1)))) /
         largest_entry(x);
}

/// Rounding a point moves the value by the slope there; the sum itself rounds too.
template <typename Scalar>
double evaluation_error(const Series<Scalar> &series, double scale) {
  std::array<Vector<double>, 2> energies{Vector<double>::Zero(series.size()[0]),
                                         Vector<double>(series.size()[1])};
  Vector<double> squares;
  for (Index j = 0; j < series.size()[1]; ++j) {
    squares = (series.coefficients.col(j) * (1 / scale)).cwiseAbs2();
    energies[0] += squares;
    energies[1][j] = squares.sum();
  }
  double error = 4;
  for (const int axis : {0, 1}) {
    const Vector<double> &energy = energies[axis];
    const auto degrees =
        Vector<double>::LinSpaced(energy.size(), 0, static_cast<double>(energy.size() - 1));
    const Range &range = series.box[axis];
    error += std::sqrt(energy.dot(degrees.cwiseAbs2())) *
             (1 + std::abs(range.middle()) / range.half_width());
  }
  return epsilon * error;
}

} // namespace

template <typename Scalar>
Discretisation<Scalar>::Discretisation(const LinearProblem<Scalar> &problem, Size size,
                                       Algorithm algorithm, Experience experience,
                                       FactorStore *store)
    : problem(if_it_fits(problem, size)), equation(assemble(problem, problem.form, size)),
      lift(problem, size), choice(problem, equation, algorithm, experience, store),
      learnt(experience) {}

template <typename Scalar>
void Discretisation<Scalar>::add_source(Matrix<Scalar> &right_side,
                                        const Matrix<Scalar> &source) const {
  RightSideConversion<Scalar>(problem, equation.n_equations(), {source.rows(), source.cols()})
      .add(right_side, source);
}

template <typename Scalar>
std::optional<EdgeData<Scalar>>
Discretisation<Scalar>::edge_defect(const Matrix<Scalar> &x, const EdgeData<Scalar> &wanted) const {
  bool matters = false;
  for (const auto &conditions : problem.conditions.along)
    for (const Condition<Scalar> &condition : conditions)
      for (const FunctionalTerm<Scalar> &term : condition.terms)
        matters = matters || term.order > 0;
  if (!matters)
    return std::nullopt;
  const EdgeData<Scalar> found = edge_values(equation, x);
  return {{wanted[0] - found[0], wanted[1] - found[1]}};
}

template <typename Scalar>
void Discretisation<Scalar>::refine(const Matrix<Scalar> &source, Refined &result, double enough) {
  EquationSolver<Scalar> &solver = choice.solver();
  while (result.leftover > enough && !result.has_stagnated && !solver.has_stalled()) {
    const int step = result.n_solves++;
    Matrix<Scalar> residual = zeros<Scalar>(equation.n_equations()[0], equation.n_equations()[1]);
    add_source(residual, source);
    residual(0, 0) -= result.imbalance;
    if (step > 0 || largest_entry(result.x) > 0)
      equation.apply(residual, -1, result.x);
    Matrix<Scalar> lifted;
    if (const auto defect = step > 0 ? edge_defect(result.x, result.edges) : std::nullopt) {
      lifted = lift(*defect);
      copy_empty_parities(result.x, lifted);
      equation.apply(residual, -1, lifted);
    }
    const std::array accuracies{full_accuracy, result.correction_accuracy, careful_accuracy};
    Matrix<Scalar> correction = solver.solve(residual, accuracies[std::min(step, 2)]);
    if (step == 0)
      result.correction_accuracy =
          solver.n_steps() > 0 ? iterated_correction_accuracy : rough_accuracy;
    if (problem.is_up_to_constant)
      result.imbalance += choice.shift() * std::exchange(correction(0, 0), 0);
    for_each_column(lifted, [&](Index j) { correction.col(j) += lifted.col(j); });
    for_each_column(correction, [&](Index j) { result.x.col(j) += correction.col(j); });
    const double change = largest_entry(correction);
    const double imbalance = std::abs(result.imbalance) / problem.stiffness();
    const double scale = std::max(largest_entry(result.x), imbalance);
    const double previous = std::exchange(result.leftover, infinity);
    if (std::isfinite(scale) && (step > 0 || scale == 0 || solver.has_stalled()))
      result.leftover = change == 0 ? 0 : change / scale;
    result.has_stagnated =
        step == most_corrections || (step > 1 && !(result.leftover < least_contraction * previous));
    // What is left will be set against the rounding error, which is measured in values. An
    // oscillating solution's values are many times its largest coefficient.
    if (result.has_stagnated && std::isnormal(result.leftover))
      result.leftover = largest_value(std::move(correction)) /
                        std::max(largest_value(evaluated(result.x)), imbalance);
  }
  if (solver.n_steps() > 0)
    learnt.n_steps = solver.n_steps() * (solver.has_stalled() ? 2 : 1);
}

template <typename Scalar>
Matrix<Scalar> Discretisation<Scalar>::operator_noise(Matrix<double> magnitudes) const {
  const Size n = equation.n_equations();
  Matrix<double> bound = zeros<double>(n[0], n[1]);
  for (std::size_t k = 0; k < equation.n_terms(); ++k)
    add_product(bound, problem.coefficient_error,
                equation.sides[0].factors[k].magnitudes(least_noisy_entry), magnitudes,
                equation.sides[1].factors[k].magnitudes(least_noisy_entry));
  magnitudes = {};
  randomise(bound, 1);
  return as_scalars<Scalar>(std::move(bound));
}

template <typename Scalar>
double Discretisation<Scalar>::probe_rounding(const Matrix<Scalar> &x,
                                              const EdgeData<Scalar> &wanted) {
  const Size size = equation.size();
  Matrix<Scalar> noise = operator_noise(evaluated(x.cwiseAbs()));
  // The error of a constant, such as a wave number, does not average out.
  add_product(noise, problem.coefficient_error, equation.sides[0].factors[0], x,
              equation.sides[1].factors[0]);
  Matrix<Scalar> source_noise = noise_in(problem.source, size);
  copy_empty_parities(problem.source.series.coefficients, source_noise);
  add_source(noise, source_noise);
  source_noise = {};

  EdgeData<Scalar> edges;
  for (const int axis : {0, 1}) {
    edges[axis].resize(std::ssize(problem.conditions.along[axis]), size[1 - axis]);
    for (Index k = 0; const Condition<Scalar> &condition : problem.conditions.along[axis]) {
      edges[axis].row(k) =
          random_unit(k, axis) *
          resized<Scalar>(noise_in(condition.data, size).reshaped().transpose(), 1, size[1 - axis]);
      ++k;
    }
  }
  if (const auto defect = edge_defect(x, wanted))
    edges = {edges[0] + (*defect)[0], edges[1] + (*defect)[1]};
  Matrix<Scalar> lifted;
  if (!edges[0].isZero(0) || !edges[1].isZero(0)) {
    lifted = lift(edges);
    copy_empty_parities(x, lifted);
    equation.apply(noise, -1, lifted);
  }
  return size_of_change(noise, std::move(lifted));
}

template <typename Scalar>
double Discretisation<Scalar>::size_of_change(const Matrix<Scalar> &right_side,
                                              Matrix<Scalar> lifted) {
  const ImplicitMatrix<Scalar> change =
      choice.solver().solve_implicitly(right_side, rough_accuracy);
  if (problem.is_up_to_constant) {
    // The lowest coefficient stands for an imbalance.
    if (lifted.size() == 0)
      lifted = zeros<Scalar>(change.size[0], change.size[1]);
    const Scalar lowest = change.summed(0, Matrix<Scalar>::Identity(1, change.size[0]))(0, 0);
    lifted(0, 0) = (lowest + lifted(0, 0)) * choice.shift() / problem.stiffness() - lowest;
  }
  return rough_magnitude(lifted.size() > 0 ? change + implicit(std::move(lifted)) : change);
}

template <typename Scalar>
void Discretisation<Scalar>::measure(DiscreteSolution<Scalar> &solution, Refined &state) {
  solution.series = {problem.stated.box, std::move(state.x)};
  solution.has_stalled = choice.solver().has_stalled();
  Matrix<Scalar> &x = solution.series.coefficients;
  if (!std::isfinite(largest_entry(x))) {
    x.setZero();
    solution.rounding = infinity;
  } else {
    if (problem.is_up_to_constant)
      x(0, 0) -= solution.series.mean();
    solution.scale = std::max(rough_magnitude(implicit_view(x)),
                              std::abs(state.imbalance) / problem.stiffness());
  }
  if (solution.scale > 0 && !solution.has_stalled)
    solution.rounding = 2 * probe_rounding(x, state.edges) / solution.scale +
                        evaluation_error(solution.series, solution.scale);
  state.x = std::move(x);
}

template <typename Scalar>
DiscreteSolution<Scalar> Discretisation<Scalar>::solve() {
  const Matrix<Scalar> &source = problem.source.series.coefficients;
  const Size size = equation.size();

  const EdgeData<Scalar> edges{problem.conditions.data(0, size[1]),
                               problem.conditions.data(1, size[0])};
  for (;;) {
    Matrix<Scalar> start = lift(edges);
    if (const double largest = largest_entry(start); largest > 0)
      drop_empty_parities(start, 8 * epsilon * largest);
    Refined refined{std::move(start), lift.compatible(edges)};
    refine(source, refined, settled_correction);
    DiscreteSolution<Scalar> solution;
    measure(solution, refined);
    // What the first correction has left may be sure to lie well below the rounding error.
    const double least_share = std::max(refined.correction_accuracy, least_rough_error);
    if (const double left =
            refined.leftover * std::clamp(roughness * refined.leftover, least_share, 1.);
        refined.n_solves == 2 && 10 * left < solution.rounding)
      refined.leftover = left;
    const double enough = std::clamp(solution.rounding, negligible_correction, settled_correction);
    refine(source, refined, enough);

    solution.series.coefficients = std::move(refined.x);
    if (problem.is_up_to_constant)
      solution.series.coefficients(0, 0) -= solution.series.mean();
    solution.imbalance = refined.imbalance;
    solution.n_solves = refined.n_solves;
    solution.algorithm = choice.solver().name();
    solution.n_steps = choice.solver().n_steps();
    if (refined.leftover > enough || solution.has_stalled) {
      solution.has_stalled = solution.has_stalled || refined.leftover > failing * solution.rounding;
      solution.rounding = std::max(solution.rounding, refined.leftover);
    }
    if ((!solution.has_stalled && std::isfinite(solution.rounding)) || !choice.change_course())
      return solution;
  }
}

template <typename Scalar>
bool is_nearly_final(const Matrix<Scalar> &x, const DiscreteSolution<Scalar> &known) {
  // A larger rounding error may be that of a resonance, which changes with the size.
  return x.size() >= least_continued && !known.has_stalled &&
         known.n_solves <= solves_of_sure_solver && known.rounding < settled_correction / 10 &&
         last_coefficients(x) < slight_change;
}

template <typename Scalar>
std::optional<DiscreteSolution<Scalar>>
Discretisation<Scalar>::continued(const Matrix<Scalar> &coarse, DiscreteSolution<Scalar> known) {
  const Size size = equation.size();
  Refined state{
      resized(coarse, size[0], size[1]),
      lift.compatible({problem.conditions.data(0, size[1]), problem.conditions.data(1, size[0])}),
      known.imbalance};
  const EdgeData<Scalar> found = edge_values(equation, state.x);
  const EdgeData<Scalar> defect{state.edges[0] - found[0], state.edges[1] - found[1]};
  if (const double noise = 8 * epsilon * largest_entry(coarse);
      std::max(max_norm(defect[0]), max_norm(defect[1])) > noise) {
    Matrix<Scalar> lifted = lift(defect);
    drop_empty_parities(lifted, noise);
    state.x += lifted;
  }
  state.n_solves = 1;
  state.correction_accuracy = std::min(rough_accuracy, full_accuracy / last_coefficients(coarse));
  const Experience before = learnt;
  refine(problem.source.series.coefficients, state, std::numeric_limits<double>::max());
  if (!(state.leftover < slight_change) || choice.solver().has_stalled() ||
      choice.solver().name() != known.algorithm)
    return std::nullopt;
  // The change may be far above the last coefficients, as beside a singular corner.
  refine(problem.source.series.coefficients, state,
         negligible_correction / state.correction_accuracy);
  if (state.has_stagnated || choice.solver().has_stalled())
    return std::nullopt;
  learnt = before;
  known.series = {problem.stated.box, std::move(state.x)};
  if (problem.is_up_to_constant)
    known.series.coefficients(0, 0) -= known.series.mean();
  known.imbalance = state.imbalance;

  known.n_steps = std::max(known.n_steps, choice.solver().n_steps());
  return known;
}

template <typename Scalar>
Matrix<Scalar> Discretisation<Scalar>::solve(const Matrix<Scalar> &source,
                                             const EdgeData<Scalar> &edges) {
  Refined refined{lift(edges), lift.compatible(edges)};
  refine(source, refined, negligible_correction);
  return std::move(refined.x);
}

template <typename Scalar>
bool Discretisation<Scalar>::has_hidden_resonance(const Matrix<Scalar> &x,
                                                  const DiscreteSolution<Scalar> &known) {
  const auto is_unused = [&](Parity parity) {
    return parity[1] < x.cols() && is_empty_parity(x, parity);
  };
  if (std::ranges::none_of(all_parities, is_unused))
    return false;
  // Each unused mode gets the size of its neighbours.
  Matrix<double> borrowed = uninitialised<double>(x.rows(), x.cols());
  for_each_column(borrowed, [&](Index j) {
    auto sizes = borrowed.col(j);
    sizes = x.col(j).cwiseAbs() + x.col(std::min(j ^ 1, x.cols() - 1)).cwiseAbs();
    for (Index i = 0; i + 1 < x.rows(); i += 2)
      sizes[i] = sizes[i + 1] += sizes[i];
  });
  for (const Parity parity : all_parities)
    if (!is_unused(parity))
      clear_parity(borrowed, parity);
  return size_of_change(operator_noise(std::move(borrowed)), {}) >
         std::max(resonant_level, 100 * known.rounding) * known.scale;
}

template bool is_nearly_final(const Matrix<double> &, const DiscreteSolution<double> &);
template bool is_nearly_final(const Matrix<Complex> &, const DiscreteSolution<Complex> &);
template class Discretisation<double>;
template class Discretisation<Complex>;

} // namespace ultradeal::internal

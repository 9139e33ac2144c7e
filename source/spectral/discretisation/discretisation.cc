#include "spectral/discretisation/discretisation.h"

#include "algebra/random.h"
#include "chebyshev/transform.h"
#include "spectral/discretisation/assembly.h"

#include <utility>

namespace ultradeal::internal {

namespace {

constexpr int most_corrections = 12;

/// After a correction this small, the next would be below rounding error.
constexpr double negligible_correction = 1e-13;

/// A correction that is not this much smaller than the last is noise, or the solver is failing.
constexpr double least_contraction = 0.25;

/// The solver is failing if the last correction exceeds the rounding error by this factor.
constexpr double failing = 30;

/// The relative accuracy of an iterative solver: for the first solve, and for corrections and
/// probes, of which only the leading digits matter.
constexpr double full_accuracy = 1e-15;
constexpr double rough_accuracy = 1e-3;

/// Rounding error of this relative size, in modes that hold no data, shows them to be resonant.
constexpr double resonant_level = 1e-5;

/// Of either sign and about 1, so that no single entry is lost by chance.
double random_unit(Index i, Index j) {
  const double number = pseudo_random(i, j);
  return std::copysign(0.6, number) + 0.8 * number;
}

template <typename Scalar>
Matrix<Scalar> noise_in(const Approximation<Scalar> &data, Size size) {
  // Beyond the series' end the noise has been cut off with it.
  const double floor = epsilon / 2 * max_norm(data.series.coefficients);
  const Size kept = data.series.size();
  return Matrix<Scalar>::NullaryExpr(
      std::min(size[0], kept[0]), std::min(size[1], kept[1]), [&](Index i, Index j) {
        const double level = std::max(data.noise[0][i], data.noise[1][j]);
        return Scalar(random_unit(j, i) *
                      std::max(level, floor / static_cast<double>((i + 1) * (j + 1))));
      });
}

/// Zeroes the classes of even and odd modes of `target` in which `model` is all zero.
template <typename Scalar>
void copy_empty_parities(const Matrix<Scalar> &model, Matrix<Scalar> &target) {
  for (Index j = 0; j < std::min<Index>({2, model.cols(), target.cols()}); ++j)
    for (Index i = 0; i < std::min<Index>({2, model.rows(), target.rows()}); ++i)
      if (parity_class(model, i, j).isZero(0))
        parity_class(target, i, j).setZero();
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

/// Rounding a point moves the value by the slope there; the sum itself rounds too.
template <typename Scalar>
double evaluation_error(const Series<Scalar> &series, double scale) {
  const Matrix<double> squares = (series.coefficients / scale).cwiseAbs2();
  double error = 4;
  for (const int axis : {0, 1}) {
    const Vector<double> energy = axis == 0 ? Vector<double>(squares.rowwise().sum())
                                            : Vector<double>(squares.colwise().sum());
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
Matrix<double> magnitudes_on_grid(const Matrix<Scalar> &coefficients) {
  const auto points = [](Index n) { return n == 1 ? 1 : fast_size(std::max<Index>(n, 49)); };
  return to_values(resized(coefficients, points(coefficients.rows()), points(coefficients.cols())))
      .cwiseAbs();
}

template <typename Scalar>
Discretisation<Scalar>::Discretisation(const LinearProblem<Scalar> &problem, Size size,
                                       Algorithm algorithm, Experience experience)
    : problem(if_it_fits(problem, size)), equation(assemble(problem, problem.form, size)),
      lift(problem, size), choice(problem, equation, algorithm, experience), learnt(experience) {}

template <typename Scalar>
Matrix<Scalar> Discretisation<Scalar>::right_side(const Matrix<Scalar> &source) const {
  return RightSideConversion<Scalar>(problem, equation.n_equations(),
                                     {source.rows(), source.cols()})(source);
}

template <typename Scalar>
auto Discretisation<Scalar>::refine(const Matrix<Scalar> &right_side, Matrix<Scalar> start)
    -> Refined {
  Refined result{std::move(start), 0, infinity};
  EquationSolver<Scalar> &solver = choice.solver();
  for (int step = 0; step <= most_corrections && !solver.has_stalled(); ++step) {
    Matrix<Scalar> residual = right_side;
    residual(0, 0) -= result.imbalance;
    if (step > 0 || !result.x.isZero(0))
      equation.apply(residual, -1, result.x);
    Matrix<Scalar> correction = solver.solve(residual, step == 0 ? full_accuracy : rough_accuracy);
    if (problem.is_up_to_constant)
      result.imbalance += choice.shift() * std::exchange(correction(0, 0), 0);
    result.x += correction;
    const double change = max_norm(correction);
    const double scale =
        std::max(max_norm(result.x), std::abs(result.imbalance) / problem.stiffness());
    if (change <= negligible_correction * scale && std::isfinite(scale) && !solver.has_stalled() &&
        (step > 0 || scale == 0)) {
      result.leftover = 0;
      break;
    }
    const double previous =
        std::exchange(result.leftover, std::isfinite(scale) ? change / scale : infinity);
    if (step > 1 && !(result.leftover < least_contraction * previous))
      break;
  }
  if (solver.n_steps() > 0)
    learnt.n_steps = solver.n_steps() * (solver.has_stalled() ? 2 : 1);
  return result;
}

template <typename Scalar>
Matrix<Scalar> Discretisation<Scalar>::operator_noise(const Matrix<double> &magnitudes) const {
  const Size n = equation.n_equations();
  Matrix<double> bound = Matrix<double>::Zero(n[0], n[1]);
  for (std::size_t k = 0; k < equation.n_terms(); ++k)
    add_product(bound, problem.coefficient_error, equation.sides[0].factors[k].magnitudes(),
                magnitudes, equation.sides[1].factors[k].magnitudes());
  return Matrix<Scalar>::NullaryExpr(
      n[0], n[1], [&](Index i, Index j) { return Scalar(bound(i, j) * random_unit(i, j)); });
}

template <typename Scalar>
double Discretisation<Scalar>::probe_rounding(const Matrix<Scalar> &x) {
  const Size size = equation.size();
  Matrix<Scalar> noise = operator_noise(x.cwiseAbs());
  // The error of a constant, such as a wave number, does not average out.
  add_product(noise, problem.coefficient_error, equation.sides[0].factors[0], x,
              equation.sides[1].factors[0]);
  Matrix<Scalar> source_noise = noise_in(problem.source, size);
  copy_empty_parities(problem.source.series.coefficients, source_noise);
  noise += right_side(source_noise);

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
  Matrix<Scalar> change = Matrix<Scalar>::Zero(size[0], size[1]);
  if (!edges[0].isZero(0) || !edges[1].isZero(0)) {
    change = lift(edges);
    copy_empty_parities(x, change);
    equation.apply(noise, -1, change);
  }
  change += choice.solver().solve(noise, rough_accuracy);
  if (problem.is_up_to_constant)
    change(0, 0) *= choice.shift() / problem.stiffness();
  return change.allFinite() ? magnitudes_on_grid(change).maxCoeff() : infinity;
}

template <typename Scalar>
DiscreteSolution<Scalar> Discretisation<Scalar>::solve() {
  const Size size = equation.size();
  const Matrix<Scalar> source = right_side(problem.source.series.coefficients);
  const EdgeData<Scalar> edges{problem.conditions.data(0, size[1]),
                               problem.conditions.data(1, size[0])};
  for (;;) {
    Matrix<Scalar> start = lift(edges);
    drop_empty_parities(start, 8 * epsilon * max_norm(start));
    Refined refined = refine(source, std::move(start));

    DiscreteSolution<Scalar> solution;
    solution.series = {problem.stated.box, std::move(refined.x)};
    solution.imbalance = refined.imbalance;
    solution.algorithm = choice.solver().name();
    solution.n_steps = choice.solver().n_steps();
    solution.has_stalled = choice.solver().has_stalled();
    Matrix<Scalar> &x = solution.series.coefficients;
    if (!x.allFinite()) {
      x.setZero();
      solution.rounding = infinity;
    } else {
      if (problem.is_up_to_constant)
        x(0, 0) -= solution.series.mean();
      solution.scale = std::max(magnitudes_on_grid(x).maxCoeff(),
                                std::abs(solution.imbalance) / problem.stiffness());
    }
    if (solution.scale > 0 && !solution.has_stalled)
      solution.rounding = 2 * probe_rounding(x) / solution.scale +
                          evaluation_error(solution.series, solution.scale);
    solution.has_stalled = solution.has_stalled || refined.leftover > failing * solution.rounding;
    solution.rounding = std::max(solution.rounding, refined.leftover);
    if ((!solution.has_stalled && std::isfinite(solution.rounding)) || !choice.change_course())
      return solution;
  }
}

template <typename Scalar>
Matrix<Scalar> Discretisation<Scalar>::solve(const Matrix<Scalar> &source,
                                             const EdgeData<Scalar> &edges) {
  return refine(right_side(source), lift(edges)).x;
}

template <typename Scalar>
bool Discretisation<Scalar>::has_hidden_resonance(const DiscreteSolution<Scalar> &solution) {
  const Matrix<Scalar> &x = solution.series.coefficients;
  Matrix<double> borrowed = Matrix<double>::Zero(x.rows(), x.cols());
  for (Index j = 0; j < std::min<Index>(2, x.cols()); ++j)
    for (Index i = 0; i < 2; ++i)
      if (parity_class(x, i, j).isZero(0))
        // Each unused mode gets the size of its neighbours.
        for (Index q = j; q < x.cols(); q += 2)
          for (Index p = i; p < x.rows(); p += 2)
            borrowed(p, q) = x.block(p - i, q - j, std::min<Index>(2, x.rows() - p + i),
                                     std::min<Index>(2, x.cols() - q + j))
                                 .cwiseAbs()
                                 .sum();
  if (borrowed.isZero(0))
    return false;
  Matrix<Scalar> change = choice.solver().solve(operator_noise(borrowed), rough_accuracy);
  if (problem.is_up_to_constant)
    change(0, 0) = 0;
  return max_norm(change) > std::max(resonant_level, 100 * solution.rounding) * max_norm(x);
}

template Matrix<double> magnitudes_on_grid(const Matrix<double> &);
template Matrix<double> magnitudes_on_grid(const Matrix<Complex> &);
template class Discretisation<double>;
template class Discretisation<Complex>;

} // namespace ultradeal::internal

#include "iteration/step_solver.h"

#include "algebra/lapack.h"
#include "algebra/random.h"
#include "iteration/scales.h"

namespace ultradeal::internal {
namespace {

/// A shorter step costs less than more iterations.
constexpr int most_step_iterations = 40;

/// With a derivative that is not exact, the first corrections may grow before they fall.
constexpr int free_iterations = 3;

/// An iteration has stalled if two more leave this share of the correction.
constexpr double least_gain_of_two = 0.7;

/// One ratio of corrections may be small by chance, so the next is taken to be at least this.
constexpr double least_contraction = 0.03;

/// New factors pay once the old ones take so many more iterations than they did.
constexpr int stale_iterations = 3;

/// A correction that no longer falls is noise if it is within this multiple of a sample of that,
/// and below the second number. An iteration that has diverged is as noisy as it is large.
constexpr double noise_contrast = 30;
constexpr double loudest_iteration_noise = 1e-6;

/// Steps that differ by less than this share can use the same factors exactly enough.
constexpr double same_length = 1e-11;

/// Measured: a residual or a solve costs as much for itself as for this many numbers, and factors
/// cost so many iterations.
constexpr double overhead_in_numbers = 200;
constexpr double iterations_for_factors = 4;

constexpr Index n_frozen_points = 7;

/// A step with this share of the usual length changes the solution by rounding error only.
constexpr double least_step_share = 1e-14;

constexpr double accuracy_of_sketch = 2e-4;

template <typename Test>
bool holds_for_all_residuals(const Model &model, const Test &test) {
  return std::ranges::all_of(model.equations, test) &&
         std::ranges::all_of(model.boundary, [&](const BoundaryPart &part) {
           return std::ranges::all_of(
               part.conditions, [&](const BoundaryCondition &own) { return test(*own.stated); });
         });
}

} // namespace

StepSolver::StepSolver(const Model &model, Semidiscretisation &space, const RadauRule &rule)
    : has_fixed_derivative(
          holds_for_all_residuals(model, [](const Residual &own) { return own.has_fixed_slopes; })),
      model(model), space(space), rule(rule),
      is_autonomous(
          holds_for_all_residuals(model, [](const Residual &own) { return !own.has_time(); })) {
  for (unsigned int order = 1; order <= model.time_order(); ++order)
    powers.push_back(order == 1 ? rule.triangle
                                : product(powers.back(), Form::plain, rule.triangle, Form::plain));
}

StageValues StepSolver::values_at(const State &start, const Matrix<double> &changes,
                                  std::size_t highest_order) const {
  // Derivatives come from the changes, so their rounding error is not that of the values.
  StageValues values{changes.colwise() + start.x, {}};
  const Vector<double> base = space.to_local(start.x);
  Matrix<double> rise = space.to_local(changes);
  values.derivatives.reserve(powers.size() + 1);
  values.derivatives.emplace_back(rise.colwise() + base);
  for (std::size_t order = 1; order <= highest_order; ++order) {
    if (order == 1)
      rise.colwise() += (base - start.derivatives[0]).eval();
    else
      rise = values.derivatives.back().colwise() - start.derivatives[order - 1];
    Matrix<double> &own = values.derivatives.emplace_back(rise.rows(), rise.cols());
    gemm<double>(1 / length, rise, Form::plain, rule.differentiation, Form::transposed, 0, own);
  }
  return values;
}

StageValues StepSolver::at_rest(const State &state) const {
  StageValues values{state.x, {state.derivatives.begin(), state.derivatives.end()}};
  values.derivatives.resize(powers.size() + 1,
                            Matrix<double>::Zero(state.derivatives[0].size(), 1));
  return values;
}

bool StepSolver::linearise(const StageValues &values) {
  factors.clear();
  if (has_fixed_derivative && !frozen.empty())
    return true;
  if (!space.linearise(values, values.x.cols() / 2))
    return false;
  frozen = space.frozen_terms(n_frozen_points);
  sizes = sizes_of_terms(model, frozen);
  return true;
}

std::vector<FrozenTerm> StepSolver::terms_at(const State &state, double time) {
  const StageValues values = at_rest(state);
  space.set_times(Vector<double>::Constant(1, time));
  space.residuals(values, true);
  is_stale = true;
  return linearise(values) ? frozen : std::vector<FrozenTerm>();
}

Vector<double> StepSolver::constrained(const State &state, double usual_length) {
  const double shift = 1 / (least_step_share * usual_length);
  space.set_times(Vector<double>::Constant(1, state.time));
  Matrix<double> changes = Matrix<double>::Zero(state.x.size(), 1);
  space.prescribe(changes, state.x);
  const StageValues values =
      at_rest({state.time, changes + state.x, {space.to_local(changes + state.x)}});
  const Vector<double> residual = space.residuals(values, false);
  is_stale = true;
  if (!linearise(values))
    return state.x;
  const Vector<double> x = values.x - space.factor(shift)(residual.cast<Complex>()).real();
  return x.allFinite() ? x : state.x;
}

void StepSolver::factor() {
  for (const RadauRule::Block &block : rule.blocks)
    factors.push_back(space.factor(block.value / length));
  contraction *= factored_length > 0 ? std::max(1., length / factored_length) : 1;
  factored_length = length;
}

Matrix<double> StepSolver::solve_stages(Matrix<double> residuals) const {
  const Index n = residuals.rows();
  Matrix<double> turned = product(residuals, Form::plain, rule.basis, Form::plain);
  Matrix<double> known(n, 2);
  for (std::size_t b = rule.blocks.size(); b-- > 0;) {
    const auto &[first, count, value, weight] = rule.blocks[b];
    const Index n_later = turned.cols() - first - count;
    for (unsigned int order = 1; order <= powers.size() && n_later > 0; ++order) {
      if (!model.has_time_order(order))
        continue;
      gemm<double>(std::pow(length, -1. * order), turned.rightCols(n_later), Form::plain,
                   powers[order - 1].block(first, first + count, count, n_later), Form::transposed,
                   0, known.leftCols(count));
      for (Index k = 0; k < count; ++k)
        turned.col(first + k) -= space.apply(order, known.col(k));
    }
    Vector<Complex> both(n);
    both.real() = turned.col(first);
    both.imag() = weight * turned.col(first + count - 1);
    both = factors[b](both);
    if (count == 2)
      turned.col(first + 1) = both.imag() / weight;
    turned.col(first) = both.real();
  }
  gemm<double>(1, turned, Form::plain, rule.basis, Form::transposed, 0, residuals);
  return residuals;
}

Matrix<double> StepSolver::correction_at(const State &start, const Matrix<double> &changes) {
  // Until the first correction, all the stages of an autonomous diffusion are the same.
  const bool are_alike = is_autonomous && powers.size() == 1 && changes.isZero(0) &&
                         start.derivatives[0] == space.to_local(start.x);
  const StageValues values = are_alike ? at_rest(start) : values_at(start, changes, powers.size());
  const double cost = static_cast<double>(changes.cols()) *
                      (static_cast<double>(changes.rows()) + overhead_in_numbers);
  work += cost;
  if (is_stale) {
    if (!linearise(values))
      return Matrix<double>::Constant(changes.rows(), changes.cols(), infinity);
    factor();
    is_stale = false;
    work += iterations_for_factors * cost;
  }
  Matrix<double> residuals = space.residuals(values, model.is_linear);
  return solve_stages(are_alike ? Matrix<double>(residuals.replicate(1, changes.cols()))
                                : std::move(residuals));
}

/// The step before, continued with those of its terms that still fall there.
Matrix<double> StepSolver::guess(const State &start, const Step *before) const {
  Matrix<double> changes = Matrix<double>::Zero(start.x.size(), rule.n_stages());
  if (before == nullptr || has_fixed_derivative)
    return changes;
  const Matrix<double> &old = before->coefficients;
  Matrix<double> table(old.cols(), changes.cols());
  for (Index j = 0; j < table.cols(); ++j)
    for (Index k = 0; k < table.rows(); ++k)
      table(k, j) = std::cosh(static_cast<double>(k) *
                              std::acosh(1 + rule.nodes[j] * length / before->time.half_width())) -
                    1;
  const Vector<double> terms = old.colwise().norm().transpose().cwiseProduct(table.rightCols(1));
  Index n_kept = 1;
  for (Index k = 2; k + 1 < terms.size(); ++k)
    n_kept = terms.segment(k, 2).sum() < terms.segment(n_kept, 2).sum() ? k : n_kept;
  gemm<double>(1, old.leftCols(n_kept), Form::plain, table.topRows(n_kept), Form::plain, 0,
               changes);
  return changes;
}

double StepSolver::relative_size(const Matrix<double> &columns,
                                 const Vector<double> &scales) const {
  Index largest = 0;
  const Vector<double> norms = columns.cwiseAbs().colwise().sum();
  if (!norms.allFinite())
    return infinity;
  norms.maxCoeff(&largest);
  return largest_relative(space.magnitudes(columns.col(largest)), scales);
}

void StepSolver::rescale(Step &step, const Vector<double> &x, double accuracy) const {
  const Vector<double> magnitudes = step.magnitudes.cwiseMax(space.magnitudes(x));
  // An unknown that has a derivative in time has had only so long to reach its balance, which a
  // sketch need not heed.
  std::vector<FrozenTerm> so_far = frozen;
  const Range &run = model.problem.time.value();
  for (FrozenTerm &term : so_far)
    term.values *= std::pow(std::max((step.time.high - run.low) / (run.high - run.low),
                                     std::min(1., accuracy / accuracy_of_sketch)),
                            -1. * term.time_order);
  step.scales = magnitudes.cwiseMax(
      least_balancing_share *
      balancing_sizes(sizes, magnitudes)
          .cwiseMin(balancing_sizes(sizes_of_terms(model, so_far), magnitudes)));
}

bool StepSolver::iterate(const State &start, Matrix<double> &changes, double accuracy, Step &step) {
  std::array<double, 2> earlier{infinity, infinity};
  for (int count = 1; count <= most_step_iterations; ++count) {
    const Matrix<double> correction = correction_at(start, changes);
    changes -= correction;
    if (count <= free_iterations && changes.rightCols(1).allFinite())
      rescale(step, start.x + changes.rightCols(1), accuracy);
    const double size = step.scales.size() > 0 ? relative_size(correction, step.scales) : infinity;
    if (!std::isfinite(size))
      return false;
    step.n_iterations = count;

    const double ratio = size / earlier[0];
    if (has_fixed_derivative && count == 2)
      contraction = std::max(ratio, space.accuracy_of_factors());
    const double gain = count == 1 ? (has_fixed_derivative ? contraction : 1)
                                   : std::max(ratio, has_fixed_derivative ? 0 : least_contraction);

    if (size <= epsilon || accuracy == infinity ||
        (gain < 1 && gain / (1 - gain) * size <= accuracy))
      return true;
    if (count > free_iterations && size > least_gain_of_two * earlier[1]) {
      const Matrix<double> moved =
          Matrix<double>::NullaryExpr(changes.rows(), changes.cols(), [&](Index i, Index j) {
            return (changes(i, j) + correction(i, j)) * (1 + epsilon * pseudo_random(i, j)) +
                   epsilon * pseudo_random(j, i) * start.x[i];
          });
      step.noise = size;
      return size <= loudest_iteration_noise &&
             size <= noise_contrast *
                         relative_size(correction_at(start, moved) - correction, step.scales);
    }
    earlier = {size, earlier[0]};
  }
  return false;
}

std::optional<Step> StepSolver::solve(const State &start, double end, bool ends_at_jump,
                                      const Step *before, const Vector<double> &magnitudes,
                                      double accuracy) {
  length = end - start.time;
  Vector<double> times = start.time + length * rule.nodes.array();
  times.tail(1).setConstant(
      end - (ends_at_jump ? std::min(length * rule.nodes[0], 8 * epsilon * std::abs(end)) : 0));
  space.set_times(times);
  is_stale = is_stale || std::abs(length - factored_length) > same_length * length;

  Step step;
  step.time = {start.time, end};
  step.magnitudes = magnitudes;
  Matrix<double> changes;
  for (bool is_fresh = false; !is_fresh;) {
    is_fresh = is_stale || has_fixed_derivative;
    space.prescribe(changes = guess(start, before), start.x);
    const bool has_converged = iterate(start, changes, accuracy, step);
    fresh_iterations = is_fresh ? step.n_iterations : fresh_iterations;
    is_stale = !has_converged || step.n_iterations >= fresh_iterations + stale_iterations;
    if (has_converged)
      break;
    if (is_fresh)
      return std::nullopt;
  }

  const StageValues values = values_at(start, changes, start.derivatives.size() - 1);
  step.coefficients = product(changes, Form::plain, rule.to_chebyshev, Form::transposed);
  step.coefficients.col(0) += start.x;
  step.end = {end, values.x.rightCols(1), {}};
  for (std::size_t order = 0; order < start.derivatives.size(); ++order)
    step.end.derivatives.emplace_back(values.derivatives[order].rightCols(1));
  step.magnitudes = magnitudes.cwiseMax(space.magnitudes(values.x.col(values.x.cols() / 2)))
                        .cwiseMax(space.magnitudes(step.end.x));
  rescale(step, step.end.x, accuracy);
  return step;
}

Vector<double> StepSolver::response(const Vector<double> &x) const {
  if (factors.empty() || powers.empty())
    return x;
  const Complex shift =
      std::pow(rule.blocks[0].value / factored_length, static_cast<int>(powers.size()));
  return (shift * factors[0](space.apply(powers.size(), x))).real();
}

} // namespace ultradeal::internal

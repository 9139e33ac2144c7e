#include "spectral/solve.h"

#include "expression/input_error.h"
#include "spectral/adaptivity/checks.h"
#include "spectral/adaptivity/compatibility.h"
#include "spectral/adaptivity/size_bounds.h"
#include "spectral/adaptivity/verdict.h"
#include "spectral/problem/well_posedness.h"

#include <chrono>

namespace ultradeal::internal {

namespace {

/// No size helps an ill-posed problem or a rough coefficient, so their solves are kept short.
constexpr Index largest_sketch = 65;

/// Data whose imbalance is this many times the error, and above the floor, admit no solution.
constexpr double certain_imbalance = 100;
constexpr double imbalance_floor = 1e-11;

/// A test for resonance needs to resolve the resonant mode only roughly.
constexpr double tolerance_for_resonance = 1e-4;

const char *const resonance_advice =
    "Move its parameters away from resonance, or change or add a condition.";

/// Zero solves a problem without data, but so would any resonant mode. A source with a part in
/// every mode shows whether there is one.
template <typename Scalar>
void require_uniqueness(LinearProblem<Scalar> problem, const SizeBounds &bounds,
                        SpectralOptions options) {
  const std::array<Expression, 2> s{
      (variable(0) - problem.stated.box[0].middle()) / problem.stated.box[0].half_width(),
      (variable(1) - problem.stated.box[1].middle()) / problem.stated.box[1].half_width()};
  problem.source =
      SampledFunction(problem.stiffness() * exp(0.7 * s[0] + 0.4 * s[1] + 0.3 * s[0] * s[1]),
                      problem.stated, "")
          .approximate<Scalar>(sampling_limit(bounds));
  options.tolerance = tolerance_for_resonance;
  if (solve_adaptively(problem, bounds, options).ending == Ending::singular)
    throw SingularError(
        fmt::format("The problem is singular: zero solves it, but so does every multiple "
                    "of a resonant mode. {}",
                    resonance_advice));
}

/// Fixes the free constant of a solution, or throws if the data admit no solution.
template <typename Scalar>
void settle_constant(const LinearProblem<Scalar> &problem, AdaptiveResult<Scalar> &result,
                     Report &report) {
  DiscreteSolution<Scalar> &solution = result.solution;
  const double imbalance =
      solution.scale > 0 ? std::abs(solution.imbalance) / problem.stiffness() / solution.scale : 0;
  if (imbalance > std::max(certain_imbalance * result.estimate(), imbalance_floor))
    throw SingularError(
        fmt::format("The problem has no solution: its source and its boundary data are not "
                    "compatible. They would "
                    "balance if the right side changed by a constant of size {:.6g}.",
                    std::abs(solution.imbalance)));
  result.errors.include({imbalance, {}});
  if (const auto &anchor = problem.conditions.anchor)
    solution.series.coefficients(0, 0) +=
        anchor->value - solution.series.value(anchor->point[0], anchor->point[1]);
  else
    report.warnings.emplace_back(
        "The solution is fixed only up to a constant; the one with zero mean is given.");
}

template <typename Scalar>
void describe_corners(const LinearProblem<Scalar> &problem, AdaptiveResult<Scalar> &result,
                      const std::vector<Jump> &jumps, Report &report) {
  std::array<double, 4> largest_jumps{};
  for (const Jump &jump : jumps) {
    report.warnings.push_back(jump.warning);
    if (jump.corner)
      largest_jumps.at(*jump.corner) = std::max(largest_jumps.at(*jump.corner), jump.size);
  }
  for (int corner = 0; corner < 4; ++corner) {
    result.singular_corners[corner] = result.singular_corners[corner] || largest_jumps[corner] > 0;
    if (result.singular_corners[corner])
      report.singular_corners.push_back({corner_point(problem.stated.box, corner),
                                         result.errors.corners[corner], largest_jumps[corner]});
  }
}

template <typename Scalar>
AdaptiveResult<Scalar> solve_or_throw(const LinearProblem<Scalar> &problem, SizeBounds bounds,
                                      const SpectralOptions &options,
                                      const std::string &ill_posedness) {
  for (const int axis : {0, 1})
    if ((!ill_posedness.empty() || problem.has_rough_coefficient) && !bounds.is_fixed(axis))
      bounds.most[axis] = std::min(bounds.most[axis], largest_sketch);
  try {
    if (problem.is_homogeneous())
      require_uniqueness(problem, bounds, options);
    AdaptiveResult<Scalar> result = solve_adaptively(problem, bounds, options);
    if (result.ending == Ending::singular)
      throw SingularError(!ill_posedness.empty()
                              ? ill_posedness
                              : fmt::format("The problem is singular to working precision: it has "
                                            "no solution, or many. It is resonant, "
                                            "or its conditions do not fix the solution. {}",
                                            resonance_advice));
    return result;
  } catch (const std::length_error &error) {
    throw InputError("the problem is too large: {}.", error.what()).in("Solver/Size");
  }
}

template <typename Scalar>
Solved<Scalar> solve_in(const ProblemData &stated, const SpectralOptions &options) {
  const auto start = std::chrono::steady_clock::now();
  const SizeBounds bounds = read_bounds(options, stated.dimension(), is_complex<Scalar>);
  if (options.progress)
    options.progress("sampling the data");
  const LinearProblem<Scalar> problem = make_linear_problem<Scalar>(stated, sampling_limit(bounds));
  const std::string ill_posedness = find_ill_posedness(problem);
  AdaptiveResult<Scalar> result =
      solve_or_throw(problem, fit_bounds(bounds, problem.orders, stated), options, ill_posedness);

  Report report;
  const std::vector<Jump> jumps = find_jumps(problem, result.solution.scale, options.tolerance);
  describe_corners(problem, result, jumps, report);
  if (problem.is_up_to_constant)
    settle_constant(problem, result, report);
  if (result.has_hidden_resonance)
    report.warnings.emplace_back(
        "The solution is not unique: the problem is resonant in modes whose symmetry "
        "the data lack. The solution without them is given.");
  const Size size = result.solution.series.size();
  report.size.assign(size.begin(), size.begin() + stated.dimension());
  report.splitting_rank = problem.form.size();
  report.algorithm = result.solution.algorithm;
  report.n_iterations = result.solution.n_steps;
  report.error_estimate = result.estimate();

  const Candidate<Scalar> candidate{
      std::make_shared<const Series<Scalar>>(std::move(result.solution.series)),
      result.solution.scale, result.singular_corners};
  const Defect equation =
      blaming("Problem/Equation", [&] { return check_equation(problem, candidate); });
  const Defect conditions =
      blaming("Problem/Conditions", [&] { return check_conditions(problem, candidate); });
  report.residual = equation.relative;
  report.boundary_error = conditions.relative;
  pass_verdict(report,
               {result.ending, result.order,
                std::max(equation.implied_error, conditions.implied_error),
                result.solution.rounding, !jumps.empty(), problem.has_rough_coefficient,
                problem.rough_data, ill_posedness},
               options.tolerance);
  report.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  report.error = blaming("Problem/Exact solution", [&] { return true_error(problem, candidate); });
  return {candidate.series, report};
}

} // namespace

template <typename Scalar>
Solved<Scalar> solve(const ProblemData &problem, const SpectralOptions &options) {
  check(problem);
  if (is_complex_problem(problem)) {
    if constexpr (is_complex<Scalar>)
      return solve_in<Complex>(problem, options);
    else
      throw InputError("the problem is complex, so it needs a solver for std::complex<double>.");
  }
  Solved<double> real = solve_in<double>(problem, options);
  if constexpr (is_complex<Scalar>)
    return {as_complex(*real.series), real.report};
  else
    return real;
}

template Solved<double> solve(const ProblemData &, const SpectralOptions &);
template Solved<Complex> solve(const ProblemData &, const SpectralOptions &);

} // namespace ultradeal::internal

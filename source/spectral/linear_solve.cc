#include "spectral/linear_solve.h"

#include "expression/input_error.h"
#include "spectral/adaptivity/checks.h"
#include "spectral/adaptivity/size_bounds.h"
#include "spectral/adaptivity/verdict.h"
#include "spectral/discretisation/discretisation.h"
#include "spectral/problem/sampling.h"
#include "spectral/problem/well_posedness.h"

namespace ultradeal::internal {
namespace {

/// No size helps an ill-posed problem or a rough coefficient, so their solves are kept short.
constexpr Index largest_sketch = 65;
/// A test for resonance needs to resolve the resonant mode only roughly.
constexpr double tolerance_for_resonance = 1e-4;

template <typename Scalar>
class LinearLadder final : public Ladder {
public:
  LinearLadder(const LinearProblem<Scalar> &problem, const SpectralOptions &options)
      : problem(problem), options(options) {
    has_rough_data = !problem.rough_data.empty();
    knows_its_rounding = true;
  }

  Rung climb(Size size) override {
    DiscreteSolution<Scalar> next = solve_at(size);
    const ByRegion gap = solution.series.coefficients.size() > 0 ? difference(next) : ByRegion{};
    solution = std::move(next);
    Rung rung{.size = size,
              .rounding = solution.rounding,
              .has_stalled = solution.has_stalled,
              .gap = gap};
    rung.include(solution.series.coefficients, solution.scale);
    return rung;
  }

  ByRegion compare_with(Size larger) override { return difference(solve_at(larger)); }
  void settle() override {
    has_hidden_resonance = discretisation && discretisation->has_hidden_resonance(solution);
  }
  Index size_of_data(int axis, double accuracy) const override {
    return problem.size_of_data(axis, accuracy);
  }
  bool has_jumps() const override {
    return !find_jumps(problem, solution.scale, options.tolerance).empty();
  }

  DiscreteSolution<Scalar> solution;
  bool has_hidden_resonance = false;

private:
  DiscreteSolution<Scalar> solve_at(Size size) {
    if (options.progress)
      options.progress(describe_solve(size));
    const Experience experience = discretisation ? discretisation->experience() : Experience{};
    discretisation.reset();
    discretisation.emplace(problem, size, options.algorithm, experience);
    return discretisation->solve();
  }

  ByRegion difference(const DiscreteSolution<Scalar> &fine) const {
    return difference_by_region(solution.series.coefficients, fine.series.coefficients,
                                fine.scale > 0 ? fine.scale : solution.scale);
  }

  const LinearProblem<Scalar> &problem;
  const SpectralOptions &options;
  std::optional<Discretisation<Scalar>> discretisation;
};

/// Zero solves a problem without data, but so would any resonant mode. A source with a part in
/// every mode shows whether there is one.
template <typename Scalar>
void require_uniqueness(LinearProblem<Scalar> problem, const SizeBounds &bounds,
                        const SpectralOptions &options) {
  const Box &box = problem.stated.box;
  const std::array<Expression, 2> s{(variable(0) - box[0].middle()) / box[0].half_width(),
                                    (variable(1) - box[1].middle()) / box[1].half_width()};
  problem.source =
      SampledFunction(problem.stiffness() * exp(0.7 * s[0] + 0.4 * s[1] + 0.3 * s[0] * s[1]),
                      problem.stated, "")
          .approximate<Scalar>(sampling_limit(bounds));
  LinearLadder<Scalar> ladder(problem, options);
  if (solve_adaptively(ladder, bounds, tolerance_for_resonance).ending == Ending::singular)
    throw SingularError(
        "The problem is singular: zero solves it, but so does every multiple of a resonant mode. " +
        resonance_advice);
}

/// Fixes the free constant of a solution, or throws if the data admit no solution.
template <typename Scalar>
void settle_constant(const LinearProblem<Scalar> &problem, DiscreteSolution<Scalar> &solution,
                     Report &report) {
  const double imbalance =
      solution.scale > 0 ? std::abs(solution.imbalance) / problem.stiffness() / solution.scale : 0;
  if (is_out_of_balance(imbalance, report.error_estimate))
    throw SingularError(
        fmt::format("{} They would balance if the right side changed by a constant of size {:.6g}.",
                    imbalance_message(), std::abs(solution.imbalance)));
  report.error_estimate = std::max(report.error_estimate, imbalance);
  if (const auto &anchor = problem.conditions.anchor)
    solution.series.coefficients(0, 0) +=
        anchor->value - solution.series.value(anchor->point[0], anchor->point[1]);
  else
    report.warnings.push_back(zero_mean_warning("The solution"));
}

} // namespace

template <typename Scalar>
Solved<Scalar> solve_linear(const LinearProblem<Scalar> &problem, const SpectralOptions &options) {
  const ProblemData &stated = problem.stated;
  const std::string ill_posedness = find_ill_posedness(problem);
  SizeBounds bounds = fit_bounds(read_bounds(options, stated.dimension(), is_complex<Scalar>),
                                 problem.orders, stated);
  for (const int axis : {0, 1})
    if ((!ill_posedness.empty() || problem.has_rough_coefficient) && !bounds.is_fixed(axis))
      bounds.most[axis] = std::min(bounds.most[axis], largest_sketch);
  if (problem.is_homogeneous())
    require_uniqueness(problem, bounds, options);
  LinearLadder<Scalar> ladder(problem, options);
  const AdaptiveResult result = solve_adaptively(ladder, bounds, options.tolerance);
  if (result.ending == Ending::singular)
    throw SingularError(ill_posedness.empty() ? singular_message(stated) : ill_posedness);

  DiscreteSolution<Scalar> &solution = ladder.solution;
  Report report;
  const std::vector<Jump> jumps = find_jumps(problem, solution.scale, options.tolerance);
  const CornerFlags corners =
      describe_result(result, jumps, stated, solution.series.size(), report);
  if (problem.is_up_to_constant)
    settle_constant(problem, solution, report);
  if (ladder.has_hidden_resonance)
    report.warnings.emplace_back(
        "The solution is not unique: the problem is resonant in modes whose symmetry the data "
        "lack. The solution without them is given.");
  report.splitting_rank = problem.form.size();
  report.algorithm = solution.algorithm;
  report.n_iterations = solution.n_steps;

  const Candidate<Scalar> candidate{
      std::make_shared<const Field<Scalar>>(std::move(solution.series)), solution.scale, corners};
  const Defect equation =
      blaming("Problem/Equation", [&] { return check_equation(problem, candidate); });
  const Defect conditions =
      blaming("Problem/Conditions", [&] { return check_conditions(problem, candidate); });
  report.residual = equation.relative;
  report.boundary_error = conditions.relative;
  pass_verdict(report,
               {result.ending, result.order,
                std::max(equation.implied_error, conditions.implied_error), solution.rounding,
                !jumps.empty(), problem.has_rough_coefficient, problem.rough_data, ill_posedness},
               options.tolerance);
  const bool floats = problem.is_up_to_constant && !problem.conditions.anchor;
  report.error = true_error(stated, *candidate.field, std::vector<unsigned int>(floats ? 1 : 0, 0),
                            near_corners(stated.box, corners));
  return {candidate.field, report};
}

template Solved<double> solve_linear(const LinearProblem<double> &, const SpectralOptions &);
template Solved<Complex> solve_linear(const LinearProblem<Complex> &, const SpectralOptions &);

} // namespace ultradeal::internal

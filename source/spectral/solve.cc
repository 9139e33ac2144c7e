#include "spectral/solve.h"

#include "expression/differentiation.h"
#include "expression/input_error.h"
#include "spectral/adaptivity/size_bounds.h"
#include "spectral/adaptivity/verdict.h"
#include "spectral/iteration/system_solve.h"
#include "spectral/linear_solve.h"
#include "spectral/patches/patch_solve.h"
#include "spectral/patches/tiling.h"
#include "spectral/problem/growth.h"
#include "spectral/problem/hidden_jumps.h"
#include "spectral/problem/well_posedness.h"

#include <chrono>

namespace ultradeal::internal {
namespace {

/// An error estimate below this is rounding error, and leaves no room for a seed in the data.
constexpr double least_seed = 5e-14;
constexpr int most_tries_for_growth = 3;

const char *const needs_complex = "the {} complex, so it needs a solver for std::complex<double>.";

/// The problem as a matrix equation, if it is one.
template <typename Scalar>
std::optional<LinearProblem<Scalar>> as_linear(const ProblemData &problem,
                                               const SpectralOptions &options) {
  if (problem.unknowns.size() > 1 || problem.spectrum || is_nonlinear_problem(problem))
    return std::nullopt;
  const SizeBounds bounds = read_bounds(options, problem.dimension(), is_complex<Scalar>);
  if (options.progress)
    options.progress("sampling the data");
  try {
    return make_linear_problem<Scalar>(problem, sampling_limit(bounds));
  } catch (const NotSeparable &) {
    return std::nullopt;
  }
}

/// Before any solve, so the data must give the solution's magnitude.
template <typename Scalar>
std::vector<Jump> jumps_in_data(const LinearProblem<Scalar> &problem, double tolerance) {
  double scale = 0;
  for (const auto &along : problem.conditions.along)
    for (const Condition<Scalar> &condition : along)
      scale =
          std::max(scale, condition.data.scale / max_norm(condition.functional(highest_order + 1)));
  return find_jumps(problem, scale, tolerance);
}

template <typename Scalar>
bool is_better(const Answer<Scalar> &answer, const Answer<Scalar> &other) {
  return answer[0].report.resolved ||
         answer[0].report.error_estimate < other[0].report.error_estimate;
}

/// One polynomial comes first, unless the data show that a corner will defeat it.
template <typename Scalar>
Answer<Scalar> solve_in(const ProblemData &problem, const SpectralOptions &options) {
  if (problem.is_piecewise() || options.algorithm == Algorithm::patches)
    return solve_on_patches<Scalar>(problem, options, {});
  refuse_free_corners(problem);
  const std::optional<LinearProblem<Scalar>> linear = options.algorithm == Algorithm::sparse_lu
                                                          ? std::nullopt
                                                          : as_linear<Scalar>(problem, options);
  const auto as_one = [&] {
    return linear ? Answer<Scalar>{solve_linear(*linear, options)}
                  : solve_system<Scalar>(problem, options);
  };
  constexpr std::array<std::size_t, 2> unset{};
  if (options.algorithm != Algorithm::automatic || options.size != unset ||
      options.maximum_size != unset || problem.dimension() == 1 || problem.unknowns.size() > 1 ||
      (linear && (linear->has_rough_coefficient || !linear->source.resolved ||
                  !find_ill_posedness(*linear).empty())))
    return as_one();

  const std::vector<Jump> jumps =
      linear ? jumps_in_data(*linear, options.tolerance) : find_value_jumps(problem, 0);
  const bool is_singular =
      !jumps.empty() || ((!linear || !linear->rough_data.empty()) && conditions_switch(problem));
  if (is_singular && suits_patches<Scalar>(problem)) {
    Answer<Scalar> graded = solve_on_patches<Scalar>(problem, options, jumps);
    if (graded[0].report.resolved || graded[0].report.error_estimate < largest_excused_rounding)
      return graded;
    Answer<Scalar> whole = as_one();
    return is_better(whole, graded) ? whole : graded;
  }
  Answer<Scalar> whole = as_one();
  if (const Report &report = whole[0].report;
      report.resolved || report.singular_corners.empty() || !suits_patches<Scalar>(problem))
    return whole;
  Answer<Scalar> graded = solve_on_patches<Scalar>(problem, options, jumps);
  return is_better(graded, whole) ? graded : whole;
}

template <typename Scalar>
SolutionValues values_of(const Solved<Scalar> &one) {
  return [&one](const Node &node, const Grid &grid) -> Matrix<Complex> {
    if (node.kind == Kind::eigenvalue)
      return Matrix<Complex>::Constant(1, 1, one.report.eigenvalue.value_or(0));
    return one.field->values(grid, node.index, node.orders).template cast<Complex>();
  };
}

template <typename Scalar>
void distrust(Answer<Scalar> &answer, const std::string &reason) {
  for (Solved<Scalar> &one : answer) {
    one.report.resolved = false;
    one.report.error_estimate = 1;
    one.report.message = reason;
  }
}

/// The size of one series that would be as fine as the coarsest patch.
template <typename Scalar>
Size resolution_of(const Field<Scalar> &field) {
  Size least{std::numeric_limits<Index>::max(), std::numeric_limits<Index>::max()};
  for (const Series<Scalar> &series : field.all())
    for (const int axis : {0, 1})
      least[axis] = std::min(least[axis], std::lround(static_cast<double>(series.size()[axis]) *
                                                      field.box()[axis].half_width() /
                                                      series.box[axis].half_width()));
  return least;
}

/// Solves again at a larger size if a disturbance below the error could have grown unseen.
template <typename Scalar>
Answer<Scalar> solve_with_growth(ProblemData problem, const SpectralOptions &options) {
  for (int tries = 1;; ++tries) {
    Answer<Scalar> answer = solve_in<Scalar>(problem, options);
    if (!answer[0].report.resolved || answer[0].report.error_estimate < least_seed)
      return answer;
    const Size size = resolution_of(*answer[0].field);
    const Size needed = size_for_growth(problem, values_of(answer[0]), size);
    if (needed[0] <= size[0] && needed[1] <= size[1])
      return answer;
    if (tries == most_tries_for_growth || size[0] < problem.least_size[0] ||
        size[1] < problem.least_size[1]) {
      const int axis = needed[0] > size[0] ? 0 : 1;
      distrust(
          answer,
          fmt::format("A disturbance smaller than the error may grow until it rules the solution. "
                      "It takes {} coefficients in {} to show that. Allow a larger size, or "
                      "shorten the time.",
                      needed[axis], problem.variables[axis]));
      return answer;
    }
    for (const int axis : {0, 1})
      problem.least_size[axis] = std::max(problem.least_size[axis], needed[axis] * 5 / 4);
  }
}

template <typename Scalar>
void distrust_hidden_jumps(const ProblemData &problem, Answer<Scalar> &answer) {
  std::optional<std::array<double, 2>> point;
  for (const Solved<Scalar> &one : answer)
    if (!point && one.report.error_estimate < 1)
      point = find_hidden_jump(problem, values_of(one));
  if (point)
    distrust(answer, fmt::format("The problem differentiates something that jumps at {}. The "
                                 "solution is only a sketch. {}",
                                 problem.describe(*point), advice_for_jump(problem.dimension())));
}

} // namespace

AnyAnswer solve_any(const ProblemData &problem, const SpectralOptions &options) {
  const auto start = std::chrono::steady_clock::now();
  check(problem);
  if (problem.spectrum && !problem.exact_solutions.empty())
    throw InputError("an eigenproblem takes no exact solution.").in("Problem/Exact solution");
  AnyAnswer answer;
  bool is_real = !is_complex_problem(problem);
  if (is_real) {
    answer = solve_with_growth<double>(problem, options);
    is_real = std::ranges::all_of(std::get<0>(answer), [](const Solved<double> &one) {
      return one.report.eigenvalue.value_or(0).imag() == 0;
    });
  }
  if (!is_real)
    answer = solve_with_growth<Complex>(problem, options);
  std::visit(
      [&](auto &list) {
        distrust_hidden_jumps(problem, list);
        const std::chrono::duration<double> time = std::chrono::steady_clock::now() - start;
        for (auto &one : list)
          one.report.seconds = time.count();
      },
      answer);
  return answer;
}

template <typename Scalar>
Answer<Scalar> converted(const AnyAnswer &answer) {
  if (const auto *same = std::get_if<Answer<Scalar>>(&answer))
    return *same;
  Answer<Scalar> result;
  if constexpr (is_complex<Scalar>)
    for (const Solved<double> &real : std::get<Answer<double>>(answer))
      result.push_back({as_complex(*real.field), real.report});
  else
    throw InputError(fmt::runtime(needs_complex), "spectrum is");
  return result;
}

template <typename Scalar>
Solved<Scalar> solve(const ProblemData &problem, const SpectralOptions &options) {
  check(problem);
  if (problem.spectrum)
    throw InputError("an eigenproblem has several solutions: ask for its eigenpairs.")
        .in("Problem/Eigenvalues");
  if (!is_complex<Scalar> && is_complex_problem(problem))
    throw InputError(fmt::runtime(needs_complex), "problem is");
  return converted<Scalar>(solve_any(problem, options))[0];
}

template Answer<double> converted(const AnyAnswer &);
template Answer<Complex> converted(const AnyAnswer &);
template Solved<double> solve(const ProblemData &, const SpectralOptions &);
template Solved<Complex> solve(const ProblemData &, const SpectralOptions &);

} // namespace ultradeal::internal

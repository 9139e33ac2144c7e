#include "solver/solve.h"

#include "chebyshev/transform.h"
#include "expression/input_error.h"
#include "expression/opaque_function.h"
#include "iteration/stage.h"
#include "model/hidden_jumps.h"
#include "problem/complex_parts.h"
#include "solver/anchors.h"
#include "solver/plane_form.h"
#include "solver/readings.h"
#include "solver/run_answer.h"
#include "solver/setup.h"
#include "solver/true_error.h"
#include "verdict/run_verdict.h"

#include <chrono>

namespace ultradeal::internal {
namespace {

/// A test for resonance needs to resolve the resonant mode only roughly.
constexpr double tolerance_for_resonance = 1e-4;

/// Near enough for Newton's method.
constexpr double tolerance_for_guess = 1e-6;

/// An eigenfunction lives in its last coefficients if they are above this.
constexpr double rough_mode_tail = 1e-2;

const char *const needs_complex = "the {} complex, so it needs a solver for std::complex<double>.";

/// Zero solves a linear problem without data, but so would any resonant mode. A source with a part
/// in every mode shows whether there is one.
template <typename Scalar>
bool has_resonant_mode(ProblemData problem, SpectralOptions options) {
  for (unsigned int k = 0; k < problem.equations.size(); ++k)
    problem.equations[k].right =
        problem.equations[k].right + generic_source(problem.box, k, problem.dimension());
  problem.quantities.clear();
  options.tolerance = tolerance_for_resonance;
  return Setup<Scalar>(problem, options).solve().ending == Ending::resonance;
}

/// The largest magnitude of a series on the whole domain, but near the singular vertices.
template <typename Scalar>
double largest_outside(const Series<Scalar> &series, const Domain &domain,
                       const std::vector<bool> &is_singular) {
  const Matrix<Scalar> values = to_values(series.coefficients);
  const Grid grid{chebyshev_points(values.rows(), series.box[0]),
                  chebyshev_points(values.cols(), series.box[1])};
  double largest = 0;
  for (Index j = 0; j < values.cols(); ++j)
    for (Index i = 0; i < values.rows(); ++i)
      if (std::abs(values(i, j)) > largest &&
          !domain.is_near(is_singular, {grid[0][i], grid[1][j]}))
        largest = std::abs(values(i, j));
  return largest;
}

/// Replaces the patches by one series of the size that the user fixed, and counts what that loses.
template <typename Scalar>
void use_fixed_size(const Model &model, const SpectralOptions &options, Outcome<Scalar> &outcome) {
  const SizeBounds bounds = read_bounds(options, model.domain.dimension, is_complex<Scalar>);
  const Size fixed{static_cast<Index>(options.size[0]),
                   model.domain.dimension == 2 ? static_cast<Index>(options.size[1]) : 0};
  Stage<Scalar> &stage = outcome.stage;
  double loss = 0;
  for (FieldPointer<Scalar> &field : stage.fields) {
    std::vector<Series<Scalar>> kept;
    for (unsigned int k = 0; k < model.n_unknowns(); ++k) {
      Series<Scalar> longer =
          as_one_series(*field, k, {2 * fixed[0], 2 * fixed[1]}, outcome.estimate.value(),
                        std::ranges::max(bounds.most));
      const Size size{fixed[0] > 0 ? fixed[0] : longer.size()[0],
                      fixed[1] > 0 ? fixed[1] : longer.size()[1]};
      kept.push_back({longer.box, resized(longer.coefficients, size[0], size[1])});
      longer.coefficients.topLeftCorner(size[0], size[1]).setZero();
      if (!model.problem.spectrum && stage.scales[k] > 0)
        loss = std::max(loss, largest_outside(longer, model.domain, outcome.estimate.is_singular) /
                                  stage.scales[k]);
    }
    field = std::make_shared<const Field<Scalar>>(std::move(kept), model.n_unknowns());
  }
  if (outcome.ending <= Ending::rounding &&
      loss > std::max(options.tolerance, agreement * outcome.estimate.value()))
    outcome.ending = Ending::fixed_size;
  outcome.estimate.errors.inner = std::max(outcome.estimate.errors.inner, loss);
  stage.mesh.resize(1);
}

/// Without the patches that are narrower than rounding error.
template <typename Scalar>
FieldPointer<Scalar> without_flat_patches(FieldPointer<Scalar> field) {
  std::vector<std::size_t> kept;
  for (std::size_t p = 0; p < field->n_patches(); ++p)
    if (const Box &box = field->series(p).box;
        box[0].low < box[0].high && box[1].low < box[1].high && box[2].low < box[2].high)
      kept.push_back(p);
  return kept.size() == field->n_patches()
             ? field
             : std::make_shared<const Field<Scalar>>(field->on_patches(kept));
}

template <typename Scalar>
Findings checked(const Setup<Scalar> &setup, const Outcome<Scalar> &outcome, std::size_t number) {
  const Model &model = setup.model();
  const Stage<Scalar> &stage = outcome.stage;
  const Field<Scalar> &field = *stage.fields[number];
  Findings findings = setup.findings;
  if (number < stage.eigenvalues.size())
    findings.eigenvalue = stage.eigenvalues[number];
  const Complex eigenvalue = findings.eigenvalue.value_or(0);
  findings.defects = setup.checks().template everywhere<Scalar>(
      {stage.mesh, field, stage.scales, outcome.estimate.is_singular, narrow<Scalar>(eigenvalue)});
  findings.edge_error.include(setup.checks().edge_powers(), model, stage.mesh, field, stage.scales);
  for (std::size_t p = 0; p < stage.mesh.size() && findings.eigenvalue; ++p)
    findings.is_rough_mode = findings.is_rough_mode ||
                             decay_of<Scalar>(model, {stage.fields[number]}, stage.scales, p, true)
                                     .tail(stage.mesh[p].size) > rough_mode_tail;
  if (!findings.has_rough_coefficient)
    findings.hidden_jump =
        find_hidden_jump(model.problem, model.domain, values_of(field, eigenvalue));
  return findings;
}

/// For an initial-value problem whose options ask for one solve in the plane: a run gives the
/// guess.
template <typename Scalar>
std::optional<ProblemData> with_run_as_guess(ProblemData problem, const SpectralOptions &options) {
  const std::optional<PlaneForm> form = PlaneForm::of(problem);
  if (!form || std::ranges::any_of(problem.initial_guesses, [](const auto &entry) {
        return contains(entry.second, Kind::opaque);
      }))
    return std::nullopt;
  const SpectralOptions rough{.tolerance = tolerance_for_guess, .progress = options.progress};
  const Solved<Scalar> run =
      form->in_plane(answer_in_time<Scalar>(form->run, spectral_steps(rough)), problem, infinity);
  for (unsigned int k = 0; k < problem.unknowns.size(); ++k)
    problem.initial_guesses.insert_or_assign(k, field_expression(run.field, k));
  return run.report.resolved ? std::optional(std::move(problem)) : std::nullopt;
}

/// The one path: a model, the adaptive loop, the checks, and the verdict.
template <typename Scalar>
Answer<Scalar> solve_in(const ProblemData &problem, const SpectralOptions &options) {
  if (problem.time)
    return {answer_in_time<Scalar>(problem, spectral_steps(options))};
  Setup<Scalar> setup(problem, options);
  const Model &model = setup.model();
  const std::optional<PlaneForm> form = is_automatic(options) && !setup.findings.ill_posedness
                                            ? PlaneForm::of(problem)
                                            : std::nullopt;
  Outcome<Scalar> outcome = setup.solve(form ? std::optional(form->time_axis) : std::nullopt);
  if (form && outcome.ending == Ending::needs_steps)
    return {form->in_plane(answer_in_time<Scalar>(form->run, spectral_steps(options)), problem,
                           options.tolerance)};
  if (outcome.stage.failure && !model.is_linear && !form)
    if (const std::optional<ProblemData> guessed = with_run_as_guess<Scalar>(problem, options))
      return solve_in<Scalar>(*guessed, options);
  if (outcome.stage.largest_scale() == 0 && model.is_linear && !outcome.stage.failure &&
      has_resonant_mode<Scalar>(problem, options)) {
    outcome.ending = Ending::resonance;
    setup.findings.has_no_data = true;
  }
  std::vector<Findings> findings;
  for (std::size_t k = 0; k < outcome.stage.fields.size(); ++k)
    findings.push_back(checked(setup, outcome, k));
  for (FieldPointer<Scalar> &field : outcome.stage.fields)
    field = anchored(model, outcome.stage.mesh, field);
  const Stage<Scalar> on_patches = outcome.stage;
  if (outcome.stage.splitting_rank == 0 && problem.dimension() < 3 &&
      wants_one_series(problem, options) && std::ranges::max(options.size) > 0)
    use_fixed_size(model, options, outcome);

  Answer<Scalar> answer;
  for (std::size_t k = 0; k < findings.size(); ++k) {
    Solved<Scalar> &one = answer.emplace_back(
        Solved<Scalar>{without_flat_patches(outcome.stage.fields[k]),
                       pass_verdict(model, outcome, findings[k], options.tolerance)});
    one.report.n_patches = one.field->n_patches();
    add_anchoring_errors(one.report, anchoring_errors(model, on_patches, one.report),
                         options.tolerance);
    add_quantities(one.report, model, measure_quantities(model, on_patches, k, one.report),
                   options.tolerance);
    one.report.error = true_error(model, problem, outcome.stage, k, setup.findings.floating_modes,
                                  outcome.estimate.is_singular);
  }
  return answer;
}

/// The answer to a complex problem, from that to its real parts.
Answer<Complex> from_real_parts(const ProblemData &problem, const AnySolve &solve) {
  Solved<double> parts = std::get<Answer<double>>(solve(in_real_parts(problem), false)).at(0);
  join_parts(parts.report, problem.unknowns);
  return {{std::make_shared<const Field<Complex>>(joined_parts(*parts.field)), parts.report}};
}

} // namespace

AnyAnswer in_needed_arithmetic(const ProblemData &stated, const AnySolve &solve) {
  const auto start = std::chrono::steady_clock::now();
  check(stated);
  if (!stated.time)
    check_times_in_plane(stated);
  const ProblemData problem = with_quantities_read(stated);
  if (problem.spectrum && !problem.exact_solutions.empty())
    throw InputError("an eigenproblem takes no exact solution.").in("Problem/Exact solution");
  AnyAnswer answer;
  bool is_real = !is_complex_problem(problem);
  if (is_real) {
    answer = solve(problem, false);
    is_real = std::ranges::all_of(std::get<0>(answer), [](const Solved<double> &one) {
      return one.report.eigenvalue.value_or(0).imag() == 0;
    });
  }
  if (!is_real)
    answer = !problem.time && !problem.spectrum && has_no_complex_derivative(problem)
                 ? from_real_parts(problem, solve)
                 : solve(problem, true);
  std::visit(
      [&](auto &list) {
        if (!stated.time)
          add_history(list[0].report, stated, *list[0].field);
        const std::chrono::duration<double> time = std::chrono::steady_clock::now() - start;
        for (auto &one : list)
          one.report.seconds = time.count();
      },
      answer);
  return answer;
}

AnyAnswer solve_any(const ProblemData &stated, const SpectralOptions &options) {
  return in_needed_arithmetic(stated, [&](const ProblemData &problem, bool is_complex) {
    return is_complex ? AnyAnswer(solve_in<Complex>(problem, options))
                      : AnyAnswer(solve_in<double>(problem, options));
  });
}

template <typename Scalar>
Answer<Scalar> converted(const AnyAnswer &answer) {
  if (const auto *same = std::get_if<Answer<Scalar>>(&answer))
    return *same;
  Answer<Scalar> result;
  if constexpr (is_complex<Scalar>)
    for (const Solved<double> &real : std::get<Answer<double>>(answer))
      result.push_back({as_complex(*real.field), real.report, real.evolution});
  else
    throw InputError(fmt::runtime(needs_complex), "spectrum is");
  return result;
}

void require_one_solution(const ProblemData &problem, bool is_complex) {
  check(problem);
  if (problem.spectrum)
    throw InputError("an eigenproblem has several solutions: ask for its eigenpairs.")
        .in("Problem/Eigenvalues");
  if (!is_complex && is_complex_problem(problem))
    throw InputError(fmt::runtime(needs_complex), "problem is");
}

template <typename Scalar>
Solved<Scalar> solve(const ProblemData &problem, const SpectralOptions &options) {
  require_one_solution(problem, is_complex<Scalar>);
  return converted<Scalar>(solve_any(problem, options))[0];
}

template Answer<double> converted(const AnyAnswer &);
template Answer<Complex> converted(const AnyAnswer &);
template Solved<double> solve(const ProblemData &, const SpectralOptions &);
template Solved<Complex> solve(const ProblemData &, const SpectralOptions &);

} // namespace ultradeal::internal

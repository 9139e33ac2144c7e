#include "solver/setup.h"

#include "expression/differentiation.h"
#include "expression/elementary_functions.h"
#include "expression/input_error.h"
#include "geometry/fitting.h"
#include "model/hidden_jumps.h"
#include "model/mapped_boundary.h"
#include "patches/patch_back_end.h"
#include "separable/compatibility.h"
#include "separable/separable_back_end.h"
#include "solver/anchors.h"

#include "solver/box.h"
#include "solver/continuation.h"
#include "solver/periodic.h"
#include "solver/readings.h"

namespace ultradeal::internal {
namespace {

/// No resolution helps an ill-posed problem, a rough coefficient or a hidden jump, so their solves
/// are kept short.
constexpr Index largest_sketch = 65;

/// Coefficients of a higher degree in both variables make the matrix equation so dense, and its
/// rank so high, that patches cost less.
constexpr Index highest_separable_degree = 64;

/// Patches take this many times the coefficients of one series, or this many if they are graded.
constexpr double patch_overhead = 8;
constexpr double graded_coefficients = 30'000;

/// Measured: a run that needs more coefficients in time costs less in steps.
constexpr Index longest_single_step = 769;

/// Before any solve, so the data must give the solution's magnitude.
template <typename Scalar>
double scale_of_data(const LinearProblem<Scalar> &problem) {
  double scale = 0;
  for (const auto &along : problem.conditions.along)
    for (const Condition<Scalar> &condition : along)
      scale =
          std::max(scale, condition.data.scale / max_norm(condition.functional(highest_order + 1)));
  return scale;
}

/// Rectangles that make up a larger one are that one, unless something may switch between them.
ProblemData with_rectangles_merged(ProblemData problem) {
  if (problem.rectangles.size() == 1 || !problem.partial_conditions.empty() ||
      !Domain(problem).is_box() ||
      std::ranges::any_of(requirements_of(problem),
                          [](const Requirement &own) { return own.residual->may_jump; }))
    return problem;
  problem.rectangles = {problem.box};
  return problem;
}

/// Rectangles give way to mapped cells if a formula switches on a curve, and nothing asks for one
/// series.
bool needs_fitting(const ProblemData &problem, const SpectralOptions &options, bool is_complex) {
  if (problem.outline)
    return true;
  return (is_automatic(options) || !wants_one_series(problem, options)) &&
         has_slanted_switch(problem) &&
         (has_slanted_switch(problem, true) || suits_mapped_cells(Model(problem, is_complex)));
}

} // namespace

Model model_on_cells(const ProblemData &problem, bool is_complex) {
  std::optional<Domain> fitted =
      needs_fitting(problem, {}, is_complex) ? fitted_domain(problem) : std::nullopt;
  Model model = fitted ? Model(problem, is_complex, std::move(*fitted))
                       : Model(problem, is_complex, Cuts::at_singularities);
  check_quantities(model.domain.is_mapped() ? model.problem : problem);
  check_anchors(model);
  return model;
}

void check_algorithm(const ProblemData &problem, const SpectralOptions &options) {
  if (problem.dimension() == 3 && options.algorithm != Algorithm::automatic)
    throw InputError("in three variables, it is auto.").in("Solver/Algorithm");
}

bool is_automatic(const SpectralOptions &options) {
  constexpr ByAxis<std::size_t> unset{};
  return options.algorithm == Algorithm::automatic && fixed_sizes(options) == unset &&
         maximum_sizes(options) == unset;
}

bool wants_one_series(const ProblemData &problem, const SpectralOptions &options) {
  return problem.dimension() == 3 ||
         (!problem.is_piecewise() && options.algorithm != Algorithm::patches);
}

template <typename Scalar>
Setup<Scalar>::Setup(const ProblemData &problem, const SpectralOptions &options)
    : options(options), bounds(read_bounds(wants_one_series(problem, options)
                                               ? options
                                               : SpectralOptions{.tolerance = options.tolerance},
                                           problem.dimension(), is_complex<Scalar>)) {

  check_algorithm(problem, options);
  const ProblemData merged = is_automatic(options) ? with_rectangles_merged(problem) : problem;
  std::optional<Domain> fitted =
      needs_fitting(merged, options, is_complex<Scalar>) ? fitted_domain(merged) : std::nullopt;
  if (!fitted)
    check_quantities(merged);
  if (fitted || !try_one_polynomial(merged, merged.rectangles.size() < problem.rectangles.size())) {
    linear.reset();
    if (options.algorithm != Algorithm::automatic && options.algorithm < Algorithm::gmres)
      throw InputError("this algorithm takes one linear equation with constant conditions on one "
                       "rectangle. Use auto.")
          .in("Solver/Algorithm");
    if (fitted)
      chosen_model.emplace(merged, is_complex<Scalar>, std::move(*fitted));
    else
      chosen_model.emplace(merged, is_complex<Scalar>, Cuts::at_singularities);
  }
  if (model().domain.is_mapped())
    check_quantities(model().problem);
  if (wants_one_series(problem, options) || linear)
    bounds = fit_bounds(bounds, model().orders(), model().problem);
  limits = patch_limits(problem);
  findings.floating_modes = check_anchors(model());
  if ((is_automatic(options) || problem.dimension() == 3) && is_smoothing(model()) &&
      !problem.spectrum)
    for (const Coordinates &probe : problem.probes)
      chosen_model->domain.leave_outside_neighbourhoods(probe);
  defect_check.emplace(model());
  findings.ill_posedness = find_ill_posedness(model());
  findings.jumps = linear ? find_jumps(*linear, scale_of_data(*linear), options.tolerance)
                          : find_value_jumps(model(), Vector<double>::Zero(model().n_unknowns()));
}

template <typename Scalar>
bool Setup<Scalar>::try_one_polynomial(const ProblemData &problem, bool is_merged) {
  if (problem.dimension() == 3 || problem.unknowns.size() > 1 || problem.spectrum ||
      options.algorithm >= Algorithm::sparse_lu || is_nonlinear_problem(problem) ||
      problem.is_piecewise() ||
      std::ranges::any_of(requirements_of(problem),
                          [](const Requirement &own) { return holds_delta(own.residual); }) ||
      (is_automatic(options) && Domain(problem).cells.size() > 1))
    return false;
  chosen_model.emplace(problem, is_complex<Scalar>, Cuts::none);
  if ((options.algorithm == Algorithm::automatic || options.algorithm == Algorithm::gmres) &&
      !std::ranges::all_of(model().free_modes, &FreeMode::is_constant))
    return false;
  if (options.progress)
    options.progress("sampling the data");
  try {
    linear = make_linear_problem<Scalar>(model(), sampling_limit(bounds),
                                         is_automatic(options) ? highest_separable_degree : 0,
                                         is_automatic(options) && is_smoothing(model()));
  } catch (const NotSeparable &) {
    return false;
  } catch (const NotFiniteOnEdge &) {
    if (options.algorithm != Algorithm::automatic && options.algorithm < Algorithm::gmres)
      throw;
    return false;
  } catch (const InputError &) {
    if (!is_merged)
      throw;
    return false; // Data may be infinite between two rectangles.
  }
  return !is_automatic(options) ||
         (!linear->has_rough_coefficient && linear->rough_error <= options.tolerance);
}

template <typename Scalar>
HpLimits Setup<Scalar>::patch_limits(const ProblemData &stated) const {
  HpLimits result;
  const auto limit = [](std::array<std::size_t, 2> sizes) {
    return static_cast<Index>(
        std::min<std::size_t>(std::ranges::max(sizes), std::numeric_limits<int>::max()));
  };
  const Index fixed = limit(options.size);
  const Index most = fixed > 0 ? fixed : limit(options.maximum_size);
  if (!wants_one_series(stated, options) && most > 0) {
    const Index least = std::ranges::max(model().orders()) + 6;
    if (most < least || fixed > largest_patch_size)
      throw InputError("on patches it is the size of each, from {} to {}.", least,
                       largest_patch_size)
          .in(fixed > 0 ? "Solver/Size" : "Solver/Maximum size");
    result.patch_size = std::min(most, largest_patch_size);
  } else if (most > 0) {
    const double coefficients =
        patch_overhead * static_cast<double>(bounds.most[0]) * static_cast<double>(bounds.most[1]);
    result.work = std::max(coefficients, graded_coefficients) * std::pow(model().n_unknowns(), 2);
  }
  return result;
}

template <typename Scalar>
Outcome<Scalar> Setup<Scalar>::solve(std::optional<int> time_axis) {
  const Model &model = this->model();
  Scheme<Scalar> scheme{model, checks(), options.tolerance, options.progress};
  scheme.bounds = bounds;
  scheme.limits = limits;
  if (!model.problem.quantities.empty())
    scheme.goals = [&](const Stage<Scalar> &stage) { return errors_of_quantities(model, stage); };
  scheme.allows_large_patch = options.algorithm != Algorithm::patches &&
                              options.algorithm != Algorithm::sparse_lu && limits.patch_size == 0 &&
                              !model.problem.spectrum && model.domain.dimension == 2 &&
                              model.domain.cells.size() == 1 && !model.domain.is_mapped() &&
                              !linear && has_separable_preconditioner(model);
  scheme.singular_vertices = vertices_with(model, findings.jumps);
  const bool may_grade = is_automatic(options) && !findings.ill_posedness && is_smoothing(model);
  // A jump at a vertex is known to defeat one polynomial.
  const auto separable =
      linear && !(may_grade && std::ranges::count(scheme.singular_vertices, true) > 0)
          ? make_separable_back_end(*linear, options)
          : nullptr;
  scheme.separable = separable.get();
  if (!linear || may_grade)
    scheme.make_patches = [&] { return make_patch_back_end<Scalar>(model, options, false); };
  scheme.find_start = [&] { return start_by_continuation<Scalar>(model, options.progress); };
  if (linear) {
    scheme.has_rough_data = !(findings.rough_data = linear->rough_data).empty();
    findings.has_rough_coefficient = linear->has_rough_coefficient;
  }
  if (findings.ill_posedness || findings.has_rough_coefficient || model.domain.unfitted ||
      (model.is_linear && find_hidden_jump(model.problem, model.domain, generic_solution_values))) {
    for (const int axis : all_axes)
      scheme.bounds.most[axis] =
          bounds.is_fixed(axis) ? bounds.most[axis] : std::min(bounds.most[axis], largest_sketch);
    scheme.limits = {.work = largest_sketch * largest_sketch, .is_sketch = true};
  }
  if ((scheme.may_step = time_axis.has_value()) && model.domain.dimension == 2)
    scheme.bounds.most[*time_axis] = longest_single_step;
  if (time_axis && separable == nullptr)
    return {{}, Estimate(model.domain), Ending::needs_steps};

  std::optional<Outcome<Scalar>> periodic;
  if constexpr (!is_complex<Scalar>)
    if (is_automatic(options) && !scheme.limits.is_sketch && findings.jumps.empty() && !time_axis &&
        model.domain.dimension < 3)
      periodic = solve_in_waves(scheme);
  Outcome<Scalar> outcome = periodic ? std::move(*periodic)
                                     : (model.domain.dimension == 3 ? solve_in_box(scheme, options)
                                                                    : solve_adaptively(scheme));
  if (periodic && linear)
    outcome.stage.splitting_rank = linear->form.size();
  if (time_axis && outcome.ending > Ending::rounding &&
      outcome.stage.mesh[0].size[*time_axis] >= scheme.bounds.most[*time_axis] &&
      findings.jumps.empty())
    outcome.ending = Ending::needs_steps;
  if (outcome.ending == Ending::too_much_work && limits.work != HpLimits().work)
    outcome.ending = Ending::maximum_size;
  // Now that the solution's magnitude is known, a jump may prove to be noise beside it.
  findings.jumps = linear ? find_jumps(*linear, outcome.stage.scales[0], options.tolerance)
                          : find_value_jumps(model, outcome.stage.scales);
  for (std::size_t vertex = 0; const bool has_jump : vertices_with(model, findings.jumps)) {
    outcome.estimate.is_singular[vertex] = outcome.estimate.is_singular[vertex] || has_jump;
    ++vertex;
  }
  return outcome;
}

template class Setup<double>;
template class Setup<Complex>;

} // namespace ultradeal::internal

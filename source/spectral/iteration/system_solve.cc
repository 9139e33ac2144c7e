#include "spectral/iteration/system_solve.h"

#include "expression/input_error.h"
#include "spectral/adaptivity/size_bounds.h"
#include "spectral/iteration/conclusion.h"
#include "spectral/iteration/eigenpairs.h"
#include "spectral/iteration/marching.h"
#include "spectral/iteration/mode_sizes.h"
#include "spectral/patches/tiling.h"
#include "spectral/systems/discrete_system.h"

namespace ultradeal::internal {
namespace {

/// A solve of a system takes about this many times as long as a Sylvester solve of its unknowns.
constexpr double system_effort = 16;
constexpr double eigenvalue_effort = 10;
/// A coarse problem may have no solution where the true one has, so a failure is tried again this
/// much larger, up to this many coefficients, unless continuation stops at the same place.
constexpr double retry_growth = 1.5;
constexpr Index most_retried = 12'000;
constexpr double same_place = 0.02;
/// A solution on an interval is suspect if it has such a tail at such a size.
constexpr double astray_tail = 1e-4;
constexpr Index least_astray = 200;

template <typename Scalar>
class SystemLadder final : public Ladder {
public:
  SystemLadder(const System<Scalar> &system, const SizeBounds &bounds,
               const SpectralOptions &options)
      : iteration(*system.problem, options.tolerance,
                  [this](const std::string &step) { announce(", " + step); }),
        system(system), problem(*system.problem), bounds(bounds), options(options) {
    retries_itself = true;
    effort = system_effort * system.n_unknowns() * (problem.spectrum ? eigenvalue_effort : 1);
  }

  Rung climb(Size wanted) override {
    Stage<Scalar> next = solve_at(wanted);
    if (!next.failure.empty() || is_astray(next))
      recover(next);
    if (has_solution() &&
        is_out_of_balance(next.imbalance,
                          std::max(1e-9, 10 * std::abs(next.imbalance - stage.imbalance))) &&
        next.rounding < 1e-9)
      throw SingularError(imbalance_message());
    Rung rung{.size = size,
              .rounding = next.rounding,
              .has_stalled = !next.failure.empty(),
              .gap = has_solution() ? difference(next) : ByRegion{1, {}},
              .starts_anew = !has_solution()};
    stage = std::move(next);
    for (const FieldPointer<Scalar> &field : stage.fields)
      for (const Series<Scalar> &series : field->all())
        rung.include(series.coefficients, stage.scale);
    if (problem.spectrum) // It has no data to magnify.
      rung.plateaus = {};
    if (!rung.has_stalled)
      look_for_what_is_missed(rung);
    return rung;
  }

  ByRegion compare_with(Size larger) override {
    const Stage<Scalar> other = solve_at(larger);
    return other.failure.empty() ? difference(other) : ByRegion{1, {}};
  }

  /// A grid must hold about pi points for each wave of the highest mode.
  Index size_of_data(int /*axis*/, double /*accuracy*/) const override {
    return problem.spectrum ? static_cast<Index>(8 + 2.5 * std::pow(problem.spectrum->count,
                                                                    1. / problem.dimension()))
                            : 0;
  }
  bool has_jumps() const override { return !jumps().empty(); }

  std::vector<Jump> jumps() const {
    return problem.dimension() == 2 ? find_value_jumps(problem, stage.scale) : std::vector<Jump>();
  }

  std::unique_ptr<DiscreteProblem<Scalar>> discretise_at(Size wanted) {
    return discretise(system, wanted, options.algorithm, route);
  }

  Stage<Scalar> stage;
  Iteration<Scalar> iteration;

private:
  bool has_solution() const { return !stage.fields.empty() && stage.failure.empty(); }

  void announce(const std::string &step) const {
    if (options.progress)
      options.progress(describe_solve(size) + step);
  }

  Stage<Scalar> solve_at(Size wanted) {
    const auto discrete = discretise_at(wanted);
    size = wanted;
    announce("");
    return iteration.solve(*discrete, has_solution() ? &stage : (marched ? &*marched : nullptr));
  }

  /// Newton's method may converge to a root that only the discrete problem has.
  bool is_astray(const Stage<Scalar> &next) const {
    return next.rounding >= singular_rounding ||
           (problem.dimension() == 1 && size[0] >= least_astray &&
            longest_tail(next.fields[0]->all(), 0, next.scale) > astray_tail);
  }

  /// After a failure: marches if it is an initial-value problem, and tries larger sizes.
  void recover(Stage<Scalar> &next) {
    const auto retry_at = [&](Size larger) {
      stage = {}; // So the next try does not start from a coarse solution.
      next = solve_at(bounds.rounded_up({std::clamp(larger[0], size[0], bounds.most[0]),
                                         std::clamp(larger[1], size[1], bounds.most[1])}));
    };
    if (const auto start = start_of(problem); start && !marched && is_nonlinear_problem(problem)) {
      marched = march<Scalar>(problem, *start, size, [this](const std::string &step) {
        if (options.progress)
          options.progress(step);
      });
      if (marched->failure.empty())
        retry_at(marched->fields[0]->series().size());
    }
    for (double before = -1; !next.failure.empty() && (!marched || marched->reached == 0) &&
                             (next.reached == 0 || std::abs(next.reached - before) > same_place);) {
      Size larger = size;
      for (const int axis : {0, 1})
        larger[axis] = std::min(bounds.most[axis],
                                static_cast<Index>(retry_growth * static_cast<double>(size[axis])));
      if (larger == size || larger[0] * larger[1] * system.n_unknowns() > most_retried ||
          std::max(larger[0], larger[1]) > most_retried / 8)
        break;
      before = next.reached;
      retry_at(larger);
    }
    if (!next.failure.empty() && marched && !marched->failure.empty())
      next.failure += " " + marched->failure;
  }

  ByRegion difference(const Stage<Scalar> &fine) const {
    if (problem.spectrum)
      return {eigenvalue_difference(stage, fine), {}};
    ByRegion gap;
    for (unsigned int k = 0; k < system.n_unknowns(); ++k)
      gap.include(difference_by_region(stage.fields[0]->series(0, k).coefficients,
                                       fine.fields[0]->series(0, k).coefficients,
                                       fine.scale > 0 ? fine.scale : stage.scale));
    return gap;
  }

  /// Two sizes agree on a narrow source, or a fast mode, that both miss altogether.
  void look_for_what_is_missed(Rung &rung) {
    std::array<double, 2> missed{};
    if (problem.spectrum) {
      for (int axis = 0; axis < problem.dimension(); ++axis)
        missed[axis] =
            size_for_modes(system, axis, stage.eigenvalues) > static_cast<double>(size[axis]) ? 1
                                                                                              : 0;
    } else {
      const auto [equations, conditions] = discretise_at(size)->check(
          *stage.fields[0], stage.scale, near_corners(problem.box, {true, true, true, true}));
      if (const double implied =
              std::min(1., std::max(equations.implied_error, conditions.implied_error));
          implied > std::max({rung.tails[0], rung.tails[1], 10 * stage.rounding}))
        missed = {implied, problem.dimension() == 2 ? implied : 0};
    }
    rung.tails = {std::max(rung.tails[0], missed[0]), std::max(rung.tails[1], missed[1])};
    rung.gap.inner = std::max({rung.gap.inner, missed[0], missed[1]});
  }

  const System<Scalar> &system;
  const ProblemData &problem;
  const SizeBounds &bounds;
  const SpectralOptions &options;
  Route route = Route::block_gmres;
  Size size{};
  std::optional<Stage<Scalar>> marched;
};

} // namespace

template <typename Scalar>
Answer<Scalar> solve_system(const ProblemData &problem, const SpectralOptions &options) {
  if (options.algorithm != Algorithm::automatic && options.algorithm < Algorithm::gmres)
    throw InputError("this algorithm takes one linear equation with constant conditions. Use auto, "
                     "gmres or sparse lu.")
        .in("Solver/Algorithm");
  const System<Scalar> system(problem);
  // A pressure gives up coefficients too.
  const Orders orders{system.basis[0] + (system.n_unknowns() > 1 ? 2 : 0),
                      system.basis[1] + (system.n_unknowns() > 1 ? 2 : 0)};
  const SizeBounds bounds =
      fit_bounds(read_bounds(options, problem.dimension(), is_complex<Scalar>), orders, problem);
  SystemLadder<Scalar> ladder(system, bounds, options);
  const AdaptiveResult result = solve_adaptively(ladder, bounds, options.tolerance);

  const std::vector<Jump> jumps = ladder.jumps();
  Assessment assessment{{}, result.ending, result.order, !jumps.empty(), {}};
  const Size size = ladder.stage.fields[0]->series().size();
  assessment.is_left_out =
      near_corners(problem.box, describe_result(result, jumps, problem, size, assessment.report));
  assessment.report.newton_residuals = ladder.iteration.newton_residuals();
  return conclude(problem, *ladder.discretise_at(size), ladder.stage, assessment, system.anchors,
                  options.tolerance);
}

template Answer<double> solve_system(const ProblemData &, const SpectralOptions &);
template Answer<Complex> solve_system(const ProblemData &, const SpectralOptions &);

} // namespace ultradeal::internal

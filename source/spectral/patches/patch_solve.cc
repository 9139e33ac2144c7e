#include "spectral/patches/patch_solve.h"

#include "expression/input_error.h"
#include "spectral/adaptivity/size_bounds.h"
#include "spectral/iteration/conclusion.h"
#include "spectral/iteration/eigenpairs.h"
#include "spectral/patches/discrete_patches.h"
#include "spectral/patches/refinement.h"

namespace ultradeal::internal {
namespace {

/// The solve that checks a mesh has this many more coefficients, and levels at singular vertices.
constexpr Index checking_size = 3;
constexpr int checking_levels = 2;
/// Where data jump, or a mode meets a re-entrant corner, the first mesh is graded already.
constexpr int first_levels = 8;
/// The tolerance is aimed for down to this distance from a vertex, relative to the domain: well
/// inside the zone that the estimate leaves out. An eigenvalue feels a corner only from afar.
constexpr double aimed_reach = 0.004;
constexpr double aimed_reach_of_modes = 0.05;
/// Measured: the error as a multiple of the tail, up to the second order and above it.
constexpr double error_for_tail = 2;
constexpr double error_for_tail_of_plate = 3000;
/// A tail cannot be told from rounding error below this.
constexpr double lowest_target = 2e-15;
/// Past these, the solution is not smooth along some line, and patches will not resolve it.
constexpr std::size_t most_patches = 1500;
constexpr int most_rounds = 60;
constexpr int most_checks = 4;
/// A coarse mesh may have no solution where the true problem has.
constexpr int most_retries = 2;

/// A patch that is as far from a singularity as it is wide gains about 0.7 digits by a mode.
Index size_of_patches(const SpectralOptions &options, Orders orders) {
  const Index least = std::max(orders[0], orders[1]) + 5;
  const std::size_t fixed = std::max(options.size[0], options.size[1]);
  const std::size_t most =
      fixed > 0 ? fixed : std::max(options.maximum_size[0], options.maximum_size[1]);
  if ((most > 0 && static_cast<Index>(most) < least + checking_size) || fixed > largest_patch_size)
    throw InputError("on patches it is the size of each, from {} to {}.", least + checking_size,
                     largest_patch_size)
        .in(fixed > 0 ? "Solver/Size" : "Solver/Maximum size");
  const Index wanted =
      std::max(least, least - 3 + std::lround(std::min(13., -std::log10(options.tolerance))));
  return fixed > 0 ? static_cast<Index>(fixed) - checking_size
                   : std::min(wanted, most > 0 ? static_cast<Index>(most) - checking_size : wanted);
}

template <typename Scalar>
class PatchAdaptivity {
public:
  PatchAdaptivity(const ProblemData &stated, const SpectralOptions &options)
      : stated(stated), options(options), problem(stated),
        n(size_of_patches(options, problem.orders)),
        refinement(problem, stated.box, stated.spectrum ? aimed_reach_of_modes : aimed_reach),
        iteration(stated, options.tolerance,
                  [this](const std::string &step) { announce(", " + step); }) {}

  Answer<Scalar> run(std::vector<Jump> jumps) {
    if (jumps.empty())
      jumps = find_value_jumps(stated, 0);
    for (std::size_t vertex = 0; vertex < problem.tiling.vertices.size(); ++vertex)
      if (std::ranges::count(jumps, problem.tiling.vertices[vertex].point, &Jump::corner) > 0 ||
          (stated.spectrum && problem.tiling.vertices[vertex].regions.size() == 3))
        refinement.singular_vertices.insert(vertex);
    const Ending ending = adapt();
    Assessment assessment{{}, ending, 0, !jumps.empty(), {}};
    Report &report = assessment.report;
    report.size = {static_cast<std::size_t>(best.n), static_cast<std::size_t>(best.n)};
    report.n_patches = best.mesh.size();
    report.newton_residuals = iteration.newton_residuals();
    report.error_estimate = estimate();
    for (const Jump &jump : jumps)
      report.warnings.push_back(jump.warning);
    for (const std::size_t vertex : refinement.singular_vertices) {
      SingularCorner corner{problem.tiling.vertices[vertex].point,
                            std::max(vertex_errors[vertex], report.error_estimate), 0};
      for (const Jump &jump : jumps)
        corner.jump = std::max(corner.jump, jump.corner == corner.point ? jump.size : 0);
      report.singular_corners.push_back(corner);
    }
    assessment.is_left_out = [&](double x, double y) {
      const std::optional<std::size_t> patch = best.stage.fields[0]->index().find(x, y);
      const auto vertex =
          patch ? refinement.vertex_near(best.mesh[*patch].region, {x, y}, corner_reach / 2)
                : std::nullopt;
      return vertex && refinement.singular_vertices.contains(*vertex);
    };
    return conclude(stated, *discretise(problem, best.mesh, best.n), best.stage, assessment, {},
                    options.tolerance);
  }

private:
  struct Level {
    PatchMesh mesh;
    Index n = 0;
    Stage<Scalar> stage;
  };

  void announce(const std::string &step) const {
    if (options.progress)
      options.progress(current_step + step);
  }

  Level solve_on(PatchMesh mesh, Index size, const Level *earlier) {
    current_step =
        fmt::format("solving on {} patches of {} x {} coefficients", mesh.size(), size, size);
    announce("");
    Stage<Scalar> stage = iteration.solve(*discretise(problem, mesh, size),
                                          earlier != nullptr ? &earlier->stage : nullptr);
    return {std::move(mesh), size, std::move(stage)};
  }

  Level first_level() {
    PatchMesh mesh;
    for (std::size_t r = 0; r < problem.tiling.regions.size(); ++r)
      mesh.push_back({r, problem.tiling.regions[r].box});
    for (const int axis : {0, 1})
      for (Index reach = n; reach < stated.least_size[axis] && 4 * mesh.size() < most_patches;
           reach *= 2)
        for (const Patch &patch : std::exchange(mesh, {}))
          add_halves(mesh, patch, {axis == 0, axis == 1});
    // A mesh must hold the modes that are asked for, or it would not know that it lacks them.
    const std::size_t least_coefficients = stated.spectrum ? 20 * stated.spectrum->count : 0;
    for (int retry = 0;;) {
      if (mesh.size() * n * n >= least_coefficients) {
        Level level = solve_on(refinement.deepened(mesh, first_levels), n, nullptr);
        if (level.stage.failure.empty() || retry++ == most_retries)
          return level;
      }
      for (const Patch &patch : std::exchange(mesh, {}))
        add_halves(mesh, patch, {true, true});
    }
  }

  /// Takes a finer level as the best, with its difference from a coarser one as its error.
  void compare(const Level &coarse, Level fine) {
    best = std::move(fine);
    vertex_errors.assign(problem.tiling.vertices.size(), 0);
    inner_error = !best.stage.failure.empty()
                      ? 1
                      : (stated.spectrum ? eigenvalue_difference(coarse.stage, best.stage) : 0);
    const Field<Scalar> &before = *coarse.stage.fields[0];
    for (std::size_t p = 0; p < best.mesh.size() && !stated.spectrum && best.stage.scale > 0; ++p) {
      const Box &box = best.mesh[p].box;
      const Grid grid{chebyshev_points(best.n, box[0]), chebyshev_points(best.n, box[1])};
      const Matrix<Scalar> gap =
          best.stage.fields[0]->series(p).values(grid) -
          before.series(before.index().find(box[0].middle(), box[1].middle()).value()).values(grid);
      for (Index j = 0; j < gap.cols(); ++j)
        for (Index i = 0; i < gap.rows(); ++i) {
          const auto vertex = refinement.vertex_near(best.mesh[p].region, {grid[0][i], grid[1][j]},
                                                     corner_reach / 2);
          double &error = vertex ? vertex_errors[*vertex] : inner_error;
          error = std::max(error, std::abs(gap(i, j)) / best.stage.scale);
        }
    }
    for (std::size_t vertex = 0; vertex < vertex_errors.size(); ++vertex)
      if (!refinement.singular_vertices.contains(vertex))
        inner_error = std::max(inner_error, vertex_errors[vertex]);
  }

  double estimate() const { return std::max(inner_error, best.stage.rounding); }

  /// The source that makes up for an imbalance lies in one patch, and no mesh resolves its edges.
  void require_balance(const Level &level, const std::vector<double> &implied_errors) const {
    if (level.stage.imbalance == 0)
      return;
    double error = std::max(std::ranges::max(implied_errors), level.stage.rounding);
    for (const int axis : {0, 1})
      error = std::max(error, longest_tail(level.stage.fields[0]->all(), axis, level.stage.scale));
    if (is_out_of_balance(level.stage.imbalance, std::max(error, 1e-10)))
      throw SingularError(imbalance_message());
  }

  Ending adapt() {
    Level level = first_level();
    best = level;
    vertex_errors.assign(problem.tiling.vertices.size(), 1);
    double target = options.tolerance / (std::max(problem.orders[0], problem.orders[1]) > 2
                                             ? error_for_tail_of_plate
                                             : error_for_tail);
    double before = infinity;
    for (int round = 0, n_checks = 0; level.stage.failure.empty(); ++round)
      try {
        const std::vector<double> implied =
            stated.spectrum
                ? std::vector<double>()
                : implied_errors(problem, level.mesh, *level.stage.fields[0], level.stage.scale);
        require_balance(level, implied);
        PatchMesh mesh =
            refinement.refined(level.mesh, level.stage, implied, std::max(target, lowest_target));
        const bool is_too_much =
            round >= most_rounds || mesh.size() > most_patches + 8 * problem.pieces.size();
        if (mesh.size() > level.mesh.size() && !is_too_much) {
          Level finer = solve_on(std::move(mesh), n, &level);
          compare(level, finer);
          level = std::move(finer);
          continue;
        }
        compare(level, solve_on(refinement.deepened(level.mesh, checking_levels), n + checking_size,
                                &level));
        if (const std::optional<Ending> ending =
                verdict(level, is_too_much, ++n_checks == most_checks || estimate() > before / 2))
          return *ending;
        before = estimate();
        target *= std::max(1e-3, options.tolerance / estimate() / 4);
      } catch (const std::length_error &) {
        if (round == 0)
          throw;
        return Ending::memory;
      }
    return Ending::solver_stalled;
  }

  std::optional<Ending> verdict(const Level &coarse, bool is_too_much, bool is_stuck) const {
    if (!best.stage.failure.empty())
      return Ending::solver_stalled;
    if (std::min(coarse.stage.rounding, best.stage.rounding) >= singular_rounding)
      return Ending::singular;
    if (estimate() <= options.tolerance)
      return Ending::converged;
    if (inner_error <= 8 * std::max(coarse.stage.rounding, best.stage.rounding))
      return Ending::rounding;
    if (is_too_much)
      return Ending::too_many_patches;
    // What no halving lowers is rounding error: in the data, or in the coordinates near a corner.
    return is_stuck ? std::optional(Ending::rounding) : std::nullopt;
  }

  const ProblemData &stated;
  const SpectralOptions &options;
  PiecewiseProblem<Scalar> problem;
  Index n;
  Refinement<Scalar> refinement;
  Iteration<Scalar> iteration;
  std::string current_step;
  Level best;
  double inner_error = 1;
  std::vector<double> vertex_errors;
};

} // namespace

template <typename Scalar>
Answer<Scalar> solve_on_patches(const ProblemData &problem, const SpectralOptions &options,
                                std::vector<Jump> jumps) {
  read_bounds({.tolerance = options.tolerance}, problem.dimension(), is_complex<Scalar>);
  if (options.algorithm != Algorithm::automatic && options.algorithm != Algorithm::patches)
    throw InputError("this domain is solved on patches, so it must be auto or patches.")
        .in("Solver/Algorithm");
  try {
    return PatchAdaptivity<Scalar>(problem, options).run(std::move(jumps));
  } catch (const std::length_error &error) {
    throw InputError("the problem is too large: {}.", error.what()).in("Problem/Domain");
  }
}

template <typename Scalar>
bool suits_patches(const ProblemData &problem) {
  try {
    return !PiecewiseProblem<Scalar>(problem).pieces.empty();
  } catch (const InputError &) {
    return false;
  }
}

template Answer<double> solve_on_patches(const ProblemData &, const SpectralOptions &,
                                         std::vector<Jump>);
template Answer<Complex> solve_on_patches(const ProblemData &, const SpectralOptions &,
                                          std::vector<Jump>);
template bool suits_patches<double>(const ProblemData &);
template bool suits_patches<Complex>(const ProblemData &);

} // namespace ultradeal::internal

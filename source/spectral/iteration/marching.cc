#include "spectral/iteration/marching.h"

#include "spectral/adaptivity/adaptive_solve.h"
#include "spectral/iteration/edge_guess.h"
#include "spectral/systems/discrete_system.h"

#include <fmt/format.h>

namespace ultradeal::internal {
namespace {

/// Fractions of the whole time.
constexpr double first_stretch = 1. / 16;
constexpr double least_stretch = 1e-4;
constexpr int most_stretches = 300;
/// A solution with a longer tail is too rough to lead on from.
constexpr double marching_tail = 1e-4;
/// Past these sizes, in one variable and in all, a failure would take minutes to report.
constexpr Index longest_march = 4000;
constexpr Index largest_march = 40'000;

/// From an earlier solution, or without one, from the conditions.
template <typename Scalar>
std::optional<Field<Scalar>> solve_stretch(const ProblemData &part, int axis, Size size,
                                           const std::optional<Field<Scalar>> &earlier) {
  const System<Scalar> system(part);
  Route route = Route::block_gmres;
  const auto discrete = discretise(system, size, Algorithm::automatic, route);
  Vector<Scalar> x = discrete->interpolate([&](unsigned int k, Grid grid) -> Matrix<Scalar> {
    if (!earlier)
      return SampledFunction(guess_from_edges(part, k), part, "").unchecked().values<Scalar>(grid);
    const Range &known = earlier->box()[axis];
    grid[axis] = grid[axis].cwiseMax(known.low).cwiseMin(known.high);
    return earlier->values(grid, k);
  });
  NewtonHistory history;
  if (!discrete->prepare(x) || !Newton<Scalar>(*discrete, history, {}).approach(x))
    return std::nullopt;
  return discrete->field(x);
}

template <typename Scalar>
Size size_needed(const Field<Scalar> &field, Size size) {
  const double scale = largest_on_grids(field);
  for (const int axis : {0, 1})
    if (std::ranges::any_of(field.all(), [&](const Series<Scalar> &series) {
          return tail_of(series.coefficients, axis, scale) > marching_tail;
        }))
      size[axis] += size[axis] / 4 * 2; // Its parity may matter.
  return size;
}

} // namespace

std::optional<Start> start_of(const ProblemData &problem) {
  for (int axis = problem.dimension() - 1; axis >= 0 && problem.constraints.empty(); --axis) {
    const auto is_free = [&](int end) {
      return conditions_at(problem, 2 * axis + end, {}).empty();
    };
    if (is_free(0) != is_free(1))
      return Start{axis, is_free(0) ? 1 : 0};
  }
  return std::nullopt;
}

template <typename Scalar>
Stage<Scalar> march(const ProblemData &problem, Start start, Size size, const Progress &progress) {
  const int axis = start.axis;
  const Range &whole = problem.box[axis];
  const auto time_at = [&](double fraction) {
    return std::lerp(whole.end(start.end), whole.end(1 - start.end), fraction);
  };
  std::optional<Field<Scalar>> known;
  Stage<Scalar> stage;
  double stretch = first_stretch;
  for (int tries = 0; stage.reached < 1 && stretch >= least_stretch && tries < most_stretches &&
                      std::max(size[0], size[1]) <= longest_march &&
                      size[0] * size[1] * std::ssize(problem.unknowns) <= largest_march;
       ++tries) {
    const double next = std::min(1., stage.reached + stretch);
    progress(fmt::format("marching to {} = {:.4g}", problem.variables[axis], time_at(next)));
    ProblemData part = problem;
    (start.end == 0 ? part.box[axis].high : part.box[axis].low) = time_at(next);
    part.rectangles = {part.box};
    if (std::optional<Field<Scalar>> found = solve_stretch(part, axis, size, known); !found) {
      stretch = (next - stage.reached) / 3;
    } else if (const Size needed = size_needed(*found, size); needed != size) {
      size = needed;
      stretch *= 0.7;
    } else {
      known = std::move(found);
      stage.reached = next;
      stretch *= 1.4;
    }
  }
  if (known && stage.reached == 1)
    stage.fields = {std::make_shared<const Field<Scalar>>(std::move(*known))};
  else
    stage.failure = fmt::format(
        "Marching from the initial data stopped at {} = {:.4g}: the solution may blow up or "
        "steepen there.",
        problem.variables[axis], time_at(stage.reached));
  return stage;
}

template Stage<double> march(const ProblemData &, Start, Size, const Progress &);
template Stage<Complex> march(const ProblemData &, Start, Size, const Progress &);

} // namespace ultradeal::internal

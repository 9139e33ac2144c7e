#include "spectral/iteration/marching.h"

#include "expression/opaque_function.h"
#include "spectral/adaptivity/adaptive_solve.h"
#include "spectral/iteration/edge_guess.h"
#include "spectral/systems/discrete_system.h"

#include <fmt/format.h>

namespace ultradeal::internal {
namespace {

/// Fractions of the whole time.
constexpr double first_stretch = 1. / 16;
constexpr double least_stretch = 1e-6;
/// By dimension: the coefficients of a stretch in time, and the most stretches that are tried.
constexpr std::array<Index, 2> stretch_sizes{24, 14};
constexpr std::array<int, 2> most_stretches{3000, 300};
/// A solution with a longer tail is too rough to lead on from. With a shorter one than the
/// second, it could have gone further.
constexpr double rough_tail = 1e-5;
constexpr double smooth_tail = 1e-12;
/// Past these sizes, in space, in time and in all, a failure would take minutes to report.
constexpr Index widest_march = 400;
constexpr Index longest_march = 8000;
constexpr Index largest_march = 300'000;

template <typename Scalar>
double relative_tail(const std::vector<Series<Scalar>> &components, int axis) {
  double scale = 0;
  for (const Series<Scalar> &series : components)
    scale = std::max(scale, max_norm(series.coefficients));
  return longest_tail(components, axis, scale);
}

/// It grows by about half. The parity of a periodic variable's size may matter.
Index next_march_size(Index n) {
  return n + n / 4 * 2;
}

/// The problem between two times, starting where an earlier solution ends if there is one.
template <typename Scalar>
ProblemData stretch_of(const ProblemData &problem, Start start, double from, double to,
                       const FieldPointer<Scalar> &earlier) {
  ProblemData part = problem;
  part.box[start.axis] = {std::min(from, to), std::max(from, to)};
  part.rectangles = {part.box};
  if (!earlier)
    return part;
  std::vector<Expression> state;
  for (unsigned int k = 0; k < earlier->n_components(); ++k)
    state.push_back(field_expression(earlier, k));
  std::vector<Equation> &conditions = part.conditions[static_cast<Edge>(start.edge())];
  conditions.clear();
  for (const Requirement &stated : conditions_at(problem, start.edge(), {}))
    conditions.push_back(stated.residual ==
                         at(with_solution(stated.residual, state), variable(start.axis), from));
  return part;
}

/// From the end of an earlier solution, or without one, from the conditions.
template <typename Scalar>
FieldPointer<Scalar> solve_stretch(const ProblemData &part, Start start, Size size,
                                   const FieldPointer<Scalar> &earlier) {
  const System<Scalar> system(part);
  Route route = Route::block_gmres;
  const auto discrete = discretise(system, size, Algorithm::automatic, route);
  Vector<Scalar> x = discrete->interpolate([&](unsigned int k, Grid grid) -> Matrix<Scalar> {
    if (!earlier)
      return SampledFunction(guess_from_edges(part, k), part, "").unchecked().values<Scalar>(grid);
    grid[start.axis].setConstant(part.box[start.axis].end(start.end));
    return earlier->values(grid, k);
  });
  NewtonHistory history;
  if (!discrete->prepare(x) || !Newton<Scalar>(*discrete, history, {}).solve_if_near(x))
    return nullptr;
  return std::make_shared<const Field<Scalar>>(discrete->field(x));
}

/// One series for each unknown, as long in time as the pieces' accuracy is worth. None if that
/// would be too long.
template <typename Scalar>
FieldPointer<Scalar> joined(const Field<Scalar> &pieces, const Box &box, int axis, Size size) {
  std::vector<Series<Scalar>> whole;
  double tail = 1;
  for (double before = infinity;
       tail > smooth_tail && (tail > rough_tail || tail < before / 3) &&
       size[axis] <= longest_march && size[0] * size[1] * pieces.n_components() <= largest_march;
       size[axis] = next_march_size(size[axis])) {
    const Grid grid{chebyshev_points(size[0], box[0]), chebyshev_points(size[1], box[1])};
    whole.clear();
    for (unsigned int k = 0; k < pieces.n_components(); ++k)
      whole.push_back({box, to_coefficients(pieces.values(grid, k))});
    before = std::exchange(tail, relative_tail(whole, axis));
  }
  return tail <= rough_tail ? std::make_shared<const Field<Scalar>>(whole, pieces.n_components())
                            : nullptr;
}

} // namespace

template <typename Scalar>
Stage<Scalar> march(const ProblemData &problem, Start start, Size size, const Progress &progress) {
  const int time = start.axis;
  const int space = 1 - time;
  const Range &whole = problem.box[time];
  const auto time_at = [&](double fraction) {
    return std::lerp(whole.end(start.end), whole.end(1 - start.end), fraction);
  };
  const Index least_in_time = std::exchange(size[time], stretch_sizes.at(problem.dimension() - 1));
  std::vector<Series<Scalar>> pieces;
  FieldPointer<Scalar> last;
  Stage<Scalar> stage;
  double stretch = first_stretch;
  for (int tries = 0; stage.reached < 1 && stretch >= least_stretch &&
                      tries < most_stretches.at(problem.dimension() - 1);
       ++tries) {
    const double next = stage.reached + 1.1 * stretch < 1 ? stage.reached + stretch : 1;
    progress(fmt::format("marching to {} = {:.4g}", problem.variables[time], time_at(next)));
    const FieldPointer<Scalar> found = solve_stretch(
        stretch_of(problem, start, time_at(stage.reached), time_at(next), last), start, size, last);
    const double tail = found ? relative_tail(found->all(), time) : 1;
    if (tail > (problem.dimension() == 1 ? 100 * smooth_tail : rough_tail)) {
      stretch /= 2;
    } else if (relative_tail(found->all(), space) > rough_tail) {
      if (size[space] < widest_march)
        size[space] = next_march_size(size[space]);
      else if ((stretch /= 2) < first_stretch / 4)
        break;
    } else {
      last = found;
      pieces.insert(pieces.end(), found->all().begin(), found->all().end());
      stage.reached = next;
      stretch *= tail < smooth_tail ? 1.5 : 1;
    }
  }
  size[time] = least_in_time;
  if (stage.reached < 1)
    stage.failure = fmt::format(
        "Marching from the initial data stopped at {} = {:.4g}: the solution may blow up or "
        "steepen there.",
        problem.variables[time], time_at(stage.reached));
  else if (const auto field =
               joined(Field<Scalar>(pieces, last->n_components()), problem.box, time, size))
    stage.fields = {field};
  else
    stage.failure =
        fmt::format("Marching from the initial data found a solution, but it varies too "
                    "fast for one series. Shorten the range of {}.",
                    problem.variables[time]);
  return stage;
}

template Stage<double> march(const ProblemData &, Start, Size, const Progress &);
template Stage<Complex> march(const ProblemData &, Start, Size, const Progress &);

} // namespace ultradeal::internal

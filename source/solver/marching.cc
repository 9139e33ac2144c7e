#include "solver/marching.h"

#include "adaptivity/adaptive_solve.h"
#include "chebyshev/transform.h"
#include "expression/input_error.h"
#include "expression/opaque_function.h"
#include "model/edge_guess.h"
#include "patches/patch_back_end.h"

namespace ultradeal::internal {
namespace {

/// Fractions of the whole time.
constexpr double first_stretch = 1. / 16;
constexpr double least_stretch = 1e-6;

/// By dimension: the tolerance of a stretch, the work that it may take, and the most stretches that
/// are tried. Past the last two, a failure would take minutes to report.
constexpr std::array<double, 2> stretch_tolerances{1e-10, 1e-6};
constexpr std::array<double, 2> stretch_work{400, 20'000};
constexpr std::array<int, 2> most_stretches{3000, 300};

/// The problem between two times, starting where an earlier solution ends if there is one.
template <typename Scalar>
ProblemData stretch_of(const ProblemData &problem, Start start, double from, double to,
                       const FieldPointer<Scalar> &earlier) {
  ProblemData part = problem;
  part.box[start.axis] = {std::min(from, to), std::max(from, to)};
  part.rectangles = {part.box};
  std::vector<Expression> state;
  for (unsigned int k = 0; k < problem.unknowns.size(); ++k) {
    state.push_back(earlier ? field_expression(earlier, k) : guess_from_edges(part, k));
    part.initial_guesses.insert_or_assign(k, earlier ? at(state[k], variable(start.axis), from)
                                                     : state[k]);
  }
  if (!earlier)
    return part;
  std::vector<Equation> &conditions = part.conditions[static_cast<Edge>(start.edge())];
  conditions.clear();
  for (const Requirement &stated : conditions_at(problem, start.edge(), {}))
    conditions.push_back(stated.residual ==
                         at(with_solution(stated.residual, state), variable(start.axis), from));
  return part;
}

/// Null if Newton's method needs a better start, or the stretch too much work.
template <typename Scalar>
FieldPointer<Scalar> solve_stretch(const ProblemData &part) {
  const Model model(part, is_complex<Scalar>);
  const DefectCheck checks(model);
  Scheme<Scalar> scheme{model, checks, stretch_tolerances.at(part.dimension() - 1), {}};
  scheme.make_patches = [&] { return make_patch_back_end<Scalar>(model, {}, true); };
  scheme.limits = {.work = stretch_work.at(part.dimension() - 1) * std::pow(model.n_unknowns(), 2),
                   .is_sketch = true};
  try {
    const Outcome<Scalar> outcome = solve_adaptively(scheme);
    return outcome.ending <= Ending::rounding ? outcome.stage.fields[0] : nullptr;
  } catch (const InputError &) { // The equation is not finite at the guess.
    return nullptr;
  }
}

/// The pieces on a mesh of the whole domain that is about as fine as they are.
template <typename Scalar>
Stage<Scalar> joined(const Model &model, const Field<Scalar> &pieces) {
  Stage<Scalar> stage;
  std::vector<Series<Scalar>> series;
  for (Mesh pending = coarse_mesh(model.domain, {}); !pending.empty();) {
    Patch patch = pending.back();
    pending.pop_back();
    const Box box = patch_box(model.domain, patch);
    const Series<Scalar> &piece =
        pieces.series(pieces.index().find({box[0].middle(), box[1].middle()}).value().patch);
    const auto is_wide = [&](int axis) {
      return box[axis].half_width() > std::numbers::sqrt2 * piece.box[axis].half_width();
    };
    if (is_wide(0) || is_wide(1)) {
      add_halves(pending, patch, {is_wide(0), is_wide(1)});
      continue;
    }
    patch.size = piece.size();
    patch.parent = stage.mesh.size();
    stage.mesh.push_back(patch);
    for (unsigned int k = 0; k < model.n_unknowns(); ++k)
      series.push_back(
          {box, to_coefficients(pieces.values({chebyshev_points(patch.size[0], box[0]),
                                               chebyshev_points(patch.size[1], box[1])},
                                              k))});
  }
  stage.fields = {std::make_shared<const Field<Scalar>>(std::move(series), model.n_unknowns())};
  return stage;
}

} // namespace

template <typename Scalar>
std::variant<Stage<Scalar>, double> march(const Model &model, Start start,
                                          const Progress &progress) {
  const ProblemData &problem = model.problem;
  const Range &whole = problem.box[start.axis];
  const auto time_at = [&](double fraction) {
    return std::lerp(whole.end(start.end), whole.end(1 - start.end), fraction);
  };
  std::vector<Series<Scalar>> pieces;
  FieldPointer<Scalar> last;
  double reached = 0;
  double stretch = first_stretch;
  for (int tries = 0; reached < 1 && stretch >= least_stretch &&
                      tries < most_stretches.at(problem.dimension() - 1);
       ++tries) {
    const double next = reached + 1.1 * stretch < 1 ? reached + stretch : 1;
    if (progress)
      progress(
          fmt::format("marching to {} = {:.4g}", problem.variables[start.axis], time_at(next)));
    if (const FieldPointer<Scalar> found = solve_stretch<Scalar>(
            stretch_of(problem, start, time_at(reached), time_at(next), last))) {
      last = found;
      pieces.insert(pieces.end(), found->all().begin(), found->all().end());
      reached = next;
      const auto lasts = [&](const Series<Scalar> &series) {
        return series.box[start.axis] == found->box()[start.axis];
      };
      stretch *= std::ranges::all_of(found->all(), lasts) ? 1.25 : 0.8;
    } else {
      stretch /= 4;
    }
  }
  if (reached < 1)
    return time_at(reached);
  return joined(model, Field<Scalar>(std::move(pieces), model.n_unknowns()));
}

template std::variant<Stage<double>, double> march(const Model &, Start, const Progress &);
template std::variant<Stage<Complex>, double> march(const Model &, Start, const Progress &);

} // namespace ultradeal::internal

#include "solver/continuation.h"

#include "adaptivity/hp_refinement.h"
#include "expression/graph.h"
#include "patches/patch_back_end.h"

#include <fmt/format.h>

namespace ultradeal::internal {

namespace {

/// Each waypoint is resolved to this, with so many refinements and so much work at most.
constexpr double waypoint_error = 1e-6;
constexpr int most_waypoint_meshes = 12;
constexpr double most_waypoint_work = 2e4;

/// The factor is sought among the powers of the first number, up to the second.
constexpr double search_ratio = 10;
constexpr double largest_factor = 1e9;

/// Bounds on the ratio of one factor to the next; and the most tries.
constexpr double largest_ratio = 4;
constexpr double least_ratio = 1.02;
constexpr int most_factors = 200;

ProblemData with_wider_layers(const Model &model, double factor) {
  ProblemData problem = model.problem;
  for (unsigned int k = 0; k < model.n_unknowns(); ++k)
    problem.equations[k] =
        rewrite(equation_of(model.problem, k).residual, [&](const Expression &node) {
          const bool is_highest = node->kind == Kind::unknown && node->index == k &&
                                  node->orders[0] > 1 && node->orders == model.components[k].orders;
          return is_highest ? factor * node : node;
        }) == 0;
  return problem;
}

template <typename Scalar>
std::optional<Stage<Scalar>> waypoint(const Model &stated, double factor,
                                      const Stage<Scalar> *earlier) {
  const Model model(with_wider_layers(stated, factor), stated.is_complex, stated.domain);
  const auto patches =
      make_patch_back_end<Scalar>(model, {.tolerance = waypoint_error}, earlier != nullptr);
  HpRefinement<Scalar> rules(model, *patches, nullptr,
                             {.work = most_waypoint_work, .is_sketch = true}, waypoint_error, {});
  Stage<Scalar> stage =
      patches->solve(earlier != nullptr ? unchanged(earlier->mesh) : rules.first(), earlier);
  for (int count = 0; !stage.failure && count < most_waypoint_meshes; ++count) {
    if (rules.largest_error(stage, waypoint_error) <= waypoint_error)
      return stage;
    const std::variant<Mesh, Ending> next = rules.next(stage);
    if (!std::holds_alternative<Mesh>(next))
      break;
    stage = patches->solve(std::get<Mesh>(next), &stage);
  }
  return std::nullopt;
}

} // namespace

template <typename Scalar>
std::optional<Stage<Scalar>> start_by_continuation(const Model &model, const Progress &progress) {
  if (model.is_linear || model.domain.dimension != 1 || model.may_jump || model.orders()[0] < 2)
    return std::nullopt;
  std::optional<Stage<Scalar>> stage;
  double factor = 1;
  while (!stage && (factor *= search_ratio) <= largest_factor)
    stage = waypoint<Scalar>(model, factor, nullptr);

  double ratio = 2;
  for (int count = 0; stage && factor > 1 && ratio >= least_ratio && count < most_factors;
       ++count) {
    const double next = std::max(1., factor / ratio);
    if (progress)
      progress(
          fmt::format("continuation, with the highest derivatives {:.3g} times too large", next));
    if (std::optional<Stage<Scalar>> found = waypoint(model, next, &*stage)) {
      stage = std::move(found);
      factor = next;
      ratio = std::min(largest_ratio, std::pow(ratio, 1.3));
    } else {
      ratio = std::pow(factor / next, 0.4);
    }
  }
  return factor == 1 ? stage : std::nullopt;
}

template std::optional<Stage<double>> start_by_continuation(const Model &, const Progress &);
template std::optional<Stage<Complex>> start_by_continuation(const Model &, const Progress &);

} // namespace ultradeal::internal

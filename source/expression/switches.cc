#include "expression/switches.h"

#include "expression/elementary_functions.h"
#include "expression/evaluator.h"
#include "expression/graph.h"
#include "expression/landmarks.h"

#include <algorithm>

namespace ultradeal::internal {
namespace {

constexpr Index n_switch_samples = 512;
/// Bounds on the steps examined and the switches found, which keep the search short.
constexpr std::size_t most_steps = 64;
constexpr std::size_t most_switches = 128;

bool is_plain_formula(const Expression &e) {
  return std::ranges::none_of(nodes_of(e), [](const Expression &node) {
    return node->kind == Kind::unknown || node->kind == Kind::eigenvalue ||
           node->kind == Kind::integral || node->kind == Kind::opaque;
  });
}

void add_switches(std::vector<double> &found, const Expression &step, int axis, const Range &range,
                  double across) {
  const Evaluator evaluator(step);
  const auto values = [&](const Vector<double> &points) -> Vector<double> {
    Grid grid;
    grid[axis] = points;
    grid[1 - axis] = Vector<double>::Constant(1, across);
    return evaluator.values<double>(grid).reshaped();
  };
  Box line{{{across, across}, {across, across}}};
  line[axis] = range;
  const Vector<double> landmarks = find_landmarks(step, line)[axis];
  Vector<double> points(n_switch_samples + landmarks.size() + 2);
  points << scattered_points(n_switch_samples, range), landmarks, range.low + range.slack(),
      range.high - range.slack();
  std::sort(points.begin(), points.end());
  const Vector<double> sampled = values(points);
  for (Index k = 1; k < points.size() && found.size() < most_switches; ++k) {
    if (!(std::abs(sampled[k] - sampled[k - 1]) > 0))
      continue;
    Range bracket{points[k - 1], points[k]};
    for (int halving = 0; halving < 60; ++halving)
      (values(Vector<double>::Constant(1, bracket.middle()))[0] == sampled[k - 1] ? bracket.low
                                                                                  : bracket.high) =
          bracket.middle();
    found.push_back(std::abs(bracket.high) < epsilon * range.half_width() ? 0 : bracket.high);
  }
}

} // namespace

std::vector<double> find_switches(const Expression &e, int axis, const Range &range,
                                  std::optional<double> across) {
  std::vector<double> found;
  std::size_t n_steps = 0;
  for (const Expression &node : nodes_of(share(e))) {
    if (node->function == nullptr || !node->depends_on(axis) ||
        (!across && node->depends_on(1 - axis)))
      continue;
    const bool is_kink = node->function->name == "abs" && !node->arguments[0]->is_complex;
    if ((is_kink || node->function->is_step) && ++n_steps <= most_steps && is_plain_formula(node))
      add_switches(found, is_kink ? node->arguments[0] < 0 : node, axis, range, across.value_or(0));
  }
  return found;
}

bool is_plain_step(const Expression &node) {
  return node->function != nullptr && node->function->is_step && is_plain_formula(node);
}

Expression without_idle_steps(const Expression &e, int axis, const Range &range, double across) {
  std::array<Expression, 2> point{across, across};
  point.at(axis) = scattered_points(2, range)[0];
  return rewrite(e, [&](const Expression &node) {
    if (!is_plain_step(node))
      return node;
    std::vector<double> switches;
    add_switches(switches, node, axis, range, across);
    return switches.empty() ? compose(node, point) : node;
  });
}

} // namespace ultradeal::internal

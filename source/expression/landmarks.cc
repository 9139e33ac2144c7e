#include "expression/landmarks.h"

#include "expression/elementary_functions.h"
#include "expression/evaluator.h"
#include "expression/graph.h"

#include <set>

namespace ultradeal::internal {

namespace {

/// The search stops once the arguments tried hold this many nodes, to stay linear in the input.
constexpr std::size_t most_nodes = 20'000;
constexpr std::size_t most_landmarks = 128;

/// Each zoom narrows the search eightfold, and all of them to 1e-10 of the box.
constexpr Index n_points = 17;
constexpr int n_zooms = 11;

/// An expression that is least at the node's feature, if it can have one.
std::optional<Expression> depth_of(const Expression &node) {
  if (node->kind == Kind::quotient)
    return abs(node->arguments[1]);
  if (node->kind != Kind::function || !node->function->is_sharp_at_zero)
    return std::nullopt;
  const Expression &a = node->arguments[0];
  if (node->function->name == "exp")
    return -real(a);
  return abs(node->arguments.size() == 1 ? a : a - node->arguments[1]);
}

std::array<double, 2> minimise(const Expression &depth, Box box) {
  const Evaluator evaluator(depth);
  std::array<double, 2> best{};
  for (int zoom = 0; zoom < n_zooms; ++zoom) {
    Grid grid;
    for (const int axis : {0, 1})
      grid[axis] = Vector<double>::LinSpaced(depth->depends_on(axis) ? n_points : 1, box[axis].low,
                                             box[axis].high);
    const Matrix<double> values = evaluator.values<double>(grid);
    Size at{};
    values.array().isNaN().select(infinity, values).minCoeff(at.data(), &at[1]);
    for (const int axis : {0, 1}) {
      best[axis] = grid[axis][at[axis]];
      box[axis] = {grid[axis][std::max<Index>(0, at[axis] - 1)],
                   grid[axis][std::min(grid[axis].size() - 1, at[axis] + 1)]};
    }
  }
  return best;
}

} // namespace

Grid find_landmarks(const Expression &expression, const Box &box) {
  std::array<std::set<double>, 2> found;
  std::size_t n_nodes = 0;
  for (const Expression &node : nodes_of(share(expression))) {
    const std::optional<Expression> depth = depth_of(node);
    if (!depth || (*depth)->axes == 0)
      continue;
    n_nodes += nodes_of(*depth).size();
    if (n_nodes > most_nodes || std::max(found[0].size(), found[1].size()) >= most_landmarks)
      break;
    if ((*depth)->degree != Degree::none || contains(*depth, Kind::opaque) ||
        contains(*depth, Kind::eigenvalue))
      continue;
    const std::array<double, 2> point = minimise(*depth, box);
    // A little to one side: a formula such as sin(x)/x is smooth at its landmark, but not finite.
    for (const int axis : {0, 1})
      if ((*depth)->depends_on(axis))
        for (const double side : {-1e-7, 1e-7})
          found[axis].insert(std::clamp(point[axis] + side * box[axis].half_width(), box[axis].low,
                                        box[axis].high));
  }
  Grid landmarks;
  for (const int axis : {0, 1}) {
    landmarks[axis].resize(std::ssize(found[axis]));
    std::ranges::copy(found[axis], landmarks[axis].begin());
  }
  return landmarks;
}

} // namespace ultradeal::internal

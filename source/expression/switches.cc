#include "expression/switches.h"

#include "expression/elementary_functions.h"
#include "expression/evaluator.h"
#include "expression/graph.h"
#include "expression/input_error.h"
#include "expression/landmarks.h"
#include "expression/opaque_function.h"

#include <set>
#include <unordered_set>

namespace ultradeal::internal {

namespace {

/// Samples on a single line, which show when it has too many switches; on each of several; and the
/// number of those. The formula's landmarks add to them.
constexpr Index n_samples_on_line = 4 * most_switches;
constexpr Index n_samples_on_each = 512;
constexpr Index n_sampled_lines = 12;

/// A jump is straight if it has not moved after this share of the box. A circle has by then.
constexpr double straight_length = 1e-5;

/// Bisection of a function's values gives up once the step has shrunk by the first factor, as a
/// smooth function's does. A step below the second share of the values is noise.
constexpr double vanished_step = 1e-2;
constexpr double least_sampled_jump = 1e-11;

/// A short segment that crosses a jump.
struct Crossing {
  Range ends;
  Coordinates across;
};

/// Piecewise constant formulas that switch wherever `e` does. What stands within one of them, as
/// the abs does in abs(x) < 1, does not count by itself.
std::vector<Expression> selectors_of(const Expression &e) {
  const Expression shared = share(e);
  std::unordered_set<const Node *> visible{address(shared)};
  std::unordered_set<const Node *> conditions;
  std::vector<Expression> selectors;
  const std::vector<Expression> nodes = nodes_of(shared);
  for (auto node = nodes.rbegin(); node != nodes.rend(); ++node) {
    const bool is_condition = conditions.contains(address(*node)) && (*node)->may_jump;
    if (!is_condition && !visible.contains(address(*node)))
      continue;
    const ElementaryFunction *function = (*node)->function;
    const bool is_step = function != nullptr && function->is_step;
    const bool is_kink = function != nullptr && (function->name == "abs" || is_delta(*node)) &&
                         !(*node)->arguments[0]->is_complex;
    const bool is_selector = (is_step || is_kink || is_condition) && is_plain_formula(*node);
    if (is_selector)
      selectors.push_back(is_step ? *node
                                  : (is_kink ? (*node)->arguments[0] < 0 : if_else(*node, 1, 0)));
    if (is_selector && !is_kink && (is_step || !visible.contains(address(*node))))
      continue;
    for (bool is_first = true; const Expression &argument : (*node)->arguments)
      (std::exchange(is_first, false) && (*node)->kind == Kind::choice ? conditions : visible)
          .insert(address(argument));
  }
  return selectors;
}

/// Looks for the jumps of one function along lines in the direction of one axis.
class Scan {
public:
  Scan(const Expression &function, int axis, const Box &box)
      : evaluator(function), axis(axis), box(box) {}

  /// For a piecewise constant function: every change between two of the ascending points.
  void add_changes(const Vector<double> &points, const Coordinates &across) {
    const Vector<Complex> sampled = values(points, across);
    for (Index k = 1; k < points.size(); ++k) {
      Complex below = sampled[k - 1];
      for (Range bracket{points[k - 1], points[k]}; std::abs(sampled[k] - below) > 0;
           bracket = {bracket.high, points[k]}) {
        while (can_bisect(bracket))
          (value(bracket.middle(), across) == below ? bracket.low : bracket.high) =
              bracket.middle();
        add({bracket, across});
        below = value(bracket.high, across);
      }
    }
  }

  /// For a piecewise smooth function: the steps between even points that stand out from the trend.
  void add_steps(Index n, const Coordinates &across) {
    const Vector<double> points = Vector<double>::LinSpaced(n, box[axis].low + box[axis].slack(),
                                                            box[axis].high - box[axis].slack());
    const Vector<Complex> sampled = values(points, across);
    noise = std::max(noise, least_sampled_jump * max_norm(sampled));
    const auto step = [&](Index k) { return sampled[k + 1] - sampled[k]; };
    const auto trend = [&](Index k) {
      return (step(k > 0 ? k - 1 : 2) + step(k + 2 < n ? k + 1 : n - 4)) / 2.;
    };
    const auto excess = [&](Index k) {
      return k < 0 || k + 1 >= n ? 0 : std::abs(step(k) - trend(k));
    };
    for (Index k = 0; k + 1 < n; ++k) {
      if (!(excess(k) > std::max(noise, excess(k - 1)) && excess(k) >= excess(k + 1)))
        continue;
      Range bracket{points[k], points[k + 1]};
      std::array ends{sampled[k], sampled[k + 1]};
      const double least = std::max(noise, vanished_step * excess(k));
      for (Complex expected = trend(k); std::abs(ends[1] - ends[0] - expected) > least;
           expected /= 2) {
        if (!can_bisect(bracket)) {
          add({bracket, across});
          break;
        }
        const Complex middle = value(bracket.middle(), across);
        const bool is_below =
            std::abs(middle - ends[0] - expected / 2.) > std::abs(ends[1] - middle - expected / 2.);
        (is_below ? bracket.high : bracket.low) = bracket.middle();
        ends[is_below ? 1 : 0] = middle;
      }
    }
  }

  /// Only those that go on in the direction of each of the other axes that is not pinned.
  void add_places(std::set<double> &places, const Pins &pins) const {
    for (const Crossing &crossing : crossings) {
      const Range &ends = crossing.ends;
      const auto goes_on = [&](int other) {
        const Range &range = box[other];
        return pins[other] || std::ranges::any_of(std::array{-1., 1.}, [&](double side) {
                 Coordinates beside = crossing.across;
                 beside[other] += side * straight_length * range.half_width();
                 return beside[other] > range.low && beside[other] < range.high &&
                        std::abs(value(ends.high, beside) - value(ends.low, beside)) > noise;
               });
      };
      const double place =
          std::abs(ends.high) < 2 * epsilon * box[axis].half_width() ? 0 : ends.high;
      if (!places.contains(place) && std::ranges::all_of(other_axes(axis), goes_on))
        places.insert(place);
    }
  }

  bool is_empty() const { return crossings.empty(); }

private:
  bool can_bisect(const Range &bracket) const {
    return bracket.middle() > bracket.low && bracket.middle() < bracket.high &&
           bracket.half_width() > epsilon * epsilon * box[axis].half_width();
  }

  void add(const Crossing &crossing) {
    n_on_line =
        !crossings.empty() && crossings.back().across == crossing.across ? n_on_line + 1 : 1;
    if (n_on_line > most_switches)
      throw InputError("it jumps or bends more often than the limit of {} in one variable. Use its "
                       "mean, or a smooth function.",
                       most_switches);
    crossings.push_back(crossing);
  }

  Vector<Complex> values(const Vector<double> &points, const Coordinates &across) const {
    Grid grid = grid_at(across);
    grid[axis] = points;
    return evaluator.values<Complex>(grid).reshaped();
  }
  Complex value(double point, const Coordinates &across) const {
    return values(Vector<double>::Constant(1, point), across)[0];
  }

  Evaluator evaluator;
  int axis;
  Box box;
  double noise = 0;
  std::vector<Crossing> crossings;
  std::size_t n_on_line = 0;
};

/// With a pin too in each variable that a function lacks, and none along the axis.
Pins pins_for(const Expression &function, int axis, const Box &box, Pins across) {
  for (const int other : all_axes)
    if (!across[other] && !function->depends_on(other))
      across[other] = box[other].middle();
  across[axis].reset();
  return across;
}

/// Where the lines along an axis cross it: at each pin, or else at so many points and at the
/// landmarks.
Grid lines_across(int axis, const Box &box, const Pins &across, Size counts,
                  const Grid &landmarks) {
  Grid lines = grid_at(middle_of(flattened(box, across)));
  const auto [first, second] = other_axes(axis);
  for (const int other : {first, second})
    if (const Index n = across[first] || across[second] ? counts[other] : (counts[other] + 1) / 2;
        !across[other])
      (lines[other] = Vector<double>(n + landmarks[other].size()))
          << scattered_points(n, box[other]),
          landmarks[other];
  return lines;
}

Scan scan_selector(const Expression &selector, int axis, const Box &box, Pins across) {
  across = pins_for(selector, axis, box, across);
  const Grid landmarks = find_landmarks(selector, flattened(box, across));
  const Grid lines = lines_across(axis, box, across,
                                  {n_sampled_lines, n_sampled_lines, n_sampled_lines}, landmarks);
  const Index n_lines = shape_of(lines).count();
  const Index n = n_lines == 1 ? n_samples_on_line : n_samples_on_each;
  Vector<double> points(n + landmarks[axis].size() + 2);
  points << scattered_points(n, box[axis]), landmarks[axis], box[axis].low + box[axis].slack(),
      box[axis].high - box[axis].slack();
  std::sort(points.begin(), points.end());
  Scan scan(selector, axis, box);
  for (Index k = 0; k < n_lines; ++k)
    scan.add_changes(points, point_of(lines, k));
  return scan;
}

} // namespace

std::vector<double> find_switches(const Expression &e, int axis, const Box &box,
                                  const Pins &across) {
  std::set<double> places;
  for (const Expression &selector : selectors_of(e)) {
    if (selector->depends_on(axis))
      scan_selector(selector, axis, box, across)
          .add_places(places, pins_for(selector, axis, box, across));
    if (places.size() > most_switches)
      throw InputError("it jumps or bends at more places than the limit of {} in one variable.",
                       most_switches);
  }
  return {places.begin(), places.end()};
}

std::vector<double> find_sampled_jumps(const Expression &e, int axis, const Box &box,
                                       const Pins &across, Coordinates share) {
  std::set<double> places;
  std::unordered_set<const OpaqueFunction *> seen;
  for (const Expression &node : e->may_jump ? nodes_of(e) : std::vector<Expression>())
    if (node->kind == Kind::opaque && node->may_jump && node->depends_on(axis) &&
        seen.insert(node->opaque.get()).second) {
      const Expression function = opaque(node->opaque);
      const Pins pins = pins_for(function, axis, box, across);
      Size counts;
      for (const int other : all_axes)
        counts[other] = 1 + std::lround(share[other] * n_sampled_lines);
      const Grid lines = lines_across(axis, box, pins, counts, {});
      Scan scan(function, axis, box);
      for (Index k = 0; k < shape_of(lines).count(); ++k)
        scan.add_steps(n_sampled_lines + std::lround(share[axis] * n_samples_on_each),
                       point_of(lines, k));
      scan.add_places(places, pins);
    }
  return {places.begin(), places.end()};
}

bool is_plain_step(const Expression &node) {
  return node->function != nullptr && node->function->is_step && is_plain_formula(node);
}

Expression without_idle_steps(const Expression &e, const Box &box, const Pins &across) {
  const Coordinates point = point_of(scattered_grid({2, 2, 2}, flattened(box, across)), 0);
  return rewrite(e, [&](const Expression &node) {
    const auto is_idle = [&](int axis) {
      return across[axis] || !node->depends_on(axis) ||
             scan_selector(node, axis, box, across).is_empty();
    };
    return is_plain_step(node) && std::ranges::all_of(all_axes, is_idle)
               ? compose(node, {point[0], point[1], point[2]})
               : node;
  });
}

} // namespace ultradeal::internal

#include "outline/limits.h"
#include "charts/box_index.h"
#include "expression/evaluator.h"
#include "expression/graph.h"
#include "expression/switches.h"
#include "outline/coarse_mesh.h"
#include "outline/level_set.h"

namespace ultradeal::internal {

namespace {

/// Samples on which one limit must stay below the other.
constexpr Index n_limit_samples = 1025;

/// A piece of a limit takes a series of at most this many terms, or is halved.
constexpr Index most_limit_points = 129;

/// A piece that is this short beside the domain and still not smooth is taken as it is. The cells
/// round a shorter one would be too small to make.
constexpr double shortest_limit_piece = 1e-5;

/// A finite-element mesh of such a domain is taken to have this many straight faces on each arc.
constexpr double assumed_faces = 2;

/// A limit of one variable, as a curve.
class LimitCurve {
public:
  LimitCurve(const Expression &limit, int axis, const Range &range, std::string name)
      : evaluator(limit), graph(variable(axis) - limit), axis(axis), range(range),
        name(std::move(name)) {}

  /// By the other variable, which is kept within `inside`.
  Arc::Bulge points(const Vector<double> &others, const Range &inside) const {
    const Vector<double> own = others.cwiseMax(inside.low).cwiseMin(inside.high);
    Arc::Bulge result(others.size(), 2);
    result.col(1 - axis) = others;
    result.col(axis) = evaluator.values_at({own, own});
    for (Index k = 0; k < others.size(); ++k) {
      // A root's argument may be below zero by rounding at the end of the range.
      if (const double step = 4 * epsilon * std::abs(own[k]); std::isnan(result(k, axis))) {
        const auto moved =
            Vector<double>::Constant(1, std::clamp(own[k], range.low + step, range.high - step));
        result(k, axis) = evaluator.values_at({moved, moved})[0];
      }
      for (const int end : {0, 1})
        if (tips[end] && others[k] == range.end(end))
          result(k, axis) = *tips[end];
      if (!std::isfinite(result(k, axis)))
        throw InputError("a limit is not finite at {} = {:.10g}.", name, others[k]);
    }
    return result;
  }

  Position point(double other, const Range &inside) const {
    return points(Vector<double>::Constant(1, other), inside).transpose();
  }

  /// Adds arcs for a part on which the formula does not switch. Returns their error.
  double add_arcs(std::vector<Arc> &arcs, const Range &part, const Range &inside,
                  double size) const {
    const auto others = [&](double s) { return part.from_reference(2 * s - 1); };
    const Position start = point(part.low, inside);
    const Position end = point(part.high, inside);
    FittedArc fit = fit_arc(
        [&](const Vector<double> &shares) { return points(shares.unaryExpr(others), inside); },
        start, end, 0, most_limit_points);
    // A circle is not smooth as a function of one variable, where its tangent stands across that.
    if (fit.error > 0 && fit.arc.turning() < widest_turn)
      fit = std::min(
          fit, fit_graph([&](double s) { return point(others(s), inside); }, 2 * epsilon * size),
          [](const FittedArc &a, const FittedArc &b) { return a.error < b.error; });
    fit = graph.checked(fit);
    if (fit.error > 0 && (end - start).norm() > shortest_limit_piece * size &&
        part.half_width() > range.slack()) {
      const double error = add_arcs(arcs, {part.low, part.middle()}, inside, size);
      return std::max(error, add_arcs(arcs, {part.middle(), part.high}, inside, size));
    }
    if (arcs.size() > most_segments)
      throw InputError("a limit has more bends than the limit of {}.", most_segments);
    arcs.push_back(fit.arc);
    return fit.error;
  }

  /// Its values at the ends of the range, where it meets the other limit.
  std::array<std::optional<double>, 2> tips;

private:
  Evaluator evaluator;
  LevelSet graph;
  int axis;
  Range range;
  std::string name;
};

/// The variable whose limits vary.
int varying_axis(const std::array<Expression, 4> &limits, const std::array<std::string, 2> &names) {
  const int axis = limits[0]->axes != 0 || limits[1]->axes != 0 ? 0 : 1;
  for (int edge = 0; edge < 4; ++edge) {
    const Expression &limit = limits.at(edge);
    if (limit->is_complex || !is_plain_formula(limit) || contains(limit, Kind::normal) ||
        limit->depends_on(edge / 2) ||
        (edge / 2 != axis && !(is_constant(limit) && std::isfinite(limit->value.real()))))
      throw InputError("one variable's limits must be finite, real constants, and the other's may "
                       "be real formulas in "
                       "that one: the limits of {0} in {1}, or those of {1} in {0}.",
                       names[0], names[1]);
  }
  if (const int other = 1 - axis;
      !(limits.at(2 * other)->value.real() < limits.at(2 * other + 1)->value.real()))
    throw InputError("the lower limit of {} must be below its upper limit.", names.at(other));
  return axis;
}

/// Where the limits meet at a root, rounding leaves a gap of about the root of rounding error. It
/// is closed by moving the steep limits, and so along their curves.
void join_tips(std::array<LimitCurve, 2> &curves, int axis, const Range &range) {
  for (const int end : {0, 1}) {
    const double inside = range.end(end) + (1 - 2 * end) * 16 * rounding_in({range, range});
    std::array<double, 2> values{};
    std::array<double, 2> doubts{};
    for (const int k : {0, 1}) {
      values[k] = curves[k].point(range.end(end), range)[axis];
      doubts[k] = std::abs(curves[k].point(inside, range)[axis] - values[k]);
    }
    if (const double doubt = doubts[0] + doubts[1];
        doubt > 0 && std::abs(values[1] - values[0]) <= doubt)
      curves[0].tips[end] = curves[1].tips[end] =
          std::lerp(values[0], values[1], std::round(2 * doubts[0] / doubt) / 2);
  }
}

/// Throws unless the first is below the second. Returns about the size of the domain.
double check_order(const std::array<LimitCurve, 2> &curves, int axis, const Range &range,
                   const std::array<std::string, 2> &names) {
  const Vector<double> others = chebyshev_points(n_limit_samples, range);
  const std::array values{Vector<double>(curves[0].points(others, range).col(axis)),
                          Vector<double>(curves[1].points(others, range).col(axis))};
  const Range own{values[0].minCoeff(), values[1].maxCoeff()};
  for (Index k = 0; k < others.size(); ++k)
    if (const bool is_end = k == 0 || k + 1 == others.size();
        !(values[1][k] - values[0][k] > (is_end ? -own.slack() : 0)))
      throw InputError("the lower limit of {0} must be below its upper limit, but at {1} = "
                       "{2:.10g} they are {3:.10g} and {4:.10g}. "
                       "They may meet only at the ends of the range of {1}.",
                       names.at(axis), names.at(1 - axis), others[k], values[0][k], values[1][k]);
  return diameter({own, range});
}

} // namespace

Outline outline_between(const std::array<Expression, 4> &limits,
                        const std::array<std::string, 2> &names) {
  const int axis = varying_axis(limits, names);
  const int other = 1 - axis;
  const Range range{limits.at(2 * other)->value.real(), limits.at(2 * other + 1)->value.real()};
  std::array curves{LimitCurve(limits.at(2 * axis), axis, range, names.at(other)),
                    LimitCurve(limits.at(2 * axis + 1), axis, range, names.at(other))};
  join_tips(curves, axis, range);
  const double size = check_order(curves, axis, range, names);

  std::vector<Segment> pieces;
  // Each arc runs in the direction of an axis, and the domain is to the left of Right and Bottom.
  const auto add = [&](const Arc &arc, int edge) {
    const SegmentSide side{0,
                           BoundaryLabel{static_cast<unsigned int>(edge),
                                         overhang_for(arc.sagitta()) / std::pow(assumed_faces, 2)}};
    if (!arc.chord().isZero(0))
      pieces.push_back({edge == 1 || edge == 2 ? arc : arc.reversed(), {side, std::nullopt}});
  };
  double error = 0;
  std::array<std::vector<Arc>, 2> arcs;
  for (const int end : {0, 1}) {
    std::vector<double> stops =
        find_switches(limits.at(2 * axis + end), other, {range, range}, on_any_line);
    stops.push_back(range.high);
    const double inset = 8 * epsilon * std::max(std::abs(range.low), std::abs(range.high));
    for (double low = range.low; const double high : stops) {
      if (high - low > range.slack())
        error = std::max(error, curves[end].add_arcs(arcs[end], {low, high},
                                                     {low + (low > range.low ? inset : 0),
                                                      high - (high < range.high ? inset : 0)},
                                                     size));
      low = high;
    }
    for (std::size_t k = 0; k < arcs[end].size(); ++k) {
      add(arcs[end][k], 2 * axis + end);
      // A limit that jumps has a step, which belongs to its edge.
      if (k > 0)
        add({arcs[end][k - 1].end(1), arcs[end][k].end(0)}, 2 * axis + end);
    }
  }
  const std::array sides{Arc(arcs[0].front().end(0), arcs[1].front().end(0)),
                         Arc(arcs[0].back().end(1), arcs[1].back().end(1))};
  for (const int end : {0, 1})
    add(sides[end], 2 * other + end);

  Outline outline = outline_of_faces(std::move(pieces), error);
  if (arcs[0].size() == 1 && arcs[1].size() == 1) {
    const std::array edges = axis == 0 ? std::array{arcs[0][0], arcs[1][0], sides[0], sides[1]}
                                       : std::array{sides[0], sides[1], arcs[0][0], arcs[1][0]};
    outline.layout = {{edges[2], edges[1], edges[3].reversed(), edges[0].reversed()}};
  }
  return outline;
}

} // namespace ultradeal::internal

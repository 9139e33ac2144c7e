#include "outline/level_set.h"
#include "expression/differentiation.h"
#include "expression/graph.h"

#include <boost/math/tools/minima.hpp>

namespace ultradeal::internal {

namespace {

constexpr int most_projection_steps = 30;
/// After a step of this share of the first, or of the point's size, one more gives all the digits.
constexpr double last_projection_step = 1e-10;

constexpr Index least_root_samples = 16;

/// Enough for a third of a circle, or for a few waves.
constexpr Index most_graph_points = 257;

/// A good fit is within this many rounding errors of its curve.
constexpr double roundings_of_gap = 64;

Expression jet_of(const Expression &e) {
  return list_of({e, differentiate(e, 0), differentiate(e, 1)});
}

} // namespace

Expression with_normal_as_inputs(const Expression &e) {
  return rewrite(e, [](const Expression &node) {
    return node->kind == Kind::normal ? unknown(node->index) : node;
  });
}

Arc::Bulge normals_of(const Arc &arc, const Vector<double> &parameters) {
  return path_of([&](double s) -> Position { return -left_normal(arc.velocity(s)).normalized(); })(
      parameters);
}

LevelSet::LevelSet(const Expression &formula)
    : level(formula), value_program(with_normal_as_inputs(list_of({formula}))),
      jet_program(with_normal_as_inputs(jet_of(formula))),
      landmarks(with_normal_as_inputs(formula)) {}

Matrix<double> LevelSet::jets(const Arc::Bulge &points, const Arc::Bulge &normals) const {
  return jet_program.columns_at<double>({points.col(0), points.col(1)}, normals, 0);
}

Vector<double> LevelSet::values(const Arc::Bulge &points, const Arc::Bulge &normals) const {
  return value_program.columns_at<double>({points.col(0), points.col(1)}, normals, 0);
}

double LevelSet::distance(const Position &point) const {
  const Matrix<double> jet = jets(point.transpose());
  return jet(0) == 0 ? 0 : std::abs(jet(0)) / std::hypot(jet(1), jet(2));
}

Arc::Bulge LevelSet::project(Arc::Bulge points, const std::optional<Position> &direction) const {
  double scale = max_norm(points);
  for (int step = 0; step < most_projection_steps; ++step) {
    const Matrix<double> jet = jets(points);
    const Arc::Bulge ways = direction
                                ? Arc::Bulge(direction->transpose().replicate(points.rows(), 1))
                                : jet.rightCols<2>();
    const Vector<double> lengths =
        jet.col(0).cwiseQuotient(ways.cwiseProduct(jet.rightCols<2>()).rowwise().sum());
    const Arc::Bulge change =
        (jet.col(0).array() == 0).select(0, lengths).matrix().asDiagonal() * ways;
    points -= change;
    scale = std::max(scale, max_norm(points));
    if (!(max_norm(change) > last_projection_step * scale))
      return points;
  }
  return points * std::numeric_limits<double>::quiet_NaN();
}

FittedArc LevelSet::arc_between(const Position &start, const Position &end) const {
  const Path chord = path_of([line = Arc(start, end)](double s) { return line.at(s); });
  return checked(fit_arc(
      [&](const Vector<double> &shares) {
        return project(chord(shares), left_normal(end - start));
      },
      start, end, 0, most_graph_points));
}

FittedArc LevelSet::checked(FittedArc fit) const {
  for (const double s : landmarks.on(fit.arc))
    if (const double gap = distance(fit.arc.at(s));
        std::isfinite(gap) && gap > roundings_of_gap * rounding_in(fit.arc.bounds()))
      fit.error = std::max(fit.error, gap);
  return fit;
}

std::vector<double> LevelSet::roots_on(const Arc &arc, double spacing, double slack) const {
  const auto jets_at = [&](const Vector<double> &shares) {
    return jets(path_of([&](double s) { return arc.at(s); })(shares), normals_of(arc, shares));
  };
  const auto is_on_curve = [&](const auto &jet) {
    return std::abs(jet(0)) <= slack * std::hypot(jet(1), jet(2));
  };
  const auto jet_at = [&](double s) { return jets_at(Vector<double>::Constant(1, s)); };

  const double length = arc.length();
  const Index n = least_root_samples + std::lround(length / spacing);
  // The ends belong to the junctions there, and may lie on either side by rounding.
  const double margin = std::min(0.25, 2 * slack / length);
  const Vector<double> shares = Vector<double>::LinSpaced(n, margin, 1 - margin);
  const Matrix<double> sampled = jets_at(shares);
  std::vector<Index> clear;
  for (Index k = 0; k < n; ++k)
    if (!is_on_curve(sampled.row(k)) && !std::isnan(sampled(k, 0)))
      clear.push_back(k);

  std::vector<double> roots;
  const auto bisect = [&](Range bracket) {
    for (const bool is_negative = jet_at(bracket.low)(0) < 0; bracket.half_width() > epsilon / 4;)
      ((jet_at(bracket.middle())(0) < 0) == is_negative ? bracket.low : bracket.high) =
          bracket.middle();
    roots.push_back(bracket.middle());
  };
  for (std::size_t k = 0; k < clear.size(); ++k) {
    const Index before = clear[k > 0 ? k - 1 : 0];
    const Index after = clear[std::min(k + 1, clear.size() - 1)];
    const double sign = sampled(clear[k], 0) < 0 ? -1 : 1;
    const auto height = [&](Index i) { return sign * sampled(i, 0); };
    if (height(after) < 0)
      bisect({shares[clear[k]], shares[after]});
    // Between its neighbours, a sample that is nearest to zero may hide two roots, or a double one.
    if ((before != clear[k] && height(before) <= height(clear[k])) ||
        height(after) < height(clear[k]) || height(before) + height(after) <= 2 * height(clear[k]))
      continue;
    const auto [least, depth] = boost::math::tools::brent_find_minima(
        [&](double s) { return sign * jet_at(s)(0); }, shares[before], shares[after],
        std::numeric_limits<double>::digits);
    if (is_on_curve(jet_at(least))) {
      roots.push_back(least);
    } else if (depth < 0) {
      bisect({shares[before], least});
      bisect({least, shares[after]});
    }
  }
  std::ranges::sort(roots);
  return roots;
}

} // namespace ultradeal::internal

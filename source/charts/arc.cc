#include "charts/arc.h"
#include "charts/box_index.h"
#include "chebyshev/legendre.h"
#include "chebyshev/series.h"
#include "chebyshev/transform.h"

#include <boost/math/tools/toms748_solve.hpp>

namespace ultradeal::internal {

namespace {

constexpr Index first_arc_points = 17;
/// Newton's method from a near start has converged long before this.
constexpr int most_arc_steps = 20;

/// Clenshaw's recurrence, for Chebyshev polynomials of the first or the second kind.
Position chebyshev_sum(const Arc::Bulge &terms, double x, bool is_second_kind) {
  Position next = Position::Zero();
  Position last = Position::Zero();
  for (Index k = terms.rows() - 1; k > 0; --k)
    last = std::exchange(next, Position(terms(k, 0), terms(k, 1)) + 2 * x * next - last);
  return Position(terms(0, 0), terms(0, 1)) + (is_second_kind ? 2 : 1) * x * next - last;
}

/// Row k holds the Chebyshev coefficients of degree k of values at chebyshev_points().
Arc::Bulge arc_coefficients(const Arc::Bulge &values) {
  Arc::Bulge coefficients(values.rows(), 2);
  for (const int axis : {0, 1})
    coefficients.col(axis) = to_coefficients<double>(values.col(axis));
  return coefficients;
}

/// From the coefficients of an offset, without the last ones that are at most `level`.
Arc::Bulge bulge_from(const Arc::Bulge &coefficients, double level) {
  Index n = coefficients.rows();
  while (n > 2 && max_norm(coefficients.row(n - 1)) <= level)
    --n;
  Arc::Bulge bulge = -coefficients.middleRows(2, n - 2);
  for (Index k = n - 5; k >= 0; --k)
    bulge.row(k) += bulge.row(k + 2);
  return bulge;
}

double rounding_of_ends(const Position &start, const Position &end) {
  return rounding_in(hull(box_round(start, 0), box_round(end, 0)));
}

/// The same curve at an even speed.
FittedArc at_even_speed(const Arc &arc) {
  const Index n = fast_size(2 * arc.degree() + first_arc_points);
  const Vector<double> speeds = to_coefficients<double>(
      chebyshev_points(n, {0, 1}).unaryExpr([&](double s) { return arc.velocity(s).norm(); }));
  // Column 0 is the length from the middle, and column 1 its derivative.
  Arc::Bulge lengths = Arc::Bulge::Zero(n + 1, 2);
  lengths.col(1).head(n) = speeds;
  for (Index k = 1; k <= n; ++k)
    lengths(k, 0) = ((k == 1 ? 2 : 1) * speeds[k - 1] - (k + 1 < n ? speeds[k + 1] : 0)) /
                    static_cast<double>(2 * k);
  const Range range{chebyshev_sum(lengths, -1, false)[0], chebyshev_sum(lengths, 1, false)[0]};
  const auto point = [&](double share) {
    double x = 2 * share - 1;
    for (int step = 0; step < most_arc_steps / 2; ++step) {
      const Position own = chebyshev_sum(lengths, x, false);
      x -= (own[0] - range.from_reference(2 * share - 1)) / own[1];
    }
    return arc.at((x + 1) / 2);
  };
  return fit_arc(path_of(point), arc.end(0), arc.end(1));
}

} // namespace

Arc::Arc(const Position &start, const Position &end, const Bulge &bulge) : ends{start, end} {
  if (bulge.isZero(0))
    return;
  std::array<Bulge, highest_chart_order + 1> all{bulge};
  Series<double> offset{{{{0, 1}, {}}}, Matrix<double>::Zero(bulge.rows() + 2, 2)};
  offset.coefficients.topRows(bulge.rows()) = bulge;
  offset.coefficients.bottomRows(bulge.rows()) -= bulge;
  for (unsigned int order = 1; order <= highest_chart_order; ++order)
    all[order] = (offset = offset.derivative({1, 0})).coefficients;
  series = std::make_shared<const decltype(all)>(std::move(all));
}

Position Arc::offset(const Station &place, unsigned int order) const {
  if (is_straight())
    return Position::Zero();
  // T_k - T_(k+2) = 2 (1 - x^2) U_k.
  return (order == 0 ? 8 * place.from_low * place.from_high : 1) *
         chebyshev_sum(series->at(order), place.from_low - place.from_high, order == 0);
}

std::array<Position, 2> Arc::offset_and_slope(double s) const {
  // Clenshaw's recurrence, and its derivative.
  std::array<Position, 2> sums{Position::Zero(), Position::Zero()};
  std::array<Position, 2> slopes = sums;
  const double twice = 2 * (s - (1 - s));
  for (Index k = degree() - 2; k >= 0; --k) {
    const Position term((*series)[0](k, 0), (*series)[0](k, 1));
    slopes = {twice * slopes[0] + (sums[0] - slopes[1]), slopes[0]};
    sums = {twice * sums[0] + (term - sums[1]), sums[0]};
  }
  return {8 * s * (1 - s) * sums[0], 32 * s * (1 - s) * slopes[0] - 4 * twice * sums[0]};
}

Position Arc::at(double s) const {
  const int nearer = s <= 0.5 ? 0 : 1;
  return ends[nearer] + ((s - nearer) * chord() + offset(Station::at(s)));
}

double Arc::curvature(double s) const {
  return cross(velocity(s), offset(Station::at(s), 2)) / std::pow(velocity(s).norm(), 3);
}

Arc Arc::reversed() const {
  Bulge mirrored = bulge();
  for (Index k = 1; k < mirrored.rows(); k += 2)
    mirrored.row(k) *= -1;
  return {ends[1], ends[0], mirrored};
}

Arc Arc::part(double from, double to) const {
  if (is_straight())
    return {at(from), at(to)};
  const Vector<double> shares = chebyshev_points(fast_size(degree() + 1), {0, 1});
  const std::array own{offset(Station::at(from)), offset(Station::at(to))};
  Bulge values(shares.size(), 2);
  for (Index k = 0; const double s : shares)
    values.row(k++) = offset(Station::at(std::lerp(from, to, s))) - (1 - s) * own[0] - s * own[1];
  return {at(from), at(to),
          bulge_from(arc_coefficients(values), rounding_of_ends(ends[0], ends[1]) / 4)};
}

double Arc::length() const {
  if (is_straight())
    return chord().norm();
  const GaussRule rule(n_steps());
  return rule.weights.dot(
      rule.points.unaryExpr([&](double x) { return velocity((x + 1) / 2).norm() / 2; }));
}

double Arc::turning() const {
  double sum = 0;
  for (int k = 0, n = n_steps(); k < n; ++k)
    sum += std::abs(angle_between(velocity(1. * k / n), velocity((k + 1.) / n)));
  return sum;
}

double Arc::sagitta() const {
  double largest = 0;
  for (int k = 1, n = n_steps(); k < n; ++k)
    largest = std::max(largest, std::abs(cross(chord(), offset(Station::at(1. * k / n)))));
  return largest / chord().norm();
}

Box Arc::bounds() const {
  Box box = box_round(ends[0], 0);
  for (int k = 0, n = n_steps(); k < n; ++k) {
    const Range step{1. * k / n, (k + 1.) / n};
    box = hull(box, box_round(at(step.high), 0));
    for (const int axis : {0, 1}) {
      const bool rises = velocity(step.low)[axis] > 0;
      if (rises == (velocity(step.high)[axis] > 0))
        continue;
      // An extreme is flat, so half the digits of its place give all of its value.
      Range turn = step;
      while (turn.half_width() > std::sqrt(epsilon) / n)
        ((velocity(turn.middle())[axis] > 0) == rises ? turn.low : turn.high) = turn.middle();
      box = hull(box, box_round(at(turn.middle()), 0));
    }
  }
  return box;
}

double Arc::nearest(const Position &point) const {
  if (is_straight())
    return std::clamp((point - ends[0]).dot(chord()) / chord().squaredNorm(), 0., 1.);
  const int n = n_steps();
  std::pair<double, double> best{infinity, 0};
  for (int k = 0; k <= n; ++k)
    best = std::min(best, {(at(1. * k / n) - point).squaredNorm(), 1. * k / n});
  const Range near{std::max(0., best.second - 1. / n), std::min(1., best.second + 1. / n)};
  double s = best.second;
  for (int step = 0; step < most_arc_steps; ++step) {
    const Position gap = at(s) - point;
    const Position own = velocity(s);
    const double slope =
        std::max(own.squaredNorm() / 4, own.squaredNorm() + gap.dot(offset(Station::at(s), 2)));
    const double before =
        std::exchange(s, std::clamp(s - gap.dot(own) / slope, near.low, near.high));
    if (std::abs(s - before) < std::sqrt(epsilon) / n)
      break;
  }
  return s;
}

Path path_of(std::function<Position(double)> point) {
  return [point = std::move(point)](const Vector<double> &shares) {
    Arc::Bulge points(shares.size(), 2);
    for (Index k = 0; const double s : shares)
      points.row(k++) = point(s);
    return points;
  };
}

FittedArc fit_arc(const Path &path, const Position &start, const Position &end, double noise,
                  Index most_points) {
  const Arc chord(start, end);
  for (Index n = first_arc_points;; n = 2 * n - 1) {
    const Vector<double> shares = chebyshev_points(n, {0, 1});
    Arc::Bulge offsets(n, 2);
    offsets << 0, 0, path(shares.segment(1, n - 2)), 0, 0;
    if (!offsets.allFinite())
      return {chord, infinity};
    const double level =
        std::max({noise, rounding_of_ends(start, end), 2 * epsilon * max_norm(offsets)});
    for (Index k = 1; k < n - 1; ++k)
      offsets.row(k) -= chord.at(shares[k]).transpose();
    if (max_norm(offsets * left_normal(chord.chord().normalized())) <= 2 * level)
      return {chord, 0};
    const Arc::Bulge coefficients = arc_coefficients(offsets);
    if (const double tail = max_norm(coefficients.bottomRows(n / 4));
        tail <= level || n >= most_points)
      return {{start, end, bulge_from(coefficients, std::max(level / 2, 2 * tail))},
              tail <= level ? 0 : std::sqrt(n) * 2 * tail};
  }
}

FittedArc fit_graph(const std::function<Position(double)> &point, double noise) {
  const Arc chord(point(0), point(1));
  const auto above = [&](double s) -> Position {
    const auto excess = [&](const Position &own) {
      return (own - chord.end(0)).dot(chord.chord()) / chord.chord().squaredNorm() - s;
    };
    std::uintmax_t n_steps = 10 * static_cast<std::uintmax_t>(most_arc_steps);
    const auto [low, high] = boost::math::tools::toms748_solve(
        [&](double t) { return excess(point(t)); }, 0., 1., -s, 1 - s,
        boost::math::tools::eps_tolerance<double>(), n_steps,
        boost::math::policies::make_policy(
            boost::math::policies::domain_error<boost::math::policies::ignore_error>()));
    // Near a root's end, even neighbouring parameters give points that are far apart.
    const std::array ends{point(low), point(high)};
    const double span = excess(ends[1]) - excess(ends[0]);
    const Position found =
        span == 0 ? ends[0] : ends[0] - excess(ends[0]) / span * (ends[1] - ends[0]);
    return found - excess(found) * chord.chord();
  };
  return with_fewest_terms(fit_arc(path_of(above), chord.end(0), chord.end(1), noise));
}

FittedArc with_fewest_terms(const FittedArc &fit) {
  if (fit.error > 0 || fit.arc.is_straight())
    return fit;
  const FittedArc even = at_even_speed(fit.arc);
  return even.error == 0 && even.arc.degree() < fit.arc.degree() ? even : fit;
}

} // namespace ultradeal::internal

#include "outline/tracing.h"
#include "outline/chains.h"
#include "outline/zero_search.h"

namespace ultradeal::internal {

namespace {

/// All lengths here are shares of the domain's diameter.

/// Of the samples along a segment, and of the longest step along a curve.
constexpr double root_spacing = 1. / 256;
constexpr double longest_step = 1. / 24;
/// A curve that needs shorter steps has a cusp, or a corner that no formula shows.
constexpr double shortest_step = 1e-8;
constexpr int most_tracing_steps = 50'000;
/// In one step, and over one of the arcs that are fitted to the steps.
constexpr double turn_of_step = degrees(12);
constexpr double turn_of_arc = degrees(25);
constexpr double length_of_arc = 1. / 8;

/// The curves that leave a junction are found on a circle round it.
constexpr double junction_radius = 1e-4;
constexpr Index n_junction_samples = 96;
/// A junction is on a curve if the formula changes sign this near it. Where two curves cross, it
/// is quadratic there, so rounding allows no less.
constexpr double junction_doubt = 1e-7;
/// A step covers this share of the way to a junction that lies ahead, within this slope.
constexpr double share_of_approach = 0.75;
constexpr double slope_of_approach = 0.3;

/// Arcs with a greater error follow no smooth curve.
constexpr double largest_fitting_error = 1e-11;

/// A switch is tested this far on both sides of a curve, and again at this share of the curve's
/// length.
constexpr double side_distance = 1e-9;
constexpr double far_side_share = 1e-3;

[[noreturn]] void give_up_at(const Position &place, const char *cause) {
  throw NotFitted(InputError("{}", cause), place);
}
const char *const has_cusp = "the curve has a cusp or a corner there, or is not smooth";

/// Follows all the curves of one formula within an outline, from junction to junction.
class Tracer {
public:
  Tracer(const Expression &formula, const Outline &outline)
      : level(formula), outline(outline), size(diameter(outline.bounds)) {
    const ZeroSearch search(level, outline.bounds);
    for (const auto &entry : junctions_of(outline.segments))
      if (const Position end = as_position(entry.first);
          !crossings(end, outline.slack()).empty() || level.distance(end) <= outline.slack())
        junctions.push_back(end);
    for (const Segment &segment : outline.segments)
      for (const double s : level.roots_on(segment.arc, root_spacing * size, outline.slack()))
        add_junction(segment.arc.at(s));
    for (const Position &point : search.singular_points())
      if (outline.encloses(point) && !crossings(point, junction_doubt * size).empty())
        add_junction(point);
    for (std::size_t k = 0; k < junctions.size(); ++k)
      leave(k);
    for (const Position &point : search.zeros())
      if (is_new(point) && add_junction(point))
        leave(junctions.size() - 1);
  }

  std::vector<Arc> arcs;
  double error = 0;

private:
  bool add_junction(const Position &point) {
    const bool is_apart = std::ranges::none_of(junctions, [&](const Position &other) {
      return (other - point).norm() < junction_doubt * size;
    });
    if (is_apart)
      junctions.push_back(point);
    return is_apart;
  }

  /// Pairs of neighbouring points on a circle, at which the formula is negative and is not.
  std::vector<std::array<Position, 2>> crossings(const Position &centre, double radius) const {
    const Arc::Bulge points = path_of([&](double s) -> Position {
      const double angle = 2 * std::numbers::pi * s + 0.01;
      return centre + radius * Position(std::cos(angle), std::sin(angle));
    })(Vector<double>::LinSpaced(n_junction_samples + 1, 0, 1));
    const Vector<double> values = level.values(points);
    std::vector<std::array<Position, 2>> found;
    for (Index k = 0; k < n_junction_samples; ++k)
      if ((values[k] < 0 && values[k + 1] >= 0) || (values[k] >= 0 && values[k + 1] < 0))
        found.push_back(
            {points.row(values[k] < 0 ? k : k + 1), points.row(values[k] < 0 ? k + 1 : k)});
    return found;
  }

  /// Whether a point of a curve is inside the domain, and on none that is known.
  bool is_new(const Position &point) const {
    const double margin = std::max(outline.slack(), 4 * error);
    return std::ranges::none_of(arcs,
                                [&](const Arc &arc) {
                                  return (arc.end(0) - point).norm() < 2 * arc.chord().norm() &&
                                         arc.distance(point) <= margin;
                                }) &&
           outline.segments_near(point, margin).empty() && outline.encloses(point);
  }

  double radius_of(std::size_t junction) const {
    double radius = junction_radius * size;
    for (std::size_t k = 0; k < junctions.size(); ++k)
      if (k != junction)
        radius = std::min(radius, (junctions[k] - junctions[junction]).norm() / 4);
    return radius;
  }

  void leave(std::size_t junction) {
    const Position centre = junctions[junction];
    // A closed curve may be smaller than the circle.
    double radius = radius_of(junction);
    while (radius > junction_doubt * size && crossings(centre, 4 * radius).empty())
      radius /= 4;
    for (const auto &[negative, positive] : crossings(centre, radius))
      for (const Position &start : zeros_between(level, negative.transpose(), positive.transpose()))
        if (is_new(start))
          follow(LevelSet(branch_at(level.formula(), start)), centre, start);
  }

  /// The nearest junction within `reach` of a point that lies about in one direction.
  std::optional<std::size_t> junction_ahead(const Position &point, const Position &direction,
                                            double reach) const {
    std::optional<std::size_t> found;
    for (std::size_t k = 0; k < junctions.size(); ++k)
      if (const Position way = junctions[k] - point;
          way.norm() < reach &&
          std::abs(cross(direction, way)) < slope_of_approach * direction.dot(way)) {
        reach = way.norm();
        found = k;
      }
    return found;
  }

  /// A predictor and a corrector. `costs` counts the arcs that the way to each point takes.
  void follow(const LevelSet &branch, const Position &junction, Position point) {
    const double sense = left_normal(branch.gradient(point)).dot(point - junction) < 0 ? -1 : 1;
    const auto direction_at = [&](const Position &own) -> Position {
      return sense * left_normal(branch.gradient(own)).normalized();
    };
    std::vector<Position> points{junction};
    std::vector<double> costs{0};
    Position direction = direction_at(point);
    double step = (point - junction).norm();
    for (int count = 0;; ++count) {
      if (step < shortest_step * size || !outline.bounds[0].contains(point[0]) ||
          !outline.bounds[1].contains(point[1]))
        give_up_at(point, has_cusp);
      if (count == most_tracing_steps || arcs.size() > most_tracing_steps)
        give_up_at(point, "there are too many curves, or they are too long");
      const std::optional<std::size_t> ahead = junction_ahead(point, direction, 2 * step);
      const double gap = ahead ? (junctions[*ahead] - point).norm() : infinity;
      if (ahead && gap <= std::min(radius_of(*ahead), step / 4)) {
        points.back() = junctions[*ahead];
        break;
      }
      const double length = std::min(step, share_of_approach * gap);
      const Position guess = point + length * direction;
      const Position next = branch.project(guess.transpose(), left_normal(direction)).transpose();
      const Position onward = direction_at(next);
      const double turn = std::abs(angle_between(direction, onward));
      if (!(turn < turn_of_step && (next - guess).norm() < turn_of_step * length)) {
        step = length / 2;
        continue;
      }
      points.push_back(point = next);
      costs.push_back(costs.back() + std::max(turn / turn_of_arc, length / (length_of_arc * size)));
      direction = onward;
      step = std::min(longest_step * size, (2 * turn < turn_of_step && !ahead ? 2 : 1) * step);
    }
    add_arcs(branch, points, costs);
  }

  void add_arcs(const LevelSet &branch, const std::vector<Position> &points,
                const std::vector<double> &costs) {
    const double share = costs.back() / std::ceil(costs.back());
    std::size_t first = 0;
    for (std::size_t k = 1; k < points.size(); ++k) {
      if (k + 1 < points.size() &&
          (costs[k] - costs[first] < share || costs.back() - costs[k] < share / 2))
        continue;
      const FittedArc fit = branch.arc_between(points[first], points[k]);
      if (!(fit.error <= std::max(largest_fitting_error * size, outline.slack())))
        give_up_at(points[first == 0 ? 0 : k], has_cusp);
      arcs.push_back(fit.arc);
      error = std::max(error, fit.error);
      first = k;
    }
  }

  LevelSet level;
  const Outline &outline;
  double size;
  /// Where a curve meets a segment or another curve, and one point of each closed curve.
  std::vector<Position> junctions;
};

double side_distance_in(const Outline &outline) {
  return std::max(side_distance * diameter(outline.bounds), 16 * outline.slack());
}

bool switches_across(const Arc &arc, const SwitchSet &switches, double distance) {
  return std::ranges::any_of(std::array{0.21, 0.48, 0.83}, [&](double s) {
    const Arc::Bulge normals = normals_of(arc, Vector<double>::Constant(4, s));
    const double far = far_side_share * arc.chord().norm();
    return switches.switches_at(
        (Eigen::Vector4d(distance, -distance, far, -far).asDiagonal() * normals).rowwise() +
            arc.at(s).transpose(),
        normals);
  });
}

bool is_cut(const Segment &segment) {
  return segment.sides[0] == SegmentSide{};
}

Outline with_segments(const Outline &outline, const std::vector<Segment> &segments, double error) {
  try {
    // Where a new curve ends on an old one is a junction, which no chain may pass.
    std::vector<Position> none;
    Outline result(split_at_ends(segments, none, outline.slack()), std::max(outline.error, error),
                   outline.points);
    result.layout = outline.layout;
    return result;
  } catch (const InputError &) {
    give_up_at(segments.back().arc.end(0), "there are too many curves");
  }
}

} // namespace

Outline cut_along(const Outline &outline, const SwitchSet &switches) {
  Outline all = outline;
  for (const Expression &level : switches.levels()) {
    const Tracer tracer(level, all);
    std::vector<Segment> segments = all.segments;
    for (const Arc &arc : tracer.arcs)
      segments.push_back({arc, {SegmentSide{}, SegmentSide{}}});
    if (!tracer.arcs.empty())
      all = with_segments(all, segments, tracer.error);
  }
  std::vector<Segment> kept = all.segments;
  std::erase_if(kept, [&](const Segment &own) {
    return is_cut(own) && !switches_across(own.arc, switches, side_distance_in(all));
  });
  if (std::ranges::none_of(kept, is_cut))
    return outline;
  return kept.size() == all.segments.size() ? all : with_segments(all, kept, 0);
}

std::vector<Position> switches_on_boundary(const Outline &outline, unsigned int id,
                                           const SwitchSet &switches) {
  std::vector<Position> points;
  for (const Expression &formula : switches.levels()) {
    const LevelSet level(formula);
    for (const Segment &segment : outline.segments)
      for (const int side : {0, 1}) {
        if (!segment.sides[side] || segment.sides[side]->boundary != BoundaryLabel{id})
          continue;
        const Arc arc = side == 0 ? segment.arc : segment.arc.reversed();
        const double near = side_distance_in(outline) / arc.chord().norm();
        const Path path = path_of([&](double s) { return arc.at(s); });
        std::vector<double> roots =
            level.roots_on(arc, root_spacing * diameter(outline.bounds), outline.slack());
        // A switch on the end of a segment must keep it from being joined to the next.
        roots.insert(roots.end(), {0, 1});
        for (const double s : roots)
          if (const Vector<double> shares =
                  s + Eigen::Array4d(near, -near, far_side_share, -far_side_share);
              switches.switches_at(path(shares), normals_of(arc, shares)))
            points.push_back(arc.at(s));
      }
  }
  return points;
}

} // namespace ultradeal::internal

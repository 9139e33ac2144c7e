#include "quantities/peaks.h"
#include "algebra/arrays.h"

#include <queue>

namespace ultradeal::internal {
namespace {

/// Each look samples the two spacings on either side of a peak with this many points.
constexpr Index points_of_look = 17;

/// This bounds the work on a function with thousands of equal peaks.
constexpr int most_looks = 4000;

/// A peak of some samples.
struct Candidate {
  /// The most that the function could reach nearby.
  double potential;
  const Site *site;
  Box window;

  bool operator<(const Candidate &other) const { return potential < other.potential; }
};

/// How far a function may rise above its sample k, between the neighbours of that.
template <typename Values>
double rise_near(const Vector<double> &points, const Values &values, Index k) {
  const Index n = points.size();
  if (n < 3)
    return 0;
  const Index m = std::clamp<Index>(k, 1, n - 2);
  const auto slope = [&](Index i) {
    return (values(i + 1) - values(i)) / (points[i + 1] - points[i]);
  };
  const double curvature = (slope(m) - slope(m - 1)) / (points[m + 1] - points[m - 1]);
  const double own_slope = slope(m) + curvature * (2 * points[k] - points[m] - points[m + 1]);
  if (!(curvature < 0))
    return 0;
  const double step =
      std::clamp(-own_slope / (2 * curvature), points[std::max<Index>(0, k - 1)] - points[k],
                 points[std::min(n - 1, k + 1)] - points[k]);
  // This is four times what a parabola could rise, and enough for a kink.
  return step == 0 && m != k ? 0 : -curvature * std::pow((points[m + 1] - points[m - 1]) / 2, 2);
}

class Search {
public:
  Search(const Locus &locus, double sign) : locus(locus), sign(sign) {}

  /// Samples an ascending grid, and notes all its peaks or only the highest.
  void look(const Site &site, const Grid &grid, bool notes_all) {
    const Matrix<double> values = sign * locus.values(site, grid).real();
    Index top = 0;
    const double highest = values.reshaped().maxCoeff(&top);
    if (highest > height) {
      height = highest;
      best = {site, point_of(grid, top), 0};
    }
    const Size shape = shape_of(grid);
    for (Index k = 0; k < values.size(); ++k)
      if (notes_all ? is_local_maximum(values, shape, shape.place_of(k)) : k == top)
        note(site, grid, values, shape.place_of(k));
  }

  Summit finish(double allowed) {
    allowed = std::max(allowed, 4 * epsilon * std::abs(height));
    for (int n = 0;
         n < most_looks && !candidates.empty() && candidates.top().potential > height + allowed;
         ++n) {
      const Candidate next = candidates.top();
      candidates.pop();
      Grid grid;
      for (const int axis : all_axes)
        grid[axis] = Vector<double>::LinSpaced(next.site->is_pinned(axis) ? 1 : points_of_look,
                                               next.window[axis].low, next.window[axis].high);
      look(*next.site, grid, false);
    }
    best.doubt = candidates.empty() ? 0 : std::max(0., candidates.top().potential - height);
    return best;
  }

private:
  void note(const Site &site, const Grid &grid, const Matrix<double> &values, Size at) {
    const Size shape = shape_of(grid);
    Candidate candidate{values(shape.number_of(at)), &site, site.offsets};
    bool can_narrow = false;
    for (const int axis : all_axes) {
      const Vector<double> &points = grid[axis];
      candidate.potential += rise_near(
          points, [&](Index i) { return values(shape.number_of(at.with(axis, i))); }, at[axis]);
      const Range &own = site.offsets[axis];
      const Index last = points.size() - 1;
      const double x = points[at[axis]];
      Range &window = candidate.window[axis] = {points[std::max<Index>(0, at[axis] - 2)],
                                                points[std::min(last, at[axis] + 2)]};
      // A ridge may lead out of the window, which then moves along it.
      if ((at[axis] == 0 && x > own.low) || (at[axis] == last && x < own.high)) {
        const double half = (points[last] - points[0]) / 2;
        window = {std::max(own.low, x - half), std::min(own.high, x + half)};
        candidate.potential += values.maxCoeff() - values.minCoeff();
      }
      can_narrow = can_narrow || window.half_width() > points_of_look * epsilon *
                                                           std::max(std::abs(x), own.half_width());
    }
    if (can_narrow && candidate.potential > height)
      candidates.push(candidate);
  }

  const Locus &locus;
  double sign;
  double height = -infinity;
  Summit best{};
  std::priority_queue<Candidate> candidates;
};

} // namespace

Summit find_summit(const Locus &locus, const std::vector<Panel> &panels, double sign) {
  Search search(locus, sign);
  double sensitivity = 0;
  double measure = 0;
  for (const Panel &panel : panels) {
    Grid grid;
    for (const int axis : all_axes)
      grid[axis] = chebyshev_points(panel.size[axis], panel.site.offsets[axis]).reverse();
    search.look(panel.site, grid, true);
    sensitivity += panel.site.measure() * panel.sensitivity;
    measure += panel.site.measure();
  }
  return search.finish(4 * epsilon * sensitivity / measure);
}

} // namespace ultradeal::internal

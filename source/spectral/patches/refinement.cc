#include "spectral/patches/refinement.h"

namespace ultradeal::internal {
namespace {

/// A series whose tail is above this fraction of its middle decays as a power, not exponentially.
constexpr double slow_decay = 1e-3;
/// A tail this low that is as high as the middle is noise in the data, which halving will not
/// lower.
constexpr double least_plateau = 1e-11;
/// A singular patch has a tail this many times those around it, which it pollutes up to this many
/// of its widths away.
constexpr double singular_contrast = 2;
constexpr double polluted_widths = 4.5;
constexpr int most_levels_at_once = 12;
/// While a corner is being graded, a tail below this fraction of its own may be its pollution.
constexpr double pollution = 0.03;

} // namespace

template <typename Scalar>
struct Refinement<Scalar>::Indicator {
  /// The last two modes in each variable, and two in the middle, relative to the solution.
  std::array<double, 2> tails{}, middles{};
  /// How much of an error in the patch is felt outside the vertices' reach.
  double weight = 1;

  double tail() const { return std::max(tails[0], tails[1]); }
};

template <typename Scalar>
std::array<double, 2> Refinement<Scalar>::zone(std::size_t region, double fraction) const {
  // The zones of a small region must leave most of it outside.
  const Box &box = problem.tiling.regions[region].box;
  return {2 * fraction * std::min(domain[0].half_width(), 10 * box[0].half_width()),
          2 * fraction * std::min(domain[1].half_width(), 10 * box[1].half_width())};
}

template <typename Scalar>
double Refinement<Scalar>::extent(const Patch &patch, int corner,
                                  std::array<double, 2> unit) const {
  const std::array<double, 2> vertex =
      corner_point(problem.tiling.regions[patch.region].box, corner);
  const std::array<double, 2> far = corner_point(patch.box, 3 - corner);
  return std::max(std::abs(far[0] - vertex[0]) / unit[0], std::abs(far[1] - vertex[1]) / unit[1]);
}

template <typename Scalar>
std::optional<std::size_t> Refinement<Scalar>::vertex_near(std::size_t region,
                                                           std::array<double, 2> point,
                                                           double fraction) const {
  for (int corner = 0; corner < 4; ++corner)
    if (extent({region, {{{point[0], point[0]}, {point[1], point[1]}}}}, corner,
               zone(region, fraction)) < 1)
      return problem.tiling.regions[region].vertices[corner];
  return std::nullopt;
}

template <typename Scalar>
std::vector<int> Refinement<Scalar>::corners_at_vertices(const Patch &patch) const {
  std::vector<int> corners;
  for (int corner = 0; corner < 4; ++corner)
    if (corner_point(patch.box, corner) ==
        corner_point(problem.tiling.regions[patch.region].box, corner))
      corners.push_back(corner);
  return corners;
}

template <typename Scalar>
auto Refinement<Scalar>::indicator_of(const PatchMesh &mesh, std::size_t p,
                                      const Stage<Scalar> &stage) const -> Indicator {
  Indicator indicator;
  for (const FieldPointer<Scalar> &field : stage.fields)
    for (const int axis : {0, 1}) {
      const Vector<double> profile =
          field->series(p).profile(axis) / (stage.scale > 0 ? stage.scale : 1);
      indicator.tails[axis] = std::max(indicator.tails[axis], profile.tail(2).sum());
      indicator.middles[axis] =
          std::max(indicator.middles[axis], profile.segment(profile.size() / 2, 2).sum());
    }
  const Region &region = problem.tiling.regions[mesh[p].region];
  for (int corner = 0; corner < 4; ++corner)
    indicator.weight =
        std::min(indicator.weight, std::pow(extent(mesh[p], corner, zone(mesh[p].region, reach)),
                                            problem.decays[region.vertices[corner]]));
  return indicator;
}

template <typename Scalar>
PatchMesh Refinement<Scalar>::graded(PatchMesh mesh,
                                     const std::map<std::size_t, int> &levels) const {
  for (int corner = 0; corner < 4; ++corner) {
    PatchMesh next;
    for (const Patch &patch : mesh)
      if (const auto wanted = levels.find(problem.tiling.regions[patch.region].vertices[corner]);
          wanted != levels.end() && std::ranges::count(corners_at_vertices(patch), corner) > 0)
        add_graded(next, patch, corner, wanted->second, problem.pieces[patch.region].stiffness,
                   problem.orders);
      else
        next.push_back(patch);
    mesh = std::move(next);
  }
  return mesh;
}

template <typename Scalar>
PatchMesh Refinement<Scalar>::deepened(const PatchMesh &mesh, int n_levels) const {
  std::map<std::size_t, int> levels;
  for (const std::size_t vertex : singular_vertices)
    levels[vertex] = n_levels;
  return graded(mesh, levels);
}

template <typename Scalar>
PatchMesh Refinement<Scalar>::refined(const PatchMesh &mesh, const Stage<Scalar> &stage,
                                      const std::vector<double> &implied_errors, double target) {
  // Far from the origin, the points themselves are rounded.
  const double noise_plateau =
      least_plateau * (1 + std::max(std::abs(domain[0].middle()) / domain[0].half_width(),
                                    std::abs(domain[1].middle()) / domain[1].half_width()) /
                               1000);
  std::vector<Indicator> indicators;
  std::vector<std::vector<std::size_t>> by_region(problem.pieces.size());
  for (std::size_t p = 0; p < mesh.size(); ++p) {
    indicators.push_back(indicator_of(mesh, p, stage));
    by_region[mesh[p].region].push_back(p);
    if (!implied_errors.empty() &&
        implied_errors[p] > std::max(indicators[p].tail(), noise_plateau))
      indicators[p].tails.fill(implied_errors[p]);
  }

  std::map<std::size_t, int> levels;
  std::vector<bool> must_wait(mesh.size());
  double threshold = target;
  for (std::size_t p = 0; p < mesh.size(); ++p) {
    const Indicator &own = indicators[p];
    const std::vector<int> corners = corners_at_vertices(mesh[p]);
    if (corners.size() != 1 || own.weight * own.tail() <= target ||
        own.tail() < slow_decay * std::max(own.middles[0], own.middles[1]))
      continue;
    std::vector<std::size_t> around;
    double highest = 0;
    for (const std::size_t q : by_region[mesh[p].region])
      if (corners_at_vertices(mesh[q]).empty() &&
          extent(mesh[q], corners[0],
                 {2 * mesh[p].box[0].half_width(), 2 * mesh[p].box[1].half_width()}) <
              polluted_widths) {
        around.push_back(q);
        highest = std::max(highest, indicators[q].tail());
      }
    const std::size_t vertex = problem.tiling.regions[mesh[p].region].vertices[corners[0]];
    if (!singular_vertices.contains(vertex) &&
        (around.empty() || own.tail() < singular_contrast * highest))
      continue;
    singular_vertices.insert(vertex);
    threshold = std::max(threshold, pollution * own.weight * own.tail());
    // Each level gains by the vertex's decay, and by the solution's own exponent of about 1.
    const double needed =
        std::log2(own.weight * own.tail() / target) / (problem.decays[vertex] + 1);
    levels[vertex] = std::max(
        levels[vertex], std::clamp(static_cast<int>(std::ceil(needed)), 1, most_levels_at_once));
    for (const std::size_t q : around)
      must_wait[q] = true;
  }

  PatchMesh next;
  for (std::size_t p = 0; p < mesh.size(); ++p) {
    const Indicator &own = indicators[p];
    for (const int corner : corners_at_vertices(mesh[p]))
      must_wait[p] =
          must_wait[p] || levels.contains(problem.tiling.regions[mesh[p].region].vertices[corner]);
    const auto is_coarse = [&](int axis) {
      const bool is_noise =
          own.tails[axis] < noise_plateau && own.tails[axis] > own.middles[axis] / 3;
      return !must_wait[p] && !is_noise && own.weight * own.tails[axis] > threshold &&
             own.tails[axis] > own.tail() / 100;
    };
    add_halves(next, mesh[p], {is_coarse(0), is_coarse(1)});
  }
  return graded(std::move(next), levels);
}

template class Refinement<double>;
template class Refinement<Complex>;

} // namespace ultradeal::internal

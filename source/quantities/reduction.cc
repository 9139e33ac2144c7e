#include "quantities/reduction.h"
#include "quantities/peaks.h"
#include "quantities/plain_reading.h"

#include <set>

namespace ultradeal::internal {
namespace {

/// Measured: the error is below this multiple of the change that truncation makes.
constexpr double truncation_safety = 2;

/// Rings are compared over two halvings.
constexpr double ring_span = 4;

/// A sum whose terms fall more slowly than this from ring to ring is not told from a divergent one.
constexpr double diverging_ratio = 0.98;

/// A part that does not converge shows a divergence if it is above this share of the whole.
constexpr double significant_share = 1e-4;

/// A panel is at a pole if the formula there is this many times its mean.
constexpr double pole_contrast = 1e6;

/// A bounded function barely changes over this share of a panel.
constexpr double tiny_step = 1e-13;

/// A place in a tile at which no symmetry makes a formula special.
constexpr double off_centre = 0.137;

/// How a formula's variation falls from one ring of tiles to the next, toward a graded vertex.
struct Rings {
  double ratio = 0;
  /// On the innermost of them.
  double variation = 0;
};

Rings rings_at(const Locus &locus, const std::vector<Panel> &panels, const Pins &vertex,
               bool is_integral) {
  const Box &domain = locus.field.span;
  double innermost = 0;
  for (const Tile &tile : locus.field.tiles)
    if (tile.vertex == vertex && tile.touches_vertex())
      innermost = std::max(innermost, tile.reach(domain));
  std::array<double, 2> sums{};
  for (const Panel &panel : panels)
    if (const Tile &tile = locus.field.tiles[panel.site.tile]; tile.vertex == vertex) {
      // The margin keeps a rounded reach on its own side of a power of two.
      const double ring =
          std::floor(std::log(0.99 * tile.reach(domain) / innermost) / std::log(ring_span));
      if (ring == 0 || ring == 1) {
        double &sum = sums.at(static_cast<std::size_t>(ring));
        sum = is_integral ? sum + panel.site.measure() * panel.variation
                          : std::max(sum, panel.variation);
      }
    }
  if (sums[1] == 0 || innermost * ring_span * ring_span > widest_rings ||
      locus.problem.dimension() == 1)
    return {};
  return {std::sqrt(sums[0] / sums[1]), sums[0]};
}

/// The innermost tiles miss all the rings that would follow.
void count_missing_rings(Reduced &result, const Locus &locus, const Pins &vertex,
                         const Rings &rings) {
  if (rings.ratio > diverging_ratio && rings.variation > significant_share * result.scale())
    result.divergence = middle_of(flattened(locus.problem.box, vertex));
  for (std::size_t k = 0; k < result.truncation.size(); ++k)
    if (locus.field.tiles[k].vertex == vertex && locus.field.tiles[k].touches_vertex())
      result.truncation[k] /= 1 - std::min(rings.ratio, diverging_ratio);
}

Reduced integral_over(const Locus &locus, const std::vector<Site> &sites) {
  const std::vector<Panel> first = panels_on(locus, sites);
  const std::vector<Panel> panels = resolved(locus, first);
  Reduced result;
  result.truncation.resize(locus.field.tiles.size());
  double measure = 0;
  std::set<Pins> vertices;
  for (const Panel &panel : panels) {
    const Tile &tile = locus.field.tiles[panel.site.tile];
    const double own = panel.site.measure();
    measure += own;
    result.value += own * panel.mean;
    result.magnitude += own * panel.magnitude;
    result.sensitivity += own * panel.sensitivity;
    result.truncation[panel.site.tile] += truncation_safety * own * panel.truncation;
    result.reading_error += own * (panel.tail() + std::min(1., tile.rounding) * panel.magnitude);
    if (tile.touches_vertex() && tile.reach(locus.field.span) < corner_reach)
      vertices.insert(tile.vertex);
  }
  double at_poles = 0;
  for (const Panel &panel : panels)
    if (panel.magnitude * measure > pole_contrast * result.scale() &&
        (at_poles += panel.site.measure() * panel.tail()) > significant_share * result.scale() &&
        !result.divergence)
      result.divergence = locus.point_at(panel.site, middle_of(panel.site.offsets));
  for (const Pins &vertex : vertices)
    count_missing_rings(result, locus, vertex, rings_at(locus, first, vertex, true));
  return result;
}

/// A point and its neighbours at some distances, within its tile.
Grid stencil(const Box &box, Coordinates point, Coordinates distances) {
  Grid grid;
  for (const int axis : all_axes)
    if (distances[axis] == 0)
      grid[axis].setConstant(1, point[axis]);
    else
      grid[axis] = (point[axis] + distances[axis] * Eigen::Array3d(-1, 0, 1))
                       .max(box[axis].low)
                       .min(box[axis].high);
  return grid;
}

Reduced value_on(const Locus &locus, const Site &site, Coordinates point) {
  const Tile &tile = locus.field.tiles[site.tile];
  // The last mode has a root somewhere, so the error is taken over a spacing of the tile's grid.
  Coordinates spacings{};
  for (int axis = 0; axis < locus.problem.dimension(); ++axis)
    spacings[axis] = tile.offsets[axis].half_width() / static_cast<double>(tile.size[axis]);

  const Samples own = locus.samples(site, grid_at(point));
  Reduced result{own.values(0),
                 std::vector<double>(locus.field.tiles.size()),
                 0,
                 std::abs(own.values(0)),
                 own.sensitivity(0),
                 {}};
  // A formula that divides by zero magnifies the solution's rounding error without bound.
  Site whole = site;
  whole.region = tile.cell;
  const Samples inside =
      locus.samples(whole, grid_at({tile.offsets[0].from_reference(off_centre),
                                    tile.offsets[1].from_reference(off_centre),
                                    tile.offsets[2].from_reference(off_centre)}));
  if (own.sensitivity(0) > pole_contrast * pole_contrast * inside.sensitivity(0) &&
      inside.sensitivity(0) > 0)
    result.divergence = locus.point_at(site, point);
  result.truncation[site.tile] =
      truncation_safety *
      max_norm(locus.samples(site, stencil(tile.offsets, point, spacings)).truncation);
  if (tile.touches_vertex() && tile.reach(locus.field.span) < corner_reach)
    count_missing_rings(
        result, locus, tile.vertex,
        rings_at(locus, panels_on(locus, locus.sites_near(tile.vertex)), tile.vertex, false));
  return result;
}

Reduced extreme_over(const Locus &locus, double sign) {
  const Summit summit =
      find_summit(locus, resolved(locus, panels_on(locus, locus.sites(std::nullopt))), sign);
  const auto [site, offsets] = locus.on_tile(summit.site, summit.offsets);
  Reduced result = value_on(locus, site, offsets);
  const Coordinates place = locus.point_at(summit.site, summit.offsets);
  Coordinates steps{};
  for (int axis = 0; axis < locus.problem.dimension(); ++axis)
    steps[axis] = tiny_step * summit.site.offsets[axis].half_width() +
                  4 * epsilon * (std::abs(place[axis]) + std::abs(summit.offsets[axis]));
  const double roughness =
      (locus.values(summit.site, stencil(summit.site.offsets, summit.offsets, steps)).array() -
       result.value)
          .abs()
          .maxCoeff();
  result.reading_error = summit.doubt + roughness;
  if (!result.divergence &&
      roughness > std::max(significant_share * result.scale(), std::ranges::max(result.truncation)))
    result.divergence = place;
  return result;
}

/// The mean of readings that should agree, with their spread as an error.
Reduced mean_of(const std::vector<Reduced> &sides) {
  Reduced result = sides[0];
  for (const Reduced &side : std::span(sides).subspan(1)) {
    result.value += (side.value - sides[0].value) / static_cast<double>(sides.size());
    std::ranges::transform(result.truncation, side.truncation, result.truncation.begin(),
                           [](double a, double b) { return std::max(a, b); });
    result.divergence = result.divergence ? result.divergence : side.divergence;
  }
  for (const Reduced &side : sides)
    result.reading_error =
        std::max(result.reading_error, side.reading_error + std::abs(side.value - result.value));
  return result;
}

} // namespace

Reduced reduce(const Expression &reduction, const ProblemData &problem, const TiledField &field) {
  const Locus locus(reduction, problem, field);
  if (!field.is_spectral)
    return {plain_reading(locus, reduction_of(reduction)), {}, 0, 0, 0, {}};
  std::vector<Reduced> sides;
  switch (reduction_of(reduction)) {
  case Reduction::maximum:
    return extreme_over(locus, 1);
  case Reduction::minimum:
    return extreme_over(locus, -1);
  case Reduction::value:
    for (const Site &site : locus.sites(std::nullopt))
      sides.push_back(
          value_on(locus, site, {site.offsets[0].low, site.offsets[1].low, site.offsets[2].low}));
    return mean_of(sides);
  default:
    for (int side = 0; side < (locus.has_sides() ? 2 : 1); ++side)
      sides.push_back(integral_over(locus, locus.sites(side)));
    return mean_of(sides);
  }
}

} // namespace ultradeal::internal

#include "quantities/plain_reading.h"

#include "algebra/arrays.h"
#include "chebyshev/legendre.h"
#include "quantities/peaks.h"

namespace ultradeal::internal {
namespace {

Size points_on(const Locus &locus, const Site &site) {
  const Size size = locus.field.tiles[site.tile].size;
  return {site.is_pinned(0) ? 1 : size[0] + 1, site.is_pinned(1) ? 1 : size[1] + 1,
          site.is_pinned(2) ? 1 : size[2] + 1};
}

Complex sum_over(const Locus &locus, const std::vector<Site> &sites) {
  std::map<Index, GaussRule> rules;
  // A tile is cut where the formula has a narrow feature, which any mesh would integrate alike.
  std::map<std::size_t, int> counts;
  for (const Site &site : sites)
    counts[site.tile] += site.is_pinned(0) && site.is_pinned(1) && site.is_pinned(2) ? 0 : 1;
  std::vector<Site> parts;
  std::ranges::copy_if(sites, std::back_inserter(parts),
                       [&](const Site &site) { return counts[site.tile] > 1; });
  Complex sum = 0;
  for (const Panel &panel : resolved(locus, panels_on(locus, parts)))
    sum += panel.site.measure() * panel.mean;
  for (const Site &site : sites) {
    if (counts[site.tile] > 1)
      continue;
    const Size size = points_on(locus, site);
    Grid grid;
    Grid weights;
    for (const int axis : all_axes) {
      const GaussRule &rule = rules.try_emplace(size[axis], size[axis]).first->second;
      grid[axis] =
          site.offsets[axis].middle() + site.offsets[axis].half_width() * rule.points.array();
      weights[axis] = rule.weights / 2;
    }
    sum += site.measure() * locus.values(site, grid).cwiseProduct(outer_product(weights)).sum();
  }
  return sum;
}

} // namespace

Complex plain_reading(const Locus &locus, Reduction kind) {
  if (kind <= Reduction::boundary_integral)
    return locus.has_sides()
               ? (sum_over(locus, locus.sites(0)) + sum_over(locus, locus.sites(1))) / 2.
               : sum_over(locus, locus.sites(0));
  const std::vector<Site> sites = locus.sites(std::nullopt);
  if (kind == Reduction::value)
    return sum_over(locus, sites) / static_cast<double>(sites.size());
  std::vector<Panel> panels;
  panels.reserve(sites.size());
  for (const Site &site : sites)
    panels.push_back({site, points_on(locus, site)});
  const Summit summit = find_summit(locus, panels, kind == Reduction::maximum ? 1 : -1);
  return locus.values(summit.site, grid_at(summit.offsets))(0);
}

} // namespace ultradeal::internal

#include "quantities/tiles.h"
#include "charts/box_index.h"
#include "chebyshev/transform.h"

namespace ultradeal::internal {
namespace {

/// Without the last eighth, and at least the last even and the last odd one.
Index truncated_size(Index n) {
  return std::max<Index>(1, n - std::max<Index>(2, n / 8));
}

/// A mapped cell's edges are fitted to points that are rounded, and only so near their curves.
double doubt_of_widths(const Chart &chart) {
  constexpr double roundings_of_edge = 4;
  const double rounding =
      rounding_in(hull(box_round(chart.corner(0), 0), box_round(chart.corner(3), 0)));
  return roundings_of_edge * rounding / std::max(chart.box[0].high, chart.box[1].high);
}

/// For a patch that is known by its box in a mapped cell.
Tile mapped_tile(const Chart &chart, const Box &box) {
  Tile tile{{}, {}, chart.box, {}, {}};
  tile.chart = &chart;
  for (const int axis : {0, 1}) {
    const int end = box[axis].middle() > chart.box[axis].middle() ? 1 : 0;
    tile.corner += end << axis;
    tile.offsets[axis] = {box[axis].low - chart.box[axis].end(end),
                          box[axis].high - chart.box[axis].end(end)};
    tile.rounding = std::max(tile.rounding, epsilon * box[axis].middle() / box[axis].half_width());
    for (const int own : {0, 1})
      tile.is_boundary[2 * axis + own] =
          chart.labels[2 * axis + own] && box[axis].end(own) == chart.box[axis].end(own);
  }
  tile.origin = as_array(chart.corner(tile.corner));
  tile.vertex = {tile.origin[0], tile.origin[1]};
  return tile;
}

template <typename Scalar>
TiledField with_tiles(const Field<Scalar> &field, std::vector<Tile> tiles, const Box &bounds) {
  const Box domain = field.is_mapped() ? square_like(bounds) : bounds;
  std::vector<Box> boxes;
  double scale = 0;
  for (std::size_t p = 0; p < tiles.size(); ++p) {
    boxes.push_back(tiles[p].offsets);
    if (tiles[p].chart != nullptr)
      tiles[p].rounding = std::max(tiles[p].rounding, doubt_of_widths(*tiles[p].chart));
    tiles[p].size = {1, 1};
    for (unsigned int k = 0; k < field.n_components(); ++k) {
      const Series<Scalar> &series = field.series(p, k);
      for (const int axis : all_axes)
        tiles[p].size[axis] = std::max(tiles[p].size[axis], series.size()[axis]);
      if ((tiles[p].vertex == Pins{} || tiles[p].reach(domain) > corner_reach) &&
          series.coefficients.cwiseAbs().sum() > scale)
        scale = std::max(scale, max_norm(series.values_at_extrema(series.size())));
    }
  }
  const auto values = [&field, boxes](std::size_t tile, unsigned int unknown, Orders orders,
                                      const Grid &offsets, bool is_truncated) -> Matrix<Complex> {
    const Series<Scalar> &whole = field.series(tile, unknown);
    const auto on_offsets = [&](const Series<Scalar> &series) -> Matrix<Complex> {
      return series_values(series.coefficients, boxes[tile], offsets, orders, series.depth)
          .template cast<Complex>();
    };
    const Size n = whole.size();
    return is_truncated ? on_offsets(whole.resized(
                              {truncated_size(n[0]), truncated_size(n[1]), truncated_size(n[2])}))
                        : on_offsets(whole);
  };
  return {values,
          std::move(tiles),
          is_complex<Scalar>,
          Vector<double>::Constant(field.n_components(), scale),
          field.index().atlas(),
          domain,
          &field.index()};
}

} // namespace

Station Tile::station_of(int axis, double offset) const {
  const double share = offset / chart->box[axis].high;
  return (corner >> axis & 1) == 0 ? Station{share, 1 - share} : Station{1 + share, -share};
}

Coordinates Tile::point_at(Coordinates place) const {
  if (chart == nullptr)
    return {origin[0] + place[0], origin[1] + place[1], origin[2] + place[2]};
  return as_array(chart->at({station_of(0, place[0]), station_of(1, place[1])}));
}

double Tile::reach(const Box &domain) const {
  double largest = 0;
  for (const int axis : all_axes)
    if (vertex[axis])
      largest = std::max(largest, std::max(-offsets[axis].low, offsets[axis].high) /
                                      (2 * domain[axis].half_width()));
  return largest;
}

template <typename Scalar>
TiledField tiled(const Field<Scalar> &field, const Domain &domain, const Mesh &mesh) {
  std::vector<Tile> tiles;
  for (const Patch &patch : mesh) {
    const Cell &cell = domain.cells[patch.cell];
    Tile &tile =
        tiles.emplace_back(Tile{cell.corner(patch.nearest_corner()), {}, cell.chart.box, {}, {}});
    tile.corner = patch.nearest_corner();
    tile.chart = domain.is_mapped() ? &domain.atlas->charts()[patch.cell] : nullptr;
    tile.offsets[2] = cell.chart.box[2];
    for (int axis = 0; axis < domain.n_axes(); ++axis) {
      const Extent &extent = patch.extents[axis];
      if (!domain.is_mapped())
        tile.origin[axis] = cell.chart.box[axis].end(extent.nearer_end());
      const double width = 2 * cell.chart.box[axis].half_width();
      tile.offsets[axis] =
          extent.nearer_end() == 0
              ? Range{width * extent.low.from_low, width * extent.high.from_low}
              : Range{-width * extent.low.from_high, -width * extent.high.from_high};
      for (const int end : {0, 1})
        tile.is_boundary[2 * axis + end] =
            extent.touches(end) &&
            (domain.is_mapped() ? cell.chart.labels[2 * axis + end].has_value()
                                : cell.is_boundary[2 * axis + end] ||
                                      cell.chart.box[axis].end(end) == domain.box[axis].end(end));
      // In a box, a long tile lies along an edge.
      if (domain.dimension < 3 || std::max(-tile.offsets[axis].low, tile.offsets[axis].high) <
                                      2 * widest_rings * domain.box[axis].half_width())
        tile.vertex[axis] = tile.origin[axis];
    }
    if (std::count(tile.vertex.begin(), tile.vertex.end(), std::nullopt) > 1)
      tile.vertex = {};
  }
  return with_tiles(field, std::move(tiles), domain.box);
}

template <typename Scalar>
TiledField tiled(const Field<Scalar> &field, const std::vector<Box> &rectangles,
                 const std::vector<Pins> &singular_places) {
  const Box &domain = field.box();
  const auto is_outside = [&](Coordinates point) {
    return std::ranges::none_of(rectangles, [&](const Box &box) {
      return std::ranges::all_of(all_axes, [&](int axis) {
        return point[axis] >= box[axis].low && point[axis] <= box[axis].high;
      });
    });
  };
  std::vector<Tile> tiles;
  for (std::size_t p = 0; p < field.n_patches(); ++p) {
    const Box &box = field.series(p).box;
    if (field.is_mapped()) {
      tiles.push_back(mapped_tile(field.index().chart(p), box));
      continue;
    }
    const auto from = [&](const Pins &vertex) {
      Tile tile{{}, {}, box, {}, {}, 0, vertex};
      for (const int axis : all_axes) {
        const double origin = tile.origin[axis] = vertex[axis].value_or(0);
        tile.offsets[axis] = {box[axis].low - origin, box[axis].high - origin};
      }
      return tile;
    };
    Tile tile = from({});
    double nearest = infinity;
    for (const Pins &point : singular_places)
      if (const double reach = from(point).reach(domain); reach < std::min(nearest, 0.5)) {
        nearest = reach;
        tile = from(point);
      }
    for (int edge = 0; edge < 2 * most_axes; ++edge) {
      const int axis = edge / 2;
      Coordinates beyond = middle_of(box);
      beyond[axis] = std::nextafter(box[axis].end(edge % 2), edge % 2 == 0 ? -infinity : infinity);
      tile.is_boundary[edge] = is_outside(beyond);
      tile.rounding =
          std::max(tile.rounding, epsilon * std::abs(box[axis].middle()) / box[axis].half_width());
    }
    tiles.push_back(tile);
  }
  return with_tiles(field, std::move(tiles), domain);
}

template TiledField tiled(const Field<double> &, const Domain &, const Mesh &);
template TiledField tiled(const Field<Complex> &, const Domain &, const Mesh &);
template TiledField tiled(const Field<double> &, const std::vector<Box> &,
                          const std::vector<Pins> &);
template TiledField tiled(const Field<Complex> &, const std::vector<Box> &,
                          const std::vector<Pins> &);

} // namespace ultradeal::internal

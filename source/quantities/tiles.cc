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
      for (const int axis : {0, 1})
        tiles[p].size[axis] = std::max(tiles[p].size[axis], series.size()[axis]);
      if ((!tiles[p].is_near_vertex || tiles[p].reach(domain) > corner_reach) &&
          series.coefficients.cwiseAbs().sum() > scale)
        scale = std::max(scale, max_norm(to_values(series.coefficients)));
    }
  }
  const auto values = [&field, boxes](std::size_t tile, unsigned int unknown, Orders orders,
                                      const Grid &offsets, bool is_truncated) -> Matrix<Complex> {
    const Matrix<Scalar> &whole = field.series(tile, unknown).coefficients;
    if (!is_truncated)
      return series_values(whole, boxes[tile], offsets, orders).template cast<Complex>();
    return series_values<Scalar>(
               whole.topLeftCorner(truncated_size(whole.rows()), truncated_size(whole.cols())),
               boxes[tile], offsets, orders)
        .template cast<Complex>();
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

std::array<double, 2> Tile::point_at(std::array<double, 2> place) const {
  if (chart == nullptr)
    return {origin[0] + place[0], origin[1] + place[1]};
  return as_array(chart->at({station_of(0, place[0]), station_of(1, place[1])}));
}

double Tile::reach(const Box &domain) const {
  double largest = 0;
  for (const int axis : {0, 1})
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
    for (const int axis : {0, 1}) {
      const Extent &extent = patch.extents[axis];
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
    }
  }
  return with_tiles(field, std::move(tiles), domain.box);
}

template <typename Scalar>
TiledField tiled(const Field<Scalar> &field, const std::vector<Box> &rectangles,
                 const std::vector<std::array<double, 2>> &singular_points) {
  const Box &domain = field.box();
  const auto is_outside = [&](std::array<double, 2> point) {
    return std::ranges::none_of(rectangles, [&](const Box &box) {
      return point[0] >= box[0].low && point[0] <= box[0].high && point[1] >= box[1].low &&
             point[1] <= box[1].high;
    });
  };
  std::vector<Tile> tiles;
  for (std::size_t p = 0; p < field.n_patches(); ++p) {
    const Box &box = field.series(p).box;
    if (field.is_mapped()) {
      tiles.push_back(mapped_tile(field.index().chart(p), box));
      continue;
    }
    const auto from = [&](std::array<double, 2> origin) {
      return Tile{origin,
                  {{{box[0].low - origin[0], box[0].high - origin[0]},
                    {box[1].low - origin[1], box[1].high - origin[1]}}},
                  box,
                  {},
                  {}};
    };

    Tile tile = from({0, 0});
    tile.is_near_vertex = false;
    double nearest = infinity;
    for (const auto &point : singular_points)
      if (const double reach = from(point).reach(domain); reach < std::min(nearest, 0.5)) {
        nearest = reach;
        tile = from(point);
      }
    for (int edge = 0; edge < 4; ++edge) {
      const int axis = edge / 2;
      std::array beyond{box[0].middle(), box[1].middle()};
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
                          const std::vector<std::array<double, 2>> &);
template TiledField tiled(const Field<Complex> &, const std::vector<Box> &,
                          const std::vector<std::array<double, 2>> &);

} // namespace ultradeal::internal

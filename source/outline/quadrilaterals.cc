#include "outline/quadrilaterals.h"

namespace ultradeal::internal {

namespace {

/// Two triangles make a cell if none of its corners is further than this from a right angle.
constexpr double largest_skew = widest_corner - degrees(90);

/// Curved edges may lower a cell's least sine to this share of what straight ones would give.
constexpr double tolerated_flattening = 0.3;

constexpr int n_sine_samples = 8;

/// A triangle, or two of them.
struct Polygon {
  std::vector<CellEdge> edges;
  unsigned int material;
};

double skew_of(const Polygon &polygon) {
  double skew = 0;
  for (std::size_t k = 0; k < 4; ++k)
    skew =
        std::max(skew, std::abs(inner_angle(polygon.edges[k].arc, polygon.edges[(k + 1) % 4].arc) -
                                degrees(90)));
  return skew;
}

std::vector<Polygon> paired(const std::vector<Triangle> &triangles) {
  struct Pair {
    std::array<std::size_t, 2> triangles;
    Polygon polygon;
  };
  std::multimap<double, Pair> by_skew;
  for (std::size_t t = 0; t < triangles.size(); ++t)
    for (int k = 0; k < 3; ++k)
      if (const auto &neighbour = triangles[t].neighbours.at(k);
          neighbour && neighbour->first > t) {
        const auto &own = triangles[t].edges;
        const auto &other = triangles[neighbour->first].edges;
        const Polygon polygon{{own.at((k + 1) % 3), own.at((k + 2) % 3),
                               other.at((neighbour->second + 1) % 3),
                               other.at((neighbour->second + 2) % 3)},
                              triangles[t].material};
        if (const double skew = skew_of(polygon); skew <= largest_skew)
          by_skew.emplace(skew, Pair{{t, neighbour->first}, polygon});
      }
  std::vector<Polygon> polygons;
  std::vector<bool> is_paired(triangles.size());
  for (const auto &[skew, pair] : by_skew)
    if (!is_paired[pair.triangles[0]] && !is_paired[pair.triangles[1]]) {
      is_paired[pair.triangles[0]] = is_paired[pair.triangles[1]] = true;
      polygons.push_back(pair.polygon);
    }
  for (std::size_t t = 0; t < triangles.size(); ++t)
    if (!is_paired[t])
      polygons.push_back(
          {{triangles[t].edges.begin(), triangles[t].edges.end()}, triangles[t].material});
  return polygons;
}

/// Both cells at an edge get the very same halves.
std::array<Arc, 2> halves_of(const Arc &arc) {
  if (as_array(arc.end(1)) < as_array(arc.end(0))) {
    const std::array halves = halves_of(arc.reversed());
    return {halves[1].reversed(), halves[0].reversed()};
  }
  return {arc.part(0, 0.5), arc.part(0.5, 1)};
}

/// A cell at each corner, which reaches to the middles of the edges and to the centre.
std::vector<LabelledCell> subdivided(const Polygon &polygon) {
  const std::size_t n = polygon.edges.size();
  std::vector<std::array<Arc, 2>> halves;
  Position centre = Position::Zero();
  for (const CellEdge &edge : polygon.edges) {
    const Position middle = halves.emplace_back(halves_of(edge.arc))[0].end(1);
    // The centre of the transfinite map, or of the quadratic one on a triangle.
    centre += n == 4 ? Position(middle / 2 - edge.arc.end(0) / 4)
                     : Position((4 * middle - edge.arc.end(0)) / 9);
  }
  std::vector<Arc> spokes;
  for (std::size_t k = 0; k < n; ++k) {
    Arc::Bulge bulge(0, 2);
    if (n == 4) {
      // It bends as the two edges beside it do, which keeps a thin cell's parts thin.
      const std::array sides{halves[(k + 1) % 4][0].bulge(),
                             halves[(k + 3) % 4][1].reversed().bulge()};
      bulge.setZero(std::max(sides[0].rows(), sides[1].rows()), 2);
      for (const Arc::Bulge &side : sides)
        bulge.topRows(side.rows()) += side / 2;
    }
    spokes.emplace_back(halves[k][0].end(1), centre, bulge);
  }
  std::vector<LabelledCell> cells;
  for (std::size_t k = 0, before = n - 1; k < n; before = k++) {
    const auto half = [&](std::size_t edge, int which) {
      return CellEdge{halves[edge][which], polygon.edges[edge].segment, polygon.edges[edge].label};
    };
    cells.push_back({{half(k, 0), {spokes[k]}, {spokes[before].reversed()}, half(before, 1)},
                     polygon.material});
  }
  return cells;
}

bool is_flattened(const LabelledCell &cell) {
  LabelledCell straight = cell;
  double allowed = 1;
  for (int k = 0; k < 4; ++k) {
    const CellEdge &own = cell.edges.at(k);
    straight.edges.at(k).arc = {own.arc.end(0), own.arc.end(1)};
    // No refinement opens a corner between two segments, which is 0 where they touch.
    if (const CellEdge &next = cell.edges.at((k + 1) % 4); own.segment && next.segment)
      allowed = std::min(allowed, std::sin(inner_angle(own.arc, next.arc)));
  }
  return !(least_sine(cell) >
           tolerated_flattening * std::max(0., std::min(allowed, least_sine(straight))));
}

} // namespace

Chart LabelledCell::chart(int first) const {
  const auto edge = [&](int turns) -> const CellEdge & { return edges.at((first + turns) % 4); };
  Chart result =
      Chart::between({edge(3).arc.reversed(), edge(1).arc, edge(0).arc, edge(2).arc.reversed()});
  result.material = material;
  result.labels = {edge(3).label, edge(1).label, edge(0).label, edge(2).label};
  return result;
}

double least_sine(const LabelledCell &cell) {
  const Chart chart = cell.chart();
  Stations grid;
  for (const int axis : {0, 1})
    for (const double s : chebyshev_points(n_sine_samples + chart.degrees()[axis], {0, 1}))
      grid[axis].push_back(Station::at(std::lerp(s, 0.5, 1. / (n_sine_samples * n_sine_samples))));
  const auto speeds = [&](const Grid &own) {
    return (own[0].array().square() + own[1].array().square()).sqrt().eval();
  };
  const Eigen::ArrayXd sines = chart.jacobians(grid).array() /
                               (speeds(chart.on(grid, {1, 0})) * speeds(chart.on(grid, {0, 1})));
  return sines.allFinite() ? sines.minCoeff() : -1;
}

std::vector<LabelledCell> quadrilaterals_within(const Outline &outline, ByAxis<bool> periodic) {
  for (Triangulator triangulator(outline, periodic);;) {
    const std::vector<Polygon> polygons = paired(triangulator.triangles());
    const bool are_all_paired = polygons.back().edges.size() == 4;
    std::vector<LabelledCell> cells;
    bool is_sound = true;
    for (const Polygon &polygon : polygons) {
      const std::vector<CellEdge> &edges = polygon.edges;
      const std::vector<LabelledCell> own =
          are_all_paired ? std::vector{LabelledCell{{edges[0], edges[1], edges[2], edges[3]},
                                                    polygon.material}}
                         : subdivided(polygon);
      const CellEdge &most_bent = *std::ranges::max_element(
          edges, {}, [](const CellEdge &edge) { return edge.arc.sagitta(); });
      if (!most_bent.arc.is_straight() && std::ranges::any_of(own, is_flattened)) {
        triangulator.halve(*most_bent.segment);
        is_sound = false;
      }
      cells.insert(cells.end(), own.begin(), own.end());
    }
    if (is_sound)
      return cells;
  }
}

} // namespace ultradeal::internal

#include "charts/chart.h"
#include <numeric>

namespace ultradeal::internal {

namespace {

/// Newton's method doubles its digits, so after a step of this size it has them all.
constexpr double last_inverting_step = 5e-9;
constexpr int most_inverting_steps = 30;

/// What a map needs of one line of a grid, for one order of derivative along it.
struct ChartLine {
  ChartLine(const Chart &chart, int axis, const Station &place, unsigned int order)
      : nearer_end(place.from_low <= place.from_high ? 0 : 1) {
    const double scale = order == 0 ? 1 : std::pow(2 * chart.box[axis].half_width(), -1. * order);
    for (const int end : {0, 1}) {
      weights[end] =
          order == 0 ? place.from_end(1 - end) : (order == 1 ? (2 * end - 1) * scale : 0);
      offsets[end] = scale * (*chart.edges)[2 - 2 * axis + end].offset(place, order);
    }
  }

  int nearer_end;
  /// Of the two ends in a linear interpolation.
  std::array<double, 2> weights{};
  /// Of the two edges along the axis.
  std::array<Position, 2> offsets;
};

/// Gordon and Hall's interpolation.
Position blended(const Chart &chart, const ChartLine &x, const ChartLine &y, bool is_point) {
  const auto corner = [&](int i, int j) -> const Position & {
    return (*chart.edges)[2 + j].end(i);
  };
  const Position &origin = corner(x.nearer_end, y.nearer_end);
  Position sum = Position::Zero();
  for (const int j : {0, 1})
    sum += y.weights[j] * (x.weights[0] * (corner(0, j) - origin) +
                           x.weights[1] * (corner(1, j) - origin) + x.offsets[j]) +
           x.weights[j] * y.offsets[j];
  return is_point ? origin + sum : sum;
}

/// The step from a place in the unit square to a point, and the map's two derivatives there.
std::array<Position, 3> linearised(const std::array<Arc, 4> &edges, std::array<double, 2> place,
                                   const Position &point) {
  const auto [s, t] = place;
  const Position &origin = edges[t <= 0.5 ? 2 : 3].end(s <= 0.5 ? 0 : 1);
  const auto [left, up_left] = edges[0].offset_and_slope(t);
  const auto [right, up_right] = edges[1].offset_and_slope(t);
  std::array<Position, 2> across;
  std::array<Position, 2> along;
  for (const int j : {0, 1}) {
    const Arc &edge = edges[2 + j];
    const auto [offset, slope] = edge.offset_and_slope(s);
    across[j] = (1 - s) * (edge.end(0) - origin) + s * (edge.end(1) - origin) + offset;
    along[j] = edge.chord() + slope;
  }
  return {(point - origin) - ((1 - t) * across[0] + t * across[1] + (1 - s) * left + s * right),
          (1 - t) * along[0] + t * along[1] + (right - left),
          (across[1] - across[0]) + (1 - s) * up_left + s * up_right};
}

} // namespace

Chart Chart::between(const std::array<Arc, 4> &edges) {
  return {{{{0, std::midpoint(edges[2].length(), edges[3].length())},
            {0, std::midpoint(edges[0].length(), edges[1].length())}}},
          std::make_shared<const std::array<Arc, 4>>(edges)};
}

Stations Chart::stations(const Grid &coordinates) const {
  Stations grid;
  for (const int axis : all_axes)
    for (const double x : coordinates[axis])
      grid[axis].push_back(station(axis, x));
  return grid;
}

Position Chart::corner(int number) const {
  return is_mapped() ? (*edges)[2 + number / 2].end(number % 2)
                     : Position(box[0].end(number % 2), box[1].end(number / 2));
}

Position Chart::at(const std::array<Station, 2> &place, Orders orders) const {
  const bool is_point = orders[0] + orders[1] == 0;
  if (is_mapped())
    return blended(*this, {*this, 0, place[0], orders[0]}, {*this, 1, place[1], orders[1]},
                   is_point);
  if (is_point)
    return {coordinate(0, place[0]), coordinate(1, place[1])};
  return orders[0] + orders[1] == 1 ? Position(orders[0], orders[1]) : Position::Zero();
}

Grid Chart::on(const Stations &grid, Orders orders) const {
  std::array<std::vector<ChartLine>, 2> lines;
  for (int axis = 0; axis < 2 && is_mapped(); ++axis)
    for (const Station &place : grid[axis])
      lines[axis].emplace_back(*this, axis, place, orders[axis]);
  const Index n = std::ssize(grid[0]);
  Grid list{Vector<double>(n * std::ssize(grid[1])), Vector<double>(n * std::ssize(grid[1]))};
  for (Index j = 0; j < std::ssize(grid[1]); ++j)
    for (Index i = 0; i < n; ++i) {
      const Position own =
          is_mapped() ? blended(*this, lines[0][i], lines[1][j], orders[0] + orders[1] == 0)
                      : at({grid[0][i], grid[1][j]}, orders);
      list[0][i + n * j] = own[0];
      list[1][i + n * j] = own[1];
    }
  return list;
}

Vector<double> Chart::jacobians(const Stations &grid) const {
  const Grid first = on(grid, {1, 0});
  const Grid second = on(grid, {0, 1});
  return first[0].cwiseProduct(second[1]) - first[1].cwiseProduct(second[0]);
}

Stations Chart::inside(Stations grid, double distance) const {
  for (const int axis : {0, 1}) {
    const double share = std::min(0.5, distance / (2 * box[axis].half_width()));
    for (Station &place : grid[axis])
      place = std::clamp(place, Station{share, 1 - share}, Station{1 - share, share});
  }
  return grid;
}

Size Chart::degrees() const {
  if (!is_mapped())
    return {1, 1};
  return {std::max((*edges)[2].degree(), (*edges)[3].degree()),
          std::max((*edges)[0].degree(), (*edges)[1].degree())};
}

Preimage Chart::invert(const Position &point, std::array<double, 2> start) const {
  std::array<double, 2> place = start;
  for (int step = 0; step < most_inverting_steps; ++step) {
    const auto [gap, first, second] = linearised(*edges, place, point);
    Eigen::Matrix2d slopes;
    slopes << second[1], -second[0], -first[1], first[0];
    slopes *= 1 / cross(first, second);
    Position change = slopes * gap;
    const Position next = Position(place[0], place[1]) + change;
    if (change.lpNorm<1>() < last_inverting_step && next.minCoeff() > 0 && next.maxCoeff() < 1)
      return {{next[0], next[1]}, Position::Zero(), point, slopes};
    // On an edge that the point is beyond, it goes to the foot of the perpendicular.
    for (const int axis : {0, 1})
      if (const Position &along = axis == 0 ? second : first;
          (place[axis] == 0 && change[axis] < 0) || (place[axis] == 1 && change[axis] > 0)) {
        change[1 - axis] = gap.dot(along) / along.squaredNorm();
        break;
      }
    if (!change.allFinite())
      break;
    const std::array before = std::exchange(place, {std::clamp(place[0] + change[0], 0., 1.),
                                                    std::clamp(place[1] + change[1], 0., 1.)});
    if (std::abs(place[0] - before[0]) + std::abs(place[1] - before[1]) < last_inverting_step)
      break;
  }
  return {place, point - at({Station::at(place[0]), Station::at(place[1])})};
}

std::vector<Station> even_stations(int n) {
  std::vector<Station> stations;
  stations.reserve(n);
  for (int k = 0; k < n; ++k)
    stations.push_back(Station::at((k + 0.5) / n));
  return stations;
}

} // namespace ultradeal::internal

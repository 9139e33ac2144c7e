#include "outline/zero_search.h"
#include "expression/differentiation.h"
#include "expression/landmarks.h"

namespace ultradeal::internal {

namespace {

/// In each variable. A smaller closed curve is found from the least value near it.
constexpr Index n_search_points = 96;

/// Each zoom narrows a search by a factor of four, and all of them to 1e-9 of the box.
constexpr Index n_zoom_points = 9;
constexpr int n_zero_zooms = 12;
constexpr std::size_t most_descents = 4000;

/// The gradient at a critical point's place on the grid is below this share of its neighbours'.
constexpr double critical_contrast = 0.8;
constexpr int n_critical_steps = 12;

constexpr int n_bisections = 60;

/// The entries round one of a matrix, with itself.
auto neighbourhood_in(const Matrix<double> &matrix, Index i, Index j) {
  const auto near = [](Index k, Index n) {
    return Eigen::seq(std::max<Index>(0, k - 1), std::min(n - 1, k + 1));
  };
  return matrix(near(i, matrix.rows()), near(j, matrix.cols()));
}

Arc::Bulge rows_of(const Grid &grid) {
  const Grid list = listed(grid);
  return (Arc::Bulge(list[0].size(), 2) << list[0], list[1]).finished();
}

} // namespace

ZeroSearch::ZeroSearch(const LevelSet &level, const Box &box)
    : level(level), box(box), grid{scattered_points(n_search_points, box[0]),
                                   scattered_points(n_search_points, box[1])} {
  const Matrix<double> jets = level.jets(rows_of(grid));
  values = jets.col(0).reshaped(n_search_points, n_search_points);
  slopes = jets.rightCols<2>().rowwise().norm().reshaped(n_search_points, n_search_points);
}

std::vector<Position> ZeroSearch::singular_points() const {
  std::vector<Position> points;
  for (const Pins &point : find_singular_points(level.formula(), box))
    points.emplace_back(point[0].value(), point[1].value());
  std::vector<LevelSet> derivatives;
  for (Index j = 0; j < n_search_points; ++j)
    for (Index i = 0; i < n_search_points && points.size() < most_descents; ++i) {
      const auto near = neighbourhood_in(slopes, i, j);
      if (slopes(i, j) != near.minCoeff() || !(slopes(i, j) < critical_contrast * near.maxCoeff()))
        continue;
      for (int axis = static_cast<int>(derivatives.size()); axis < 2; ++axis)
        derivatives.emplace_back(differentiate(level.formula(), axis));
      Position own = point(i, j);
      for (int step = 0; step < n_critical_steps; ++step) {
        const Matrix<double> x = derivatives[0].jets(own.transpose());
        const Matrix<double> y = derivatives[1].jets(own.transpose());
        own -= Position(y(2) * x(0) - x(2) * y(0), x(1) * y(0) - y(1) * x(0)) /
               (x(1) * y(2) - x(2) * y(1));
      }
      if (own.allFinite())
        points.push_back(own);
    }
  return points;
}

std::optional<Position> ZeroSearch::descend(Index i, Index j) const {
  const double sign = values(i, j) < 0 ? -1 : 1;
  Position best = point(i, j);
  Position reach = Position(box[0].half_width(), box[1].half_width()) * 4 / n_search_points;
  for (int zoom = 0; zoom < n_zero_zooms; ++zoom, reach /= (n_zoom_points - 1) / 2.) {
    const Arc::Bulge points =
        rows_of({Vector<double>::LinSpaced(n_zoom_points, best[0] - reach[0], best[0] + reach[0]),
                 Vector<double>::LinSpaced(n_zoom_points, best[1] - reach[1], best[1] + reach[1])});
    const Vector<double> heights = sign * level.values(points);
    Index lowest = 0;
    const double height = heights.array().isNaN().select(infinity, heights).minCoeff(&lowest);
    best = points.row(lowest);
    if (height < 0)
      return best;
  }
  return std::nullopt;
}

std::vector<Position> ZeroSearch::zeros() const {
  std::array<std::vector<Position>, 2> ends;
  const auto add = [&](Index i, Index j, const Position &other) {
    ends[values(i, j) < 0 ? 0 : 1].push_back(point(i, j));
    ends[values(i, j) < 0 ? 1 : 0].push_back(other);
  };
  const Matrix<double> sizes = values.cwiseAbs();
  std::size_t n_descents = 0;
  for (Index j = 0; j < n_search_points; ++j)
    for (Index i = 0; i < n_search_points; ++i) {
      const auto near = neighbourhood_in(values, i, j);
      if (i > 0 && values(i, j) * values(i - 1, j) < 0)
        add(i, j, point(i - 1, j));
      else if (near.minCoeff() * near.maxCoeff() > 0 && near.minCoeff() < near.maxCoeff() &&
               sizes(i, j) == neighbourhood_in(sizes, i, j).minCoeff() &&
               ++n_descents <= most_descents)
        if (const std::optional<Position> other = descend(i, j))
          add(i, j, *other);
    }
  const auto rows = [](const std::vector<Position> &points) {
    return Arc::Bulge(Arc::Bulge::NullaryExpr(
        std::ssize(points), 2, [&](Index k, Index axis) { return points[k][axis]; }));
  };
  return zeros_between(level, rows(ends[0]), rows(ends[1]));
}

std::vector<Position> zeros_between(const LevelSet &level, Arc::Bulge negative,
                                    Arc::Bulge positive) {
  const Vector<double> rises = level.values(positive) - level.values(negative);
  for (int step = 0; step < n_bisections && rises.size() > 0; ++step) {
    const Arc::Bulge middles = (negative + positive) / 2;
    const Vector<double> values = level.values(middles);
    for (Index k = 0; k < values.size(); ++k)
      (values[k] < 0 ? negative : positive).row(k) = middles.row(k);
  }
  const Vector<double> steps = level.values(positive) - level.values(negative);
  std::vector<Position> zeros;
  for (Index k = 0; k < steps.size(); ++k)
    if (steps[k] < rises[k] / 2)
      zeros.emplace_back(positive.row(k));
  return zeros;
}

} // namespace ultradeal::internal

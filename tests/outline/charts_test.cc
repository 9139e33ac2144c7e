#include "charts/atlas.h"
#include "chebyshev/legendre.h"
#include "expression/evaluator.h"
#include "outline/cell_complex.h"
#include "outline/limits.h"
#include "outline/rectangles.h"
#include "outline/tracing.h"
#include "support/meshes.h"
#include "support/problems.h"

namespace ultradeal::testing {
namespace {

Arc circular_arc(double from, double to) {
  const auto point = [&](double s) {
    return Position(std::cos(std::lerp(from, to, s)), std::sin(std::lerp(from, to, s)));
  };
  return fit_arc(path_of(point), point(0), point(1)).arc;
}

TEST(Arc, FollowsACircleToRoundingError) {
  const Arc arc = circular_arc(0.2, 1.7);
  for (const Arc &own : {arc, arc.reversed(), arc.part(0.3, 0.9)})
    for (const double s : {0., 0.17, 0.5, 1.}) {
      EXPECT_NEAR(own.at(s).norm(), 1, 1e-15);
      EXPECT_NEAR(std::abs(own.curvature(s)), 1, 1e-11);
    }
  EXPECT_NEAR(arc.length(), 1.5, 1e-14);
  EXPECT_NEAR(arc.turning(), 1.5, 1e-12);
  EXPECT_NEAR(arc.bounds()[1].high, 1, 1e-15);
  EXPECT_NEAR(arc.distance({1.2, 1.6}), 1, 1e-14);
}

TEST(Arc, KeepsItsDigitsNearAnEnd) {
  const Arc arc = circular_arc(0, 1).with_ends({0, 0}, {std::cos(1) - 1, std::sin(1)});
  EXPECT_NEAR(arc.at(1e-40)[1], 1e-40, 1e-53);
}

/// The area that the cells cover, by Gauss's rule.
double area_of(const std::vector<Chart> &charts) {
  const GaussRule rule(40);
  const Stations grid = Chart{}.stations({rule.points, rule.points});
  double area = 0;
  for (const Chart &chart : charts) {
    const Matrix<double> jacobians = chart.jacobians(grid).reshaped(40, 40);
    EXPECT_GT(jacobians.minCoeff(), 0);
    area += chart.box[0].half_width() * chart.box[1].half_width() *
            rule.weights.dot(jacobians.lazyProduct(rule.weights));
  }
  return area;
}

void expect_conforming(const CellComplex &cells) {
  for (const Incidences &face : cells.faces)
    for (const double s : {0., 0.3, 1.}) {
      const auto point = [&](const Incidences::value_type &own) {
        return (*cells.charts[own.first].edges)[own.second].at(s);
      };
      EXPECT_LT((point(face.front()) - point(face.back())).norm(), 1e-14);
      EXPECT_EQ(face.size() == 1, cells.charts[face[0].first].labels[face[0].second].has_value());
    }
}

TEST(Cells, CoverRandomMeshesAndKeepTheirMaterials) {
  for (unsigned int seed = 0; seed < 30; ++seed) {
    Random random(seed);
    const std::size_t n = random.integer(1, 7);
    CoarseMesh mesh = grid_mesh(
        n,
        [&](const Position &p) -> Position {
          return p + 0.45 / static_cast<double>(n) * random.matrix<double>(2, 1);
        },
        seed % 2 == 0);
    std::array<double, 2> areas{};
    for (CoarseMesh::Cell &cell : mesh.cells) {
      cell.material = random.integer(0, 5) / 5;
      for (std::size_t k = 0; k < cell.vertices.size(); ++k)
        areas.at(cell.material) +=
            cross(mesh.vertices[cell.vertices[k]],
                  mesh.vertices[cell.vertices[(k + 1) % cell.vertices.size()]]) /
            2;
    }
    const CellComplex cells(outline_of(mesh), {}, false);
    expect_conforming(cells);
    for (const unsigned int id : {0, 1}) {
      std::vector<Chart> own = cells.charts;
      std::erase_if(own, [&](const Chart &chart) { return chart.material != id; });
      EXPECT_NEAR(area_of(own), areas.at(id), 1e-13) << "seed " << seed;
    }
  }
}

TEST(Cells, FollowRandomCirclesThatCrossEachOtherAndTheBoundary) {
  for (unsigned int seed = 0; seed < 30; ++seed) {
    Random random(seed);
    std::vector<Expression> levels;
    Expression steps = 0;
    for (int k = random.integer(1, 4); k > 0; --k) {
      const Position centre = random.matrix<double>(2, 1);
      levels.push_back(compose(circle(random.power_of_ten(-2, 0)), {x - centre[0], y - centre[1]}));
      steps = steps + (levels.back() < 0);
    }
    const CellComplex cells(cut_along(outline_of_boxes({Box{}}), SwitchSet(steps)), {}, false);
    expect_conforming(cells);
    EXPECT_NEAR(area_of(cells.charts), 4, 1e-12) << "seed " << seed;
    for (const Evaluator count(steps); const Chart &chart : cells.charts) {
      const Vector<double> values =
          count.values_at(Points(chart, {even_stations(9), even_stations(9)}));
      EXPECT_EQ(values.minCoeff(), values.maxCoeff()) << "seed " << seed;
    }
  }
}

TEST(Cells, DoNotDependOnHowFinelyAMeshIsDrawn) {
  const auto count = [](std::size_t n) {
    CoarseMesh mesh = fan_mesh(2 * pi, n, 0.1, true);
    bend_lines(mesh, {{2, circle(1)}});
    const CellComplex cells(outline_of(mesh), {}, false);
    EXPECT_NEAR(area_of(cells.charts), pi, 1e-14);
    return cells.charts.size();
  };
  EXPECT_EQ(count(500), count(7));
  const auto shear = [](const Position &p) { return Position(p[0] + 0.3 * p[1], p[1]); };
  EXPECT_EQ(CellComplex(outline_of(grid_mesh(40, shear, true)), {}, false).charts.size(), 1);
}

TEST(Cells, FollowOnlyTheCurvesThatSwitch) {
  const Outline square = outline_of_boxes({Box{}});
  const auto length_of_cuts = [&](const Expression &e) {
    double length = -8;
    for (const Segment &segment : cut_along(square, SwitchSet(e)).segments)
      length += segment.arc.length();
    return length;
  };
  EXPECT_NEAR(length_of_cuts(abs(x) + abs(y) < 0.5), 2 * std::sqrt(2), 1e-13);
  EXPECT_NEAR(length_of_cuts(circle(0.5) < 0 && y > 0.75 * x), pi / 2 + 1, 1e-13);
  EXPECT_NEAR(length_of_cuts(pow(x - 0.1, 2) > pow(y - 0.2, 2)), 3.6 * std::sqrt(2), 1e-12);
  EXPECT_NEAR(length_of_cuts(x > sqrt(circle(0)) * std::cos(pi / 8)), 2 / std::cos(pi / 8), 1e-13);
  EXPECT_NEAR(length_of_cuts(compose(circle(1e-4), {x - 0.31, y + 0.4}) < 0), 2e-4 * pi, 1e-13);
  EXPECT_NEAR(length_of_cuts(if_else(circle(0) > 0, sin(x), 1)), 0, 1e-14);
}

TEST(Atlas, FindsEveryPointAgain) {
  const Atlas atlas(
      CellComplex(outline_between({0, 6, -1 - x / 9, 0.5 * sin(3 * x)}, {"x", "y"}), {}, false)
          .charts);
  Random random(1);
  std::optional<Location> last;
  for (int k = 0; k < 2000; ++k) {
    const Position point{random.real(0, 6), random.real(-2, 1)};
    last = atlas.find(point, false, last);
    ASSERT_EQ(last.has_value(),
              point[1] > -1 - point[0] / 9 && point[1] < 0.5 * std::sin(3 * point[0]));
    if (last) {
      EXPECT_LT((atlas.charts()[last->cell].at(
                     {Station::at(last->place[0]), Station::at(last->place[1])}) -
                 point)
                    .norm(),
                1e-14);
    }
  }
}

} // namespace
} // namespace ultradeal::testing

#include "spectral/patches/tiling.h"

#include "expression/input_error.h"
#include "expression/switches.h"
#include "spectral/adaptivity/regions.h"
#include "spectral/problem/sampling.h"

#include <algorithm>

namespace ultradeal::internal {
namespace {

constexpr std::size_t most_regions = 20'000;
/// Data are read this far from a vertex, relative to the edge, and must differ by this fraction
/// of their size: a root of the distance is continuous, and changes less.
constexpr double jump_offset = 1e-13;
constexpr double least_jump = 1e-4;

using Lines = std::array<std::vector<double>, 2>;

void add_switches_of_conditions(Lines &lines, const ProblemData &problem) {
  for (const Requirement &condition : edge_conditions_of(problem))
    for (const Box &box : problem.rectangles) {
      const int along = 1 - *condition.edge / 2;
      std::ranges::copy(find_switches(condition.residual, along, box[along],
                                      box[1 - along].end(*condition.edge % 2)),
                        std::back_inserter(lines[along]));
    }
}

/// Ascending. Of coordinates that differ by rounding alone, the one given first is kept.
std::vector<double> distinct(const std::vector<double> &coordinates, const Range &range) {
  std::vector<double> kept{range.low, range.high};
  for (const double x : coordinates)
    if (const auto next = std::ranges::lower_bound(kept, x);
        x > range.low && x < range.high && std::min(*next - x, x - *(next - 1)) > range.slack())
      kept.insert(next, x);
  return kept;
}

Lines lines_of(const ProblemData &problem) {
  Lines lines;
  for (const int axis : {0, 1}) {
    for (const Box &box : problem.rectangles)
      lines[axis].insert(lines[axis].end(), {box[axis].low, box[axis].high});
    for (const PartialCondition &condition : problem.partial_conditions)
      lines[axis].insert(lines[axis].end(), {condition.part[axis].low, condition.part[axis].high});
    if (problem.rectangles.size() > 1)
      std::ranges::copy(
          find_switches(equation_with_fluxes(problem), axis, problem.box[axis], std::nullopt),
          std::back_inserter(lines[axis]));
  }
  add_switches_of_conditions(lines, problem);
  return {distinct(lines[0], problem.box[0]), distinct(lines[1], problem.box[1])};
}

/// For each cell of the grid that is in the domain, the number of its rectangle.
std::map<Size, std::size_t> cover(const ProblemData &problem, const Lines &lines) {
  std::map<Size, std::size_t> owners;
  for (std::size_t k = 0; k < problem.rectangles.size(); ++k) {
    const auto line = [&](int axis, int end) {
      return std::ranges::lower_bound(lines[axis], problem.rectangles[k][axis].end(end) -
                                                       problem.box[axis].slack()) -
             lines[axis].begin();
    };
    if (line(0, 0) == line(0, 1) || line(1, 0) == line(1, 1))
      throw InputError("rectangle {} is too thin beside the whole domain.", k + 1);
    for (Index i = line(0, 0); i < line(0, 1); ++i)
      for (Index j = line(1, 0); j < line(1, 1); ++j) {
        if (const auto [other, is_new] = owners.emplace(Size{i, j}, k); !is_new)
          throw InputError("rectangles {} and {} overlap, at {}. They may share edges only.",
                           other->second + 1, k + 1,
                           problem.describe({lines[0][i] / 2 + lines[0][i + 1] / 2,
                                             lines[1][j] / 2 + lines[1][j + 1] / 2}));
        if (owners.size() > most_regions)
          throw InputError("the lines through the rectangles' edges cut the domain into more than "
                           "the limit of {} pieces.",
                           most_regions);
      }
  }
  return owners;
}

Size beyond(Size cell, int edge) {
  cell[edge / 2] += edge % 2 == 0 ? -1 : 1;
  return cell;
}

void require_connected(std::map<Size, std::size_t> unvisited) {
  const std::size_t first = unvisited.begin()->second;
  std::vector<Size> pending{unvisited.begin()->first};
  while (!pending.empty()) {
    const Size cell = pending.back();
    pending.pop_back();
    if (unvisited.erase(cell) > 0)
      for (int edge = 0; edge < 4; ++edge)
        pending.push_back(beyond(cell, edge));
  }
  if (!unvisited.empty())
    throw InputError("rectangle {} is not connected to rectangle {}. Rectangles must share a piece "
                     "of an edge; a corner is not enough.",
                     unvisited.begin()->second + 1, first + 1);
}

struct EdgeValue {
  Requirement condition;
  unsigned int unknown;
  Complex near_vertex;
  double largest;
};

/// What the conditions of the form a u = g on one edge of a region give near one of its corners.
void add_edge_values(std::vector<EdgeValue> &values, const ProblemData &problem,
                     const Region &region, int corner, int axis) {
  const int edge = 2 * axis + (axis == 0 ? corner % 2 : corner / 2);
  if (!region.is_boundary[edge])
    return;
  const Range &along = region.box[1 - axis];
  const double offset =
      std::max(jump_offset, 8 * epsilon * std::abs(along.middle()) / along.half_width());
  Grid grid;
  grid[axis] = Vector<double>::Constant(1, region.box[axis].end(edge % 2));
  grid[1 - axis] = scattered_points(9, along);
  grid[1 - axis][0] =
      along.from_reference((axis == 0 ? corner / 2 : corner % 2) == 0 ? offset - 1 : 1 - offset);
  for (const Requirement &condition : conditions_at(problem, edge, region.middle_of(edge))) {
    const std::optional<PrescribedValue> given = prescribed_by(condition);
    if (!given || problem.spectrum)
      continue;
    const Matrix<Complex> data = blaming(condition.entry, [&] {
      return SampledFunction(given->value, problem, "the condition's data").values<Complex>(grid);
    });
    values.push_back({condition, given->unknown, data(0), max_norm(data)});
  }
}

} // namespace

std::array<double, 2> Region::middle_of(int edge) const {
  std::array point{box[0].middle(), box[1].middle()};
  point[edge / 2] = box[edge / 2].end(edge % 2);
  return point;
}

Tiling::Tiling(const ProblemData &problem) {
  const Lines lines = lines_of(problem);
  const std::map<Size, std::size_t> owners =
      blaming("Problem/Domain", [&] { return cover(problem, lines); });
  blaming("Problem/Domain", [&] { require_connected(owners); });
  std::map<Size, std::size_t> numbers;
  for (const auto &entry : owners) {
    const auto [i, j] = entry.first;
    Region region{{{{lines[0][i], lines[0][i + 1]}, {lines[1][j], lines[1][j + 1]}}}, {}, {}};
    for (int k = 0; k < 4; ++k) {
      region.is_boundary[k] = !owners.contains(beyond(entry.first, k));
      const auto [vertex, is_new] = numbers.emplace(Size{i + k % 2, j + k / 2}, vertices.size());
      if (is_new)
        vertices.push_back({corner_point(region.box, k), {}});
      vertices[region.vertices[k] = vertex->second].regions.emplace_back(regions.size(), k);
    }
    regions.push_back(region);
  }
}

bool conditions_switch(const ProblemData &problem) {
  return Tiling(problem).regions.size() > 1;
}

std::vector<Jump> find_value_jumps(const ProblemData &problem, double scale) {
  const Tiling tiling(problem);
  std::vector<std::vector<EdgeValue>> values(tiling.vertices.size());
  for (std::size_t v = 0; v < values.size(); ++v) {
    for (const auto &[region, corner] : tiling.vertices[v].regions)
      for (const int axis : {0, 1})
        add_edge_values(values[v], problem, tiling.regions[region], corner, axis);
    for (const EdgeValue &value : values[v])
      scale = std::max(scale, value.largest);
  }
  std::vector<Jump> jumps;
  for (std::size_t v = 0; v < values.size(); ++v)
    for (auto a = values[v].begin(); a != values[v].end(); ++a)
      for (auto b = a + 1; b != values[v].end(); ++b)
        if (const double size = std::abs(a->near_vertex - b->near_vertex);
            a->unknown == b->unknown && size > least_jump * scale)
          jumps.push_back(
              make_jump(problem, a->condition, b->condition, tiling.vertices[v].point, size));
  return jumps;
}

} // namespace ultradeal::internal

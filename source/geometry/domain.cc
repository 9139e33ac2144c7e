#include "geometry/domain.h"

#include "expression/graph.h"
#include "expression/input_error.h"
#include "expression/landmarks.h"
#include "expression/switches.h"
#include "outline/triangulator.h"

#include <boost/pending/disjoint_sets.hpp>

#include <algorithm>

namespace ultradeal::internal {
namespace {

/// The neighbourhoods of a small cell's vertices must leave most of it outside.
constexpr double widest_neighbourhood = 0.2;

/// Closer to a vertex than this share of its neighbourhood, the rounding of a point's coordinates
/// would cost a singular solution its digits.
constexpr double least_shrinking = 1e-5;

using Lines = std::array<std::vector<double>, 2>;

void add_sampled_jumps(std::vector<double> &places, const ProblemData &problem, const Expression &e,
                       int axis, const std::vector<Box> &boxes, std::optional<double> across) {
  for (const Box &part : boxes)
    std::ranges::copy(find_sampled_jumps(e, axis, part,
                                         problem.dimension() == 1 ? std::optional(0.) : across,
                                         {part[0].half_width() / problem.box[0].half_width(),
                                          part[1].half_width() / problem.box[1].half_width()}),
                      std::back_inserter(places));
}

/// Those of a formula in a box, and of any function in it that is known by its values.
void add_switches(Lines &lines, const ProblemData &problem, const Expression &e, int axis,
                  const Box &box, std::optional<double> across) {
  std::ranges::copy(find_switches(e, axis, box, across), std::back_inserter(lines[axis]));
  add_sampled_jumps(lines[axis], problem, e, axis, across ? std::vector{box} : problem.rectangles,
                    across);
}

void add_switches_of_conditions(Lines &lines, const ProblemData &problem) {
  std::vector<Requirement> conditions = edge_conditions_of(problem);
  for (const PartialCondition &partial : problem.partial_conditions)
    for (int edge = 0; edge < 4; ++edge)
      if (partial.edge == Edge::all || partial.edge == static_cast<Edge>(edge))
        conditions.push_back({fill_placeholders(partial.equation.left - partial.equation.right,
                                                Kind::normal, {1, 1}),
                              "Problem/Conditions", edge});
  for (const Requirement &condition : conditions)
    for (const Box &box : problem.rectangles)
      blaming(condition.entry, [&, axis = *condition.edge / 2] {
        add_switches(lines, problem, condition.residual, 1 - axis, box,
                     box[axis].end(*condition.edge % 2));
      });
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

Lines lines_of(const ProblemData &problem, Cuts cuts) {
  const std::vector<Expression> formulas =
      cuts == Cuts::none ? std::vector<Expression>() : volume_formulas(problem);
  Lines lines;
  for (const int axis : {0, 1}) {
    for (const Box &box : problem.rectangles)
      lines[axis].insert(lines[axis].end(), {box[axis].low, box[axis].high});
    for (const PartialCondition &condition : problem.partial_conditions)
      lines[axis].insert(lines[axis].end(), {condition.part[axis].low, condition.part[axis].high});
    for (const Expression &formula :
         axis < problem.dimension() ? formulas : std::vector<Expression>())
      blaming("Problem/Equation",
              [&] { add_switches(lines, problem, formula, axis, problem.box, std::nullopt); });
  }
  if (cuts == Cuts::at_singularities && problem.dimension() == 2)
    for (const Expression &formula : formulas)
      for (const std::array<double, 2> &point : find_singular_points(formula, problem.box))
        for (const int axis : {0, 1})
          lines[axis].push_back(point[axis]);
  if (cuts != Cuts::none && problem.dimension() == 2)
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
        if (owners.size() > most_cells)
          throw InputError("the lines through the rectangles' edges and the data's jumps cut the "
                           "domain into more than the limit of {} pieces.",
                           most_cells);
      }
  }
  return owners;
}

Size beyond(Size cell, int edge) {
  cell[edge / 2] += edge % 2 == 0 ? -1 : 1;
  return cell;
}

/// An arc is fitted to rounded points, and its error grows with the number of its terms.
double rounding_of_arcs(const Outline &outline) {
  Index degree = 1;
  for (const Segment &segment : outline.segments)
    degree = std::max(degree, segment.arc.degree());
  return std::sqrt(degree - 1) * rounding_in(outline.bounds);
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

Position velocity_at(const Cell &cell, int corner, unsigned int axis) {
  return cell.chart.at({Station::at(corner & 1), Station::at(corner >> 1)}, {1 - axis, axis});
}

/// A mapped cell's neighbourhoods stay within the boxes that the report gives, whichever way it is
/// turned.
void find_reaches(const Domain &domain, Cell &cell) {
  const double shorter = std::min(domain.box[0].half_width(), domain.box[1].half_width());
  for (int corner = 0; corner < 4; ++corner)
    for (const int axis : {0, 1})
      cell.reaches[corner][axis] =
          std::min(widest_neighbourhood,
                   corner_reach *
                       (domain.is_mapped() ? shorter / 2 / velocity_at(cell, corner, axis).norm()
                                           : domain.box[axis].half_width()) /
                       cell.chart.box[axis].half_width());
}

/// The cells that hold a point, each with the point's place in it.
std::vector<std::pair<std::size_t, std::array<Station, 2>>> places_of(const Domain &domain,
                                                                      std::array<double, 2> point) {
  std::vector<std::pair<std::size_t, std::array<Station, 2>>> places;
  for (const Location &own :
       domain.is_mapped() ? domain.atlas->find_all(as_position(point)) : std::vector<Location>())
    places.push_back({own.cell, {Station::at(own.place[0]), Station::at(own.place[1])}});
  for (std::size_t cell = 0; cell < domain.cells.size() && !domain.is_mapped(); ++cell)
    if (const Chart &chart = domain.cells[cell].chart;
        chart.box[0].contains(point[0]) && chart.box[1].contains(point[1]))
      places.push_back({cell, {chart.station(0, point[0]), chart.station(1, point[1])}});
  return places;
}

/// Cells share a vertex only through faces, so two that touch at a corner alone do not.
void find_vertices(Domain &domain) {
  boost::disjoint_sets_with_storage<> corners(4 * domain.cells.size());
  for (const Incidences &face : domain.faces)
    for (int end = 0; end < 2 && face.size() == 2; ++end) {
      corners.union_set(4 * face[0].first + corner_on(face[0].second, end),
                        4 * face[1].first + corner_on(face[1].second, end));
    }
  std::map<std::size_t, std::size_t> numbers;
  for (std::size_t cell = 0; cell < domain.cells.size(); ++cell)
    for (int corner = 0; corner < 4; ++corner) {
      const std::size_t vertex =
          numbers.emplace(corners.find_set(4 * cell + corner), numbers.size()).first->second;
      domain.vertices.resize(numbers.size());
      domain.vertices[domain.cells[cell].vertices[corner] = vertex].emplace_back(cell, corner);
    }
  domain.shrinkings.resize(domain.vertices.size(), 1);
  domain.is_corner.resize(domain.vertices.size(), true);
  for (Cell &cell : domain.cells)
    find_reaches(domain, cell);
}

} // namespace

std::array<double, 2> Cell::middle_of(int edge) const {
  std::array place{Station::at(0.5), Station::at(0.5)};
  place[edge / 2] = Station::at(edge % 2);
  return as_array(chart.at(place));
}

std::array<double, 2> Cell::corner(int number) const {
  return as_array(chart.corner(number));
}

Box Cell::inside(std::array<double, 2> insets) const {
  const Box &box = chart.box;
  return {{{box[0].low + insets[0], box[0].high - insets[0]},
           {box[1].low + insets[1], box[1].high - insets[1]}}};
}

Domain::Domain(const ProblemData &problem, Cuts cuts)
    : dimension(problem.dimension()), box(problem.box), span(box) {
  const Lines lines = lines_of(problem, cuts);
  std::map<Size, std::size_t> numbers =
      blaming("Problem/Domain", [&] { return cover(problem, lines); });
  blaming("Problem/Domain", [&] { require_connected(numbers); });
  for (auto &[place, number] : numbers) {
    const auto [i, j] = place;
    number = cells.size();
    cells.push_back(
        {{{{{lines[0][i], lines[0][i + 1]}, {lines[1][j], lines[1][j + 1]}}}}, {}, {}, {}});
  }
  for (const auto &[place, cell] : numbers)
    for (int edge = 0; edge < 2 * dimension; ++edge) {
      const int axis = edge / 2;
      Size next = beyond(place, edge);
      if (const Index count = std::ssize(lines[axis]) - 1; problem.periodic[axis])
        next[axis] = (next[axis] + count) % count;
      const auto neighbour = numbers.find(next);
      cells[cell].is_boundary[edge] = neighbour == numbers.end();
      if (!cells[cell].is_boundary[edge] && edge % 2 == 0)
        continue;
      faces.push_back({{cell, edge}});
      if (!cells[cell].is_boundary[edge])
        faces.back().emplace_back(neighbour->second, edge - 1);
      for (const auto &[member, own_edge] : faces.back())
        cells[member].faces[own_edge] = faces.size() - 1;
    }
  is_interface.resize(faces.size(), true);
  find_vertices(*this);
}

Domain::Domain(const ProblemData &problem, const Outline &outline, bool prefers_layout)
    : dimension(2), box(problem.box), span(square_like(box)),
      error(std::max(outline.error, rounding_of_arcs(outline)) / diameter(box)) {
  CellComplex complex(outline, problem.periodic, prefers_layout);
  atlas = std::make_shared<const Atlas>(std::move(complex.charts), outline.error);
  faces = std::move(complex.faces);
  is_interface = std::move(complex.is_on_outline);
  for (const Chart &chart : atlas->charts())
    cells.push_back({chart, {}, {}, {}});
  for (std::size_t face = 0; face < faces.size(); ++face)
    for (const auto &[cell, edge] : faces[face]) {
      cells[cell].faces[edge] = face;
      cells[cell].is_boundary[edge] = faces[face].size() == 1;
    }
  find_vertices(*this);
  std::vector<Box> corners;
  for (const Position &point : outline.corners())
    corners.push_back(box_round(point, outline.slack()));
  const BoxTree tree(corners);
  for (std::size_t vertex = 0; vertex < vertices.size(); ++vertex) {
    const auto [cell, corner] = vertices[vertex][0];
    is_corner[vertex] = !tree.meeting(box_round(cells[cell].chart.corner(corner), 0)).empty();
  }
}

double Domain::angle_at(std::size_t vertex) const {
  double sum = 0;
  for (const auto &[cell, corner] : vertices[vertex])
    sum += std::abs(angle_between((1 - 2 * (corner % 2)) * velocity_at(cells[cell], corner, 0),
                                  (1 - 2 * (corner / 2)) * velocity_at(cells[cell], corner, 1)));
  return sum;
}

std::vector<Expression> sampled_jump_lines(const ProblemData &problem) {
  std::vector<Expression> formulas;
  for (const int axis : {0, 1}) {
    std::vector<double> places;
    for (const Expression &formula : volume_formulas(problem))
      add_sampled_jumps(places, problem, formula, axis, problem.rectangles, std::nullopt);
    for (const double place : distinct(places, problem.box[axis]))
      formulas.push_back(variable(axis) - place);
  }
  return formulas;
}

bool Domain::is_box() const {
  return !is_mapped() && std::ranges::all_of(faces, [&](const Incidences &face) {
    const auto [cell, edge] = face[0];
    return face.size() == 2 || cells[cell].middle_of(edge)[edge / 2] == box[edge / 2].end(edge % 2);
  });
}

void Domain::leave_outside_neighbourhoods(std::array<double, 2> point) {
  for (const auto &[cell, place] : places_of(*this, point))
    for (int corner = 0; corner < 4; ++corner) {
      const auto distance = [&, number = cell, own = place](int axis) {
        return std::abs(own[axis].from_end(corner >> axis & 1)) /
               neighbourhood(number, corner, axis);
      };
      double &shrinking = shrinkings[cells[cell].vertices[corner]];
      // Half of it leaves points of the patches' grids on both sides of the point.
      if (const double share = std::max(distance(0), distance(1));
          share < 1 && shrinking * share > least_shrinking)
        shrinking *= share / 2;
    }
}

double Domain::neighbourhood(std::size_t cell, int corner, int axis) const {
  return shrinkings[cells[cell].vertices[corner]] * cells[cell].reaches[corner][axis];
}

std::optional<std::size_t> Domain::vertex_near(std::size_t cell,
                                               const std::array<Station, 2> &place) const {
  const int corner = (place[0].from_low > place[0].from_high ? 1 : 0) +
                     (place[1].from_low > place[1].from_high ? 2 : 0);
  for (const int axis : {0, 1})
    if (std::min(place[axis].from_low, place[axis].from_high) >= neighbourhood(cell, corner, axis))
      return std::nullopt;
  return cells[cell].vertices[corner];
}

bool Domain::is_near(const std::vector<bool> &is_chosen, std::array<double, 2> point) const {
  if (is_mapped())
    return std::ranges::count(is_chosen, true) > 0 &&
           std::ranges::any_of(places_of(*this, point), [&](const auto &place) {
             const std::optional<std::size_t> vertex = vertex_near(place.first, place.second);
             return vertex && is_chosen[*vertex];
           });
  for (std::size_t vertex = 0; vertex < vertices.size(); ++vertex)
    for (const auto &[cell, corner] : is_chosen[vertex]
                                          ? std::span(vertices[vertex])
                                          : std::span<const Incidences::value_type>()) {
      const auto is_close = [&, number = cell, own = corner,
                             place = cells[cell].corner(corner)](int axis) {
        const Range &range = cells[number].chart.box[axis];
        return range.contains(point[axis]) &&
               std::abs(point[axis] - place[axis]) <
                   2 * range.half_width() * neighbourhood(number, own, axis);
      };
      if (is_close(0) && is_close(1))
        return true;
    }
  return false;
}

} // namespace ultradeal::internal

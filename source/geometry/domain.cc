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

using Lines = ByAxis<std::vector<double>>;

void add_sampled_jumps(std::vector<double> &places, const ProblemData &problem, const Expression &e,
                       int axis, const std::vector<Box> &boxes, const Pins &across) {
  for (const Box &part : boxes) {
    Coordinates share;
    for (const int own : all_axes)
      share[own] = part[own].half_width() / problem.box[own].half_width();
    std::ranges::copy(
        find_sampled_jumps(e, axis, part, problem.dimension() == 1 ? on_any_line : across, share),
        std::back_inserter(places));
  }
}

/// Those of a formula in a box, and of any function in it that is known by its values.
void add_switches(Lines &lines, const ProblemData &problem, const Expression &e, int axis,
                  const Box &box, const Pins &across) {
  std::ranges::copy(find_switches(e, axis, box, across), std::back_inserter(lines[axis]));
  add_sampled_jumps(lines[axis], problem, e, axis,
                    across != Pins{} ? std::vector{box} : problem.rectangles, across);
}

void add_switches_of_conditions(Lines &lines, const ProblemData &problem) {
  std::vector<Requirement> conditions = edge_conditions_of(problem);
  for (const PartialCondition &partial : problem.partial_conditions)
    for (int edge = 0; edge < 2 * problem.dimension(); ++edge)
      if (partial.edge == Edge::all || partial.edge == static_cast<Edge>(edge))
        conditions.push_back({fill_placeholders(partial.equation.left - partial.equation.right,
                                                Kind::normal, {1, 1, 1}),
                              "Problem/Conditions", edge});
  for (const Requirement &condition : conditions)
    for (const Box &box : problem.rectangles) {
      const int axis = *condition.edge / 2;
      Pins across;
      across[axis] = box[axis].end(*condition.edge % 2);
      for (const int along : other_axes(axis))
        if (along < problem.dimension())
          blaming(condition.entry,
                  [&] { add_switches(lines, problem, condition.residual, along, box, across); });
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

Lines lines_of(const ProblemData &problem, Cuts cuts) {
  const std::vector<Expression> formulas =
      cuts == Cuts::none ? std::vector<Expression>() : volume_formulas(problem);
  Lines lines;
  for (const int axis : all_axes) {
    for (const Box &box : problem.rectangles)
      lines[axis].insert(lines[axis].end(), {box[axis].low, box[axis].high});
    for (const PartialCondition &condition : problem.partial_conditions)
      lines[axis].insert(lines[axis].end(), {condition.part[axis].low, condition.part[axis].high});
    for (const Expression &formula :
         axis < problem.dimension() ? formulas : std::vector<Expression>())
      blaming("Problem/Equation",
              [&] { add_switches(lines, problem, formula, axis, problem.box, {}); });
  }
  if (cuts == Cuts::at_singularities && problem.dimension() > 1)
    for (const Expression &formula : formulas)
      for (const Pins &place : find_singular_points(formula, problem.box))
        for (const int axis : all_axes)
          if (const std::optional<double> &pin = place[axis])
            lines[axis].push_back(*pin);
  if (cuts != Cuts::none && problem.dimension() > 1)
    add_switches_of_conditions(lines, problem);
  for (const int axis : all_axes)
    lines[axis] = distinct(lines[axis], problem.box[axis]);
  return lines;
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
    const Size counts{line(0, 1) - line(0, 0), line(1, 1) - line(1, 0), line(2, 1) - line(2, 0)};
    for (Index number = 0; number < counts.count(); ++number) {
      const Size offset = counts.place_of(number);
      const Index i = line(0, 0) + offset[0];
      const Index j = line(1, 0) + offset[1];
      if (const auto [other, is_new] = owners.emplace(Size{i, j, offset[2]}, k); !is_new)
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
      for (int edge = 0; edge < 2 * most_axes; ++edge)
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
  cell.reaches.resize(cell.vertices.size());
  for (int corner = 0; corner < std::ssize(cell.vertices); ++corner)
    for (int axis = 0; axis < domain.n_axes(); ++axis)
      cell.reaches[corner][axis] =
          std::min(widest_neighbourhood,
                   corner_reach *
                       (domain.is_mapped() ? shorter / 2 / velocity_at(cell, corner, axis).norm()
                                           : domain.box[axis].half_width()) /
                       cell.chart.box[axis].half_width());
}

/// The cells that hold a point, each with the point's place in it.
std::vector<std::pair<std::size_t, ByAxis<Station>>> places_of(const Domain &domain,
                                                               Coordinates point) {
  std::vector<std::pair<std::size_t, ByAxis<Station>>> places;
  for (const Location &own :
       domain.is_mapped() ? domain.atlas->find_all(as_position(point)) : std::vector<Location>())
    places.push_back({own.cell, {Station::at(own.place[0]), Station::at(own.place[1])}});
  for (std::size_t cell = 0; cell < domain.cells.size() && !domain.is_mapped(); ++cell)
    if (const Chart &chart = domain.cells[cell].chart; contains(chart.box, point))
      places.push_back(
          {cell,
           {chart.station(0, point[0]), chart.station(1, point[1]), chart.station(2, point[2])}});
  return places;
}

Coordinates middle_at(const Chart &chart, const Ends &ends) {
  const auto place = [&](int axis) { return Station::at(ends[axis] ? *ends[axis] : 0.5); };
  Coordinates point = as_array(chart.at({place(0), place(1)}));
  point[2] = chart.coordinate(2, place(2));
  return point;
}

/// Cells share a vertex only through faces, so two that touch at a corner alone do not.
void find_vertices(Domain &domain) {
  const int n_corners = count_corners(domain.dimension);
  boost::disjoint_sets_with_storage<> corners(n_corners * domain.cells.size());
  for (const Incidences &face : domain.faces) {
    if (face.size() < 2)
      continue;
    const auto join = [&](int first, int second) {
      corners.union_set(n_corners * face[0].first + first, n_corners * face[1].first + second);
    };
    for (int end = 0; end < 2 && domain.is_mapped(); ++end)
      join(corner_on(face[0].second, end), corner_on(face[1].second, end));
    for (int corner = 0; corner < n_corners && !domain.is_mapped(); ++corner)
      if (Ends ends = ends_of_corner(corner); std::exchange(ends[face[0].second / 2], 0) == 1)
        join(corner, corner_at(ends).value());
  }
  std::map<std::size_t, std::size_t> numbers;
  for (std::size_t cell = 0; cell < domain.cells.size(); ++cell)
    for (int corner = 0; corner < n_corners; ++corner) {
      const std::size_t vertex =
          numbers.emplace(corners.find_set(n_corners * cell + corner), numbers.size())
              .first->second;
      domain.vertices.resize(numbers.size());
      domain.vertices[vertex].emplace_back(cell, corner);
      domain.cells[cell].vertices.push_back(vertex);
    }
  domain.shrinkings.resize(domain.vertices.size(), 1);
  domain.is_corner.resize(domain.vertices.size(), true);
  for (Cell &cell : domain.cells)
    find_reaches(domain, cell);
}

} // namespace

Coordinates Cell::middle_of(int edge) const {
  Ends ends;
  ends[edge / 2] = edge % 2;
  return middle_at(chart, ends);
}

Coordinates Cell::corner(int number) const {
  return chart.is_mapped() ? as_array(chart.corner(number))
                           : middle_at(chart, ends_of_corner(number));
}

Box Cell::inside(Coordinates insets) const {
  Box box = chart.box;
  for (const int axis : all_axes)
    box[axis] = {box[axis].low + insets[axis], box[axis].high - insets[axis]};
  return box;
}

Domain::Domain(const ProblemData &problem, Cuts cuts)
    : dimension(problem.dimension()), box(problem.box), span(box) {
  const Lines lines = lines_of(problem, cuts);
  std::map<Size, std::size_t> numbers =
      blaming("Problem/Domain", [&] { return cover(problem, lines); });
  blaming("Problem/Domain", [&] { require_connected(numbers); });
  for (auto &[place, number] : numbers) {
    number = cells.size();
    Box &own = cells.emplace_back().chart.box;
    for (const int axis : all_axes)
      own[axis] = {lines[axis][place[axis]], lines[axis][place[axis] + 1]};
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
      add_sampled_jumps(places, problem, formula, axis, problem.rectangles, {});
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

void Domain::leave_outside_neighbourhoods(Coordinates point) {
  for (const auto &[cell, place] : places_of(*this, point))
    for (int corner = 0; corner < count_corners(dimension); ++corner) {
      double &shrinking = shrinkings[cells[cell].vertices[corner]];
      // Half of it leaves points of the patches' grids on both sides of the point.
      if (const double share = distance_from(cell, corner, place);
          share < 1 && shrinking * share > least_shrinking)
        shrinking *= share / 2;
    }
}

double Domain::distance_from(std::size_t cell, int corner, const ByAxis<Station> &place) const {
  double distance = 0;
  for (int axis = 0; const std::optional<int> &end : ends_of_corner(corner)) {
    if (end)
      distance = std::max(distance,
                          std::abs(place[axis].from_end(*end)) / neighbourhood(cell, corner, axis));
    ++axis;
  }
  return distance;
}

double Domain::neighbourhood(std::size_t cell, int corner, int axis) const {
  return shrinkings[cells[cell].vertices[corner]] * cells[cell].reaches[corner][axis];
}

std::optional<std::size_t> Domain::vertex_near(std::size_t cell,
                                               const ByAxis<Station> &place) const {
  Ends nearest;
  for (int axis = 0; axis < n_axes(); ++axis)
    nearest[axis] = place[axis].from_low > place[axis].from_high ? 1 : 0;
  // In a box, the vertex comes before the three edges that meet there.
  for (int along = -1; along < (dimension == 3 ? most_axes : 0); ++along) {
    Ends ends = nearest;
    if (along >= 0)
      ends[along].reset();
    if (const int corner = corner_at(ends).value(); distance_from(cell, corner, place) < 1)
      return cells[cell].vertices[corner];
  }
  return std::nullopt;
}

bool Domain::is_near(const std::vector<bool> &is_chosen, Coordinates point) const {
  if (is_mapped())
    return std::ranges::count(is_chosen, true) > 0 &&
           std::ranges::any_of(places_of(*this, point), [&](const auto &place) {
             const std::optional<std::size_t> vertex = vertex_near(place.first, place.second);
             return vertex && is_chosen[*vertex];
           });
  for (std::size_t vertex = 0; vertex < vertices.size(); ++vertex)
    for (const auto &[cell, corner] : is_chosen[vertex] ? std::span(vertices[vertex])
                                                        : std::span<const Incidences::value_type>())
      if (const Chart &chart = cells[cell].chart;
          contains(chart.box, point) &&
          distance_from(cell, corner,
                        {chart.station(0, point[0]), chart.station(1, point[1]),
                         chart.station(2, point[2])}) < 1)
        return true;
  return false;
}

} // namespace ultradeal::internal

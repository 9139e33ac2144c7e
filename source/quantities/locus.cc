#include "quantities/locus.h"
#include "expression/differentiation.h"
#include "expression/elementary_functions.h"
#include "expression/graph.h"
#include "expression/landmarks.h"
#include "expression/pull_back.h"
#include "expression/switches.h"
#include "model/sampling.h"
#include "problem/on_outline.h"

#include <numbers>
#include <numeric>

namespace ultradeal::internal {
namespace {

/// Keeps a point off a pole on the edge. Relative to a cell, it is far below any site's width.
constexpr double pole_inset = 1e-100;

/// The relative change of the solution by which a formula's sensitivity is measured.
constexpr double probing_change = 1e-7;

/// Each costs two more evaluations on every panel.
constexpr std::size_t most_level_sets = 100;

constexpr Pins in_the_plane{std::nullopt, std::nullopt, 0.};

unsigned int id_of(const ProblemData &problem, const Tile &tile, int edge) {
  const unsigned int own = tile.chart != nullptr ? tile.chart->labels.at(edge)->id : edge;
  return problem.is_mesh && tile.chart != nullptr && !problem.material ? own
                                                                       : problem.edge_ids.at(own);
}

/// On mapped cells, a step of the variables too may lie anywhere.
std::shared_ptr<const Integrand> integrand_of(const Expression &given, bool is_mapped) {
  const Expression e = share(given);
  Integrand integrand{Evaluator(e), {}, e->may_jump};
  for (const Expression &node : nodes_of(e)) {
    const std::string_view name = node->function != nullptr ? node->function->name : "";
    if ((node->degree == Degree::none &&
         (!is_mapped || integrand.level_sets.size() >= most_level_sets / 2)) ||
        name.empty() || name == "==" || !(node->function->is_step || name == "abs") ||
        node->arguments[0]->is_complex)
      continue;
    if (integrand.level_sets.size() == most_level_sets)
      throw InputError("it compares the solution more often than the limit of {}.",
                       most_level_sets);
    const Expression &a = node->arguments[0];
    const bool is_odd = name == "abs" || name == "sign";
    const Expression level =
        name == "<" ? a - node->arguments[1] : (is_odd ? a : sin(2 * std::numbers::pi * a));
    Expression other = is_odd ? -node : (name == "<" ? 1 - node : node + 1);
    integrand.level_sets.push_back(
        {Evaluator(level),
         Evaluator(rewrite_matches(e, {node}, [&](const Expression &) { return other; }))});
  }
  return std::make_shared<const Integrand>(std::move(integrand));
}

} // namespace

Locus::Locus(const Expression &reduction, const ProblemData &problem, const TiledField &field)
    : problem(problem), field(field), reduction(reduction), pins(reduction->pins) {
  refuse_delta(reduction);
  for (const int axis : all_axes) {
    const Range &range = problem.box[axis];
    if (axis >= problem.dimension())
      pins[axis] = range.middle();
    else if (!has_sides() && problem.time_axis() == axis)
      pins[axis] = problem.instant.value_or(range.high);
    if (pins[axis] && !range.contains(*pins[axis]))
      throw InputError("{} = {} is outside the domain [{}, {}].", problem.variables[axis],
                       *pins[axis], range.low, range.high);
    if (pins[axis])
      pins[axis] = std::clamp(*pins[axis], range.low, range.high);
  }
  if (field.atlas && pins[0] && pins[1])
    locations = field.atlas->find_all({*pins[0], *pins[1]});
  if (reduction_of(reduction) == Reduction::boundary_integral)
    choose_edges();
  else
    formulas.emplace(std::nullopt, formula_for(std::nullopt));
}

void Locus::choose_edges() {
  if (problem.is_mesh && reduction->edges != 0)
    throw InputError("a mesh's boundary has ids, and no named edges.");
  ids.insert(reduction->ids.begin(), reduction->ids.end());
  for (unsigned int edge = 0; edge < 2 * most_axes; ++edge)
    if (const bool is_named = (reduction->edges >> edge & 1U) != 0; is_named && pins[edge / 2])
      throw InputError("{} is no edge of the domain in space.", edge_names.at(edge));
    else if (is_named)
      ids.insert(edge);
  std::set<unsigned int> known;
  for (const Tile &tile : field.tiles)
    for (int edge = 0; edge < 2 * most_axes; ++edge)
      if (tile.is_boundary[edge] && !pins[edge / 2]) {
        known.insert(id_of(problem, tile, edge));
        if (runs_along(tile, edge) && !formulas.contains(edge))
          formulas.emplace(edge, formula_for(edge));
      }
  for (const unsigned int id : ids)
    require_boundary_id(known, id);
}

bool Locus::runs_along(const Tile &tile, int edge) const {
  return tile.is_boundary[edge] && (ids.empty() || ids.contains(id_of(problem, tile, edge)));
}

Locus::Formula Locus::formula_for(std::optional<int> edge) const {
  Expression e = without_fluxes(reduction->arguments[0]);
  if (edge && field.atlas) {
    e = from_frame(in_frame(e, *edge), *edge);
  } else if (edge) {
    Coordinates normal{};
    normal[*edge / 2] = *edge % 2 == 0 ? -1 : 1;
    e = fill_placeholders(e, Kind::normal, normal);
  }
  e = rewrite(complete(e, problem), [&](const Expression &node) {
    Operation marked = *address(node);
    marked.value = {0, 1};
    return node->kind == Kind::unknown && field.is_complex ? make(marked) : node;
  });
  if (e->is_complex && (reduction_of(reduction) == Reduction::maximum ||
                        reduction_of(reduction) == Reduction::minimum))
    throw InputError("a complex number has no maximum or minimum. Use abs, real or imag.");
  const Grid landmarks = find_landmarks(e, problem.box);
  if (field.atlas) {
    const Expression measure =
        edge
            ? length_element(1 - *edge / 2)
            : (reduction_of(reduction) == Reduction::integral && !has_sides() ? area_element() : 1);
    return {integrand_of(measure * pulled_back(make_evaluable(e, problem)), true),
            {},
            {},
            locate_landmarks(landmarks, *field.atlas)};
  }
  Formula formula{integrand_of(make_evaluable(e, problem), false), {}, {}};
  for (int axis = 0; axis < problem.dimension(); ++axis) {
    std::vector<double> &breaks = formula.breaks[axis] = formula.switches[axis] =
        find_switches(e, axis, problem.box, pins);
    breaks.insert(breaks.end(), landmarks[axis].begin(), landmarks[axis].end());
    std::ranges::sort(breaks);
  }
  return formula;
}

void Locus::add_mapped_sites(std::vector<Site> &sites, const Formula &formula, std::size_t number,
                             const Box &offsets) const {
  const Tile &tile = field.tiles[number];
  std::array<std::set<double>, 2> inner;
  for (const Location &landmark : formula.landmarks) {
    const std::array place{tile.offset_of(0, landmark.place[0]),
                           tile.offset_of(1, landmark.place[1])};
    for (const int axis : {0, 1})
      if (&field.atlas->charts()[landmark.cell] == tile.chart &&
          tile.offsets[1 - axis].contains(place[1 - axis]) && place[axis] > offsets[axis].low &&
          place[axis] < offsets[axis].high)
        inner[axis].insert(place[axis]);
  }
  std::array<std::vector<Range>, 2> parts;
  for (const int axis : {0, 1}) {
    inner[axis].insert(offsets[axis].high);
    for (double low = offsets[axis].low; const double high : inner[axis])
      parts[axis].push_back({std::exchange(low, high), high});
  }
  for (const Range &y : parts[1])
    for (const Range &x : parts[0])
      sites.push_back({formula.integrand, number, {x, y, {0, 0}}, {}});
}

void Locus::add_sites(std::vector<Site> &sites, const Formula &formula, std::size_t number,
                      const Box &offsets) const {
  if (field.atlas)
    return add_mapped_sites(sites, formula, number, offsets);
  const Tile &tile = field.tiles[number];
  ByAxis<std::vector<std::array<Range, 2>>> parts;
  for (const int axis : all_axes) {
    const double slack = problem.box[axis].slack();
    const double origin = tile.origin[axis];
    std::vector<double> ends{offsets[axis].low};
    for (const double x : formula.breaks[axis])
      if (x - origin > ends.back() + slack && x - origin < offsets[axis].high - slack)
        ends.push_back(x - origin);
    ends.push_back(offsets[axis].high);
    const auto inset = [&](double x) {
      return formula.integrand->may_jump
                 ? insets_of(problem)[axis]
                 : 2 * epsilon * std::abs(x) + pole_inset * tile.cell[axis].half_width();
    };
    for (std::size_t k = 0; k + 1 < ends.size(); ++k) {
      Range region = tile.cell[axis];
      for (const double x : formula.switches[axis])
        if (ends[k] < ends[k + 1] && x > region.low && x < region.high)
          (x - origin < std::midpoint(ends[k], ends[k + 1]) ? region.low : region.high) = x;
      const Range inside{region.low + inset(region.low), region.high - inset(region.high)};
      parts[axis].push_back(
          {{{ends[k], ends[k + 1]},
            inside.low < inside.high ? inside : Range{region.middle(), region.middle()}}});
    }
  }
  for (const auto &z : parts[2])
    for (const auto &y : parts[1])
      for (const auto &x : parts[0])
        sites.push_back({formula.integrand, number, {x[0], y[0], z[0]}, {x[1], y[1], z[1]}});
}

std::optional<Box> Locus::pinned(const Tile &tile, std::optional<int> side) const {
  Box offsets = tile.offsets;
  const auto location = std::ranges::find(
      locations, tile.chart, [&](const Location &own) { return &field.atlas->charts()[own.cell]; });
  if (field.atlas && has_sides() && location == locations.end())
    return std::nullopt;
  for (const int axis : all_axes) {
    if (!pins[axis])
      continue;
    const Range &own = tile.offsets[axis];
    const bool is_origin = pins[0] == tile.origin[0] && pins[1] == tile.origin[1];
    const double offset = field.atlas && !is_origin && axis < 2
                              ? tile.offset_of(axis, location->place[axis])
                              : *pins[axis] - tile.origin[axis];
    // An origin is exact, but the offset of any other line is rounded.
    const double slack = offset == 0 ? 0 : 2 * epsilon * (std::abs(offset) + std::abs(*pins[axis]));
    if (offset < own.low - slack || offset > own.high + slack ||
        (side && std::abs(offset - own.end(*side)) <= slack && !tile.is_boundary[2 * axis + *side]))
      return std::nullopt;
    offsets[axis].low = offsets[axis].high = std::clamp(offset, own.low, own.high);
  }
  return offsets;
}

std::vector<Site> Locus::sites_on_line(std::optional<int> side) const {
  const int across = pins[0] ? 0 : 1;
  Box line = flattened(problem.box, pins);
  const Position start(line[0].low, line[1].low);
  const Position way = Position(line[0].high, line[1].high) - start;
  const Position step =
      (2 * side.value_or(0) - 1) * field.atlas->charts()[0].inset * Position::Unit(across);
  std::vector<Site> found;
  // Along the boundary, only one side is in the domain.
  std::set<double> fractions =
      field.index->crossings(as_array(start + step), as_array(start + step + way));
  fractions.merge(field.index->crossings(as_array(start), as_array(start + way)));
  for (auto low = fractions.begin(), high = std::next(low); high != fractions.end(); low = high++) {
    const Position middle = start + std::midpoint(*low, *high) * way;
    const std::optional<Spot> own = field.index->find(as_array(middle));
    line[1 - across] = {(start + *low * way)[1 - across], (start + *high * way)[1 - across]};
    if (own && line[1 - across].half_width() > 0)
      found.push_back({formulas.begin()->second.integrand,
                       field.index->find(as_array(middle + step)).value_or(*own).patch,
                       line,
                       {},
                       true});
  }
  return found;
}

std::pair<Site, Coordinates> Locus::on_tile(Site site, Coordinates place) const {
  if (!std::exchange(site.is_in_plane, false))
    return {site, place};
  const Tile &tile = field.tiles[site.tile];
  const auto middle = [&](int axis) {
    return tile.station_of(axis, tile.offsets[axis].middle()).from_low;
  };
  const std::array own = tile.chart->invert(as_position(place), {middle(0), middle(1)}).place;
  site.offsets = flattened(tile.offsets, in_the_plane);
  return {site, {tile.offset_of(0, own[0]), tile.offset_of(1, own[1])}};
}

Coordinates Locus::point_at(const Site &site, Coordinates place) const {
  return site.is_in_plane ? place : field.tiles[site.tile].point_at(place);
}

void Locus::for_each_point(
    const Site &site, const Grid &grid,
    const std::function<void(const Site &, const Grid &, Index)> &visit) const {
  const Points points = listed(grid);
  for (Index k = 0; k < points.count(); ++k) {
    const auto [own, place] = on_tile(site, points.point(k));
    visit(own, grid_at(place), k);
  }
}

std::vector<Site> Locus::sites(std::optional<int> side) const {
  const bool is_line = field.atlas && pins[0].has_value() != pins[1].has_value();
  std::vector<Site> found = is_line ? sites_on_line(side) : std::vector<Site>();
  for (std::size_t number = 0; number < field.tiles.size() && !is_line; ++number)
    for (const auto &[edge, formula] : formulas)
      if (std::optional<Box> offsets = pinned(field.tiles[number], side);
          offsets && (!edge || runs_along(field.tiles[number], *edge))) {
        if (edge) {
          Range &across = (*offsets)[*edge / 2];
          across = {across.end(*edge % 2), across.end(*edge % 2)};
        }
        add_sites(found, formula, number, *offsets);
      }
  if (found.empty())
    throw InputError(
        "the point {} is outside the domain.",
        problem.describe({pins[0].value_or(0), pins[1].value_or(0), pins[2].value_or(0)}));
  return found;
}

std::vector<Site> Locus::sites_near(const Pins &vertex) const {
  std::vector<Site> found;
  for (std::size_t number = 0; number < field.tiles.size(); ++number)
    if (field.tiles[number].vertex == vertex)
      add_sites(
          found, formulas.begin()->second, number,
          flattened(field.tiles[number].offsets, problem.dimension() < 3 ? in_the_plane : Pins{}));
  return found;
}

Matrix<Complex> Locus::evaluate(const Evaluator &formula, const Site &site, const Grid &offsets,
                                const Evaluator::Inputs &inputs) const {
  if (const Tile &tile = field.tiles[site.tile]; tile.chart != nullptr) {
    Stations places;
    for (const int axis : {0, 1})
      for (const double offset : offsets[axis])
        places[axis].push_back(tile.station_of(axis, offset));
    return formula.values_on<Complex>({*tile.chart, std::move(places), site.integrand->may_jump},
                                      inputs);
  }
  Grid grid;
  for (const int axis : all_axes)
    grid[axis] = (offsets[axis].array() + field.tiles[site.tile].origin[axis])
                     .max(site.region[axis].low)
                     .min(site.region[axis].high);
  return formula.values<Complex>(grid, inputs);
}

Matrix<Complex> Locus::unchecked_values(const Evaluator &formula, const Site &site,
                                        const Grid &offsets) const {
  if (site.is_in_plane) {
    Matrix<Complex> result(offsets[0].size(), offsets[1].size());
    for_each_point(site, offsets, [&](const Site &own, const Grid &point, Index k) {
      result(k) = unchecked_values(formula, own, point)(0);
    });
    return result;
  }
  return evaluate(formula, site, offsets, [&](const Node &leaf) {
    return field.values(site.tile, leaf.index, leaf.orders, offsets, false);
  });
}

Matrix<Complex> Locus::values(const Site &site, const Grid &offsets) const {
  Matrix<Complex> result = unchecked_values(site.integrand->formula, site, offsets);
  for (Index k = 0; k < result.size(); ++k)
    if (!std::isfinite(magnitude(result(k))))
      reject_value("it", result(k), problem.describe(point_at(site, point_of(offsets, k))));
  return result;
}

Samples Locus::samples(const Site &site, const Grid &offsets) const {
  Samples result{values(site, offsets), {}, {}};
  if (site.is_in_plane) {
    result = {result.values, result.values, result.values.real()};
    for_each_point(site, offsets, [&](const Site &own, const Grid &point, Index k) {
      const Samples one = samples(own, point);
      result.truncation(k) = one.truncation(0);
      result.sensitivity(k) = one.sensitivity(0);
    });
    return result;
  }
  // A changed solution may leave a function's range, as sqrt(u) does on an edge.
  const auto change = [&](const Evaluator::Inputs &inputs) -> Matrix<Complex> {
    const Matrix<Complex> difference =
        evaluate(site.integrand->formula, site, offsets, inputs) - result.values;
    return difference.array().isFinite().select(difference, 0);
  };
  result.truncation = change([&](const Node &leaf) {
    return field.values(site.tile, leaf.index, leaf.orders, offsets, true);
  });
  result.sensitivity =
      change([&](const Node &leaf) -> Matrix<Complex> {
        // Each leaf changes by another amount, so that no difference of two is blind to it.
        const double size =
            probing_change * field.scales[leaf.index] *
            (1 + std::fmod(0.37 * leaf.index + 0.61 * leaf.orders[1] + 0.23 * leaf.orders[2], 1)) /
            std::pow(field.span[0].half_width(), leaf.orders[0]) /
            std::pow(field.span[1].half_width(), leaf.orders[1]) /
            std::pow(field.span[2].half_width(), leaf.orders[2]);
        return field.values(site.tile, leaf.index, leaf.orders, offsets, false).array() + size;
      }).cwiseAbs() /
      probing_change;
  return result;
}

} // namespace ultradeal::internal

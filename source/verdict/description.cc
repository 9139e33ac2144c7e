#include "verdict/description.h"

#include "adaptivity/indicators.h"
#include "problem/radius.h"
#include "verdict/messages.h"

namespace ultradeal::internal {
namespace {

/// The corner of a cell as a segment, which has a length if it is an edge of a box.
SingularEdge singular_place(const Domain &domain, const Estimate &estimate,
                            const std::vector<Jump> &jumps, std::size_t cell, int corner) {
  const std::size_t vertex = domain.cells[cell].vertices[corner];
  const Coordinates middle = domain.cells[cell].corner(corner);
  SingularEdge place{middle, middle,
                     std::max(estimate.errors.near_vertices[vertex], estimate.value()), 0,
                     corner_reach * domain.shrinkings[vertex]};
  for (int axis = 0; axis < domain.dimension; ++axis)
    if (const Range &range = domain.cells[cell].chart.box[axis]; !ends_of_corner(corner)[axis])
      std::tie(place.start[axis], place.end[axis]) = std::pair(range.low, range.high);
  for (const Jump &jump : jumps)
    place.jump = std::max(place.jump, jump.corner == middle ? jump.size : 0);
  return place;
}

/// Lists each place of each singular vertex. An edge stands for the corners at its ends too.
void list_singular_places(Report &report, const Domain &domain, const Estimate &estimate,
                          const std::vector<Jump> &jumps) {
  std::vector<SingularEdge> points;
  for (std::size_t vertex = 0; vertex < domain.vertices.size(); ++vertex)
    for (const auto &[cell, corner] : domain.vertices[vertex]) {
      const SingularEdge own = singular_place(domain, estimate, jumps, cell, corner);
      std::vector<SingularEdge> &list = own.start == own.end ? points : report.singular_edges;
      if (estimate.is_singular[vertex] &&
          std::ranges::none_of(list, [&](const SingularEdge &other) {
            return other.start == own.start && other.end == own.end;
          }))
        list.push_back(own);
    }
  for (const SingularEdge &point : points) {
    bool is_covered = false;
    for (SingularEdge &edge : report.singular_edges)
      if ((edge.start == point.start || edge.end == point.start) &&
          edge.neighbourhood >= point.neighbourhood) {
        edge.error_estimate = std::max(edge.error_estimate, point.error_estimate);
        is_covered = true;
      }
    if (!is_covered)
      report.singular_corners.push_back(
          {{point.start[0], point.start[1]},
           point.error_estimate,
           point.jump,
           point.neighbourhood,
           domain.dimension == 3 ? std::optional(point.start[2]) : std::nullopt});
  }
}

/// A cell that no path through edges joins to the first, if any.
std::optional<std::size_t> find_detached_cell(const Domain &domain) {
  std::vector<bool> is_reached(domain.cells.size());
  for (std::vector<std::size_t> pending{0}; !pending.empty();) {
    const std::size_t cell = pending.back();
    pending.pop_back();
    if (is_reached[cell])
      continue;
    is_reached[cell] = true;
    for (const std::size_t face : std::span(domain.cells[cell].faces).first(4))
      for (const auto &[other, edge] : domain.faces[face])
        pending.push_back(other);
  }
  const auto found = std::find(is_reached.begin(), is_reached.end(), false);
  return found == is_reached.end() ? std::nullopt
                                   : std::optional<std::size_t>(found - is_reached.begin());
}

} // namespace

template <typename Scalar>
Report describe(const Model &model, const Outcome<Scalar> &outcome, const Findings &findings) {
  const Stage<Scalar> &stage = outcome.stage;
  Report report;
  const Size size = stage.fields[0]->largest_size();
  report.size.assign(size.begin(), size.begin() + model.domain.dimension);
  report.n_patches = stage.mesh.size();
  report.splitting_rank = stage.splitting_rank;
  report.algorithm = stage.algorithm;
  report.n_iterations = stage.n_steps;
  report.newton_residuals = stage.newton_residuals;
  report.eigenvalue = findings.eigenvalue;
  report.residual = findings.defects.equations.relative;
  report.boundary_error = findings.defects.conditions.relative;
  list_singular_places(report, model.domain, outcome.estimate, findings.jumps);
  return report;
}

template <typename Scalar>
void add_warnings(Report &report, const Model &model, const Outcome<Scalar> &outcome,
                  const Findings &findings) {
  std::set<std::array<std::string, 2>> named;
  for (const Jump &jump : findings.jumps)
    if (named.insert(jump.names).second || model.domain.dimension < 3)
      report.warnings.push_back(jump_warning(model.problem, jump));
  for (std::size_t vertex = 0; vertex < model.has_point_load.size(); ++vertex)
    if (const auto [cell, corner] = model.domain.vertices[vertex][0];
        model.has_point_load[vertex] && energy_order(model) == 1)
      report.warnings.push_back(
          fmt::format("The solution is infinite at the {} {}. Errors are relative to "
                      "its largest magnitude away from there.",
                      model.domain.dimension == 3 && corner < n_edges_of_box ? "line source through"
                                                                             : "point source at",
                      model.problem.describe(model.domain.cells[cell].corner(corner))));
  if (const auto place = model.problem.outline && model.problem.is_mesh
                             ? model.problem.outline->find_polygonal_curve()
                             : std::nullopt)
    report.warnings.push_back(fmt::format("The mesh has a run of straight faces near {}, and is "
                                          "solved as that polygon. If they stand for a curve, "
                                          "give it in Curves, or attach its manifold.",
                                          model.problem.describe(as_array(*place))));
  if (const auto cell = model.domain.is_mapped() ? find_detached_cell(model.domain) : std::nullopt)
    report.warnings.push_back(
        fmt::format("The part of the mesh at {} shares no edge with the rest, and is solved as a "
                    "body of its own. If they should be one, merge their vertices.",
                    model.problem.describe(model.domain.cells[*cell].corner(0))));
  if (outcome.estimate.plateau > 0 && report.resolved)
    report.warnings.push_back(fmt::format(
        "The coefficients level off at {:.1e}: a small part of the solution is finer than "
        "the size. If the problem magnifies that part, the error is above its estimate.",
        outcome.estimate.plateau));
  if (!model.problem.spectrum)
    std::ranges::move(free_mode_warnings(model, findings.floating_modes),
                      std::back_inserter(report.warnings));
  if (const std::optional<int> axis = find_flat_radius(model.problem))
    report.warnings.push_back(
        fmt::format("lap and div are Cartesian, whatever the variables are called. If {0} is a "
                    "radius, write its terms out, as in u_{0}{0} + u_{0}/{0}; if not, rename it.",
                    model.problem.variables[*axis]));
  if (model.has_ambiguous_flux)
    report.warnings.emplace_back(
        "A highest derivative stands outside any div, so natural takes it as its own flux, without "
        "the terms beside it. "
        "If that is not the traction or the shear force, write the whole flux under div or diff.");
  if (outcome.stage.has_hidden_resonance)
    report.warnings.emplace_back(
        "The solution is not unique: the problem is resonant in modes whose symmetry the data "
        "lack. The solution without them is given.");
}

template Report describe(const Model &, const Outcome<double> &, const Findings &);
template void add_warnings(Report &, const Model &, const Outcome<double> &, const Findings &);
template Report describe(const Model &, const Outcome<Complex> &, const Findings &);
template void add_warnings(Report &, const Model &, const Outcome<Complex> &, const Findings &);

} // namespace ultradeal::internal

#include "solver/open_region.h"

#include "elements/suitability.h"
#include "expression/graph.h"
#include "iteration/scales.h"
#include "model/patch_values.h"
#include "problem/on_outline.h"
#include "solver/readings.h"
#include "solver/setup.h"
#include "solver/true_error.h"

#include <chrono>

namespace ultradeal::internal {
namespace {

/// Enough to tell the size of a solution.
constexpr double tolerance_for_size = 1e-2;

/// A patch on the interface has at least this many coefficients along it, and one for this many of
/// the other side's nodes. Its higher degree makes up for the rest.
constexpr Index least_interface_size = 12;
constexpr double nodes_for_coefficient = 3;

/// The estimate comes from patches with so many more coefficients.
constexpr Index further_coefficients = 2;

/// The trace has the other side's error and kinks, so the region cannot be held to its tolerance.
/// Beyond this error, something else is wrong.
constexpr double largest_region_error = 0.05;

unsigned int id_of_part(const Model &model, const BoundaryPart &part) {
  return model.problem.outline
             ? part.id
             : model.problem.edge_ids.at(model.domain.is_mapped() ? part.id : part.edge);
}

} // namespace

void require_linear_and_real(const ProblemData &problem) {
  check(problem);
  if (problem.dimension() != 2 || problem.spectrum || problem.time ||
      is_nonlinear_problem(problem) || is_complex_problem(problem))
    throw InputError("a coupled region takes a real, linear problem in two variables, with no "
                     "eigenvalue and no time.")
        .in("Problem/Equation");
}

std::vector<unsigned int> second_order_unknowns(const ProblemData &problem) {
  std::set<unsigned int> found;
  for (std::size_t k = 0; k < problem.equations.size(); ++k)
    for (const Expression &node : nodes_of(equation_of(problem, k).residual))
      if (node->kind == Kind::unknown && holds_curvature(node))
        found.insert(node->index);
  if (found.empty())
    throw InputError("a coupled region takes equations of the second order. For a mixed form, put "
                     "the fluxes into the divergence.")
        .in("Problem/Equation");
  return {found.begin(), found.end()};
}

OpenRegion::OpenRegion(ProblemData stated, const std::set<unsigned int> &ids, double spacing,
                       double tolerance)
    : problem(std::move(stated)), ids(ids) {
  require_linear_and_real(problem);
  problem = with_quantities_read(problem);
  for (const unsigned int id : ids)
    if (problem.conditions_by_id.contains(id) ||
        (!problem.is_mesh && id < 4 && problem.conditions.contains(static_cast<Edge>(id))))
      throw InputError("{} is the interface, so it must have no condition of its own.",
                       boundary_name(problem, id));
  unknowns = second_order_unknowns(problem);
  // The patches are chosen for smooth values on the interface, of the size that the region's own
  // data give.
  Vector<double> sizes = Vector<double>::Zero(problem.unknowns.size());
  for (const double own : {tolerance_for_size, tolerance}) {
    const SpectralOptions options{.tolerance = own, .algorithm = Algorithm::patches};
    const ProblemData closed = with_values(sizes);
    check(closed);
    Setup<double> setup(closed, options);
    require_second_order(open_model.emplace(setup.model()));
    if (!model().free_modes.empty())
      throw InputError("values on the interface do not fix {} in the region. Give the region a "
                       "condition that does, such as a free outlet.",
                       problem.unknowns[model().free_modes[0].owner])
          .in("Problem/Conditions");
    const Outcome<double> outcome = setup.solve();
    pass_verdict(model(), outcome, setup.findings, own);
    sizes =
        outcome.stage.scales.isZero(0) ? Vector<double>::Ones(sizes.size()) : outcome.stage.scales;
    mesh = outcome.stage.mesh;
  }
  for (const BoundaryPart &part : model().boundary)
    is_interface.push_back(ids.contains(id_of_part(model(), part)) && !part.conditions.empty() &&
                           part.conditions[0].imposed.entry == "Problem/Conditions/By id");
  refine_interface(spacing);
  patches.emplace(model(), mesh, is_interface);
  std::vector<Arc> arcs;
  for (const OpenPatches::Edge &own : patches->edges())
    arcs.push_back(arc_on_edge(model().domain.cells[mesh[own.patch].cell].chart, own.edge,
                               mesh[own.patch].extents[1 - own.edge / 2]));
  if (arcs.empty())
    throw InputError("the region's own conditions leave nothing of its interface.");
  interface.emplace(std::move(arcs));
}

ProblemData OpenRegion::with_values(const Vector<double> &sizes) const {
  ProblemData closed = problem;
  closed.quantities.clear();
  for (const unsigned int id : ids)
    for (const unsigned int k : unknowns)
      closed.conditions_by_id[id].push_back(unknown(k) ==
                                            sizes[k] * generic_source(problem.box, k, 2));
  return closed;
}

void OpenRegion::refine_interface(double spacing) {
  std::set<std::pair<std::size_t, int>> edges;
  for (std::size_t k = 0; k < is_interface.size(); ++k)
    for (const std::size_t cell : model().boundary[k].cells)
      if (is_interface[k])
        edges.emplace(cell, model().boundary[k].edge);
  for (Mesh pending = std::exchange(mesh, {}); !pending.empty();) {
    Patch patch = pending.back();
    pending.pop_back();
    const std::array half_widths = half_widths_of(model().domain, patch);
    ByAxis<bool> is_long{};
    for (int edge = 0; edge < 4; ++edge) {
      const int along = 1 - edge / 2;
      if (!edges.contains({patch.cell, edge}) || !patch.extents[1 - along].touches(edge % 2) ||
          2 * half_widths[along] < spacing)
        continue;
      patch.size = {std::max(patch.size[0], least_interface_size),
                    std::max(patch.size[1], least_interface_size)};
      if (2 * half_widths[along] >
          nodes_for_coefficient * spacing * static_cast<double>(patch.size[along]))
        for (const int axis : {0, 1})
          is_long[axis] = is_long[axis] || 2 * half_widths[axis] > half_widths[along];
    }
    patch.size = {std::min(patch.size[0], largest_patch_size - further_coefficients),
                  std::min(patch.size[1], largest_patch_size - further_coefficients)};
    add_halves(is_long[0] || is_long[1] ? pending : mesh, patch, is_long);
  }
}

Solved<double> OpenRegion::solution(const Vector<double> &trace) {
  const auto start = std::chrono::steady_clock::now();
  Stage<double> coarse;
  coarse.mesh = mesh;
  coarse.fields = {
      std::make_shared<const Field<double>>(patches->field(patches->solve(trace, true)))};
  Outcome<double> outcome{{}, Estimate(model().domain), Ending::too_slow};
  Stage<double> &fine = outcome.stage;
  fine.mesh = unchanged(mesh);
  for (Patch &patch : fine.mesh)
    patch.size = {patch.size[0] + further_coefficients, patch.size[1] + further_coefficients};
  OpenPatches finer(model(), fine.mesh, is_interface);
  Vector<double> padded = Vector<double>::Zero(finer.trace_size());
  for (std::size_t e = 0; e < finer.edges().size(); ++e)
    for (std::size_t k = 0; k < unknowns.size(); ++k)
      for (std::size_t i = 0;
           const std::optional<Index> place : patches->edges()[e].values[k].places)
        if (const std::optional<Index> other = finer.edges()[e].values[k].places[i++])
          padded[*other] = trace[*place];
  fine.fields = {std::make_shared<const Field<double>>(finer.field(finer.solve(padded, true)))};
  fine.magnitudes = magnitudes_of(model(), fine.mesh, *fine.fields[0]);
  coarse.scales = fine.scales = judging_sizes(finer.term_sizes(), fine.magnitudes);
  fine.algorithm = "patches";
  Estimate &estimate = outcome.estimate;
  estimate.errors = difference(model(), coarse, fine);
  estimate.errors.inner = std::max(estimate.errors.inner, epsilon);
  estimate.is_singular = singular_among(estimate.errors, 0, std::sqrt(epsilon));
  Findings findings;
  findings.defects.equations =
      DefectCheck(model())
          .everywhere<double>({fine.mesh, *fine.fields[0], fine.scales, estimate.is_singular})
          .equations;
  Report report = pass_verdict(model(), outcome, findings, largest_region_error);
  open_model->problem.quantities = problem.quantities;
  add_quantities(report, model(), measure_quantities(model(), fine, 0, report), infinity);
  report.error = true_error(model(), problem, fine, 0, {}, estimate.is_singular);
  report.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  return {fine.fields[0], report};
}

} // namespace ultradeal::internal

#include <ultradeal/coupling.h>
#include <ultradeal/mesh.h>

#include "algebra/gmres.h"
#include "charts/field_evaluator.h"
#include "dealii/finite_elements/program_mesh.h"
#include "dealii/host/collective.h"
#include "dealii/host/dof_checks.h"
#include "dealii/host/interface_faces.h"
#include "dealii/host/observer.h"
#include "dealii/solution_data.h"
#include "dealii/translation.h"
#include "solver/setup.h"

namespace ultradeal {

namespace {

using namespace internal;

/// Rounding error that changes a solution by more than this shows a singular matrix.
constexpr double singular_rounding = 1e-5;

/// Inside the mesh, the function has kinks at places that the rule does not know. So the rule
/// breaks at this share of the nodes' spacing.
constexpr double spacing_of_breaks = 2;

constexpr unsigned int most_schwarz_steps = 10'000;

void check_cells(const dealii::Triangulation<2> &mesh, const Observer &observer) {
  if (!observer.is_alive())
    throw InputError("the mesh has been destroyed. It must outlive the Coupling.");
  if (mesh.n_levels() == 0)
    throw InputError("the mesh is empty.");
  if (!mesh.all_reference_cells_are_hyper_cube())
    throw InputError("coupling takes a mesh of quadrilaterals. For triangles, add a "
                     "DirichletToNeumann map to your own assembly.");
  if (!mesh.get_periodic_face_map().empty())
    throw InputError("coupling takes a mesh with no periodic faces.");
}

/// The region's equations on the mesh. A model needs conditions on the inner boundary too, where
/// the finite elements do not read them.
ProblemData problem_of_mesh(const ProblemData &region, const dealii::Triangulation<2> &mesh,
                            dealii::types::boundary_id inner_boundary,
                            const std::map<unsigned int, std::vector<Equation>> &conditions) {
  ProblemData problem = Problem::on_mesh(mesh, {region.variables[0], region.variables[1]}).data();
  problem.unknowns = region.unknowns;
  problem.equations = region.equations;
  problem.conditions_by_id = conditions;
  if (conditions.contains(inner_boundary))
    throw InputError("the mesh's inner boundary, with the id {}, must have no condition.",
                     inner_boundary);
  const std::set<unsigned int> ids =
      problem.outline ? problem.outline->boundary_ids()
                      : std::set(problem.edge_ids.begin(), problem.edge_ids.begin() + 4);
  for (const unsigned int id : ids)
    if (id != inner_boundary && !conditions.contains(id))
      throw InputError("the mesh's boundary id {} has no condition.", id);
  for (const unsigned int k : second_order_unknowns(region))
    problem.conditions_by_id[inner_boundary].push_back(unknown(k) == 0);
  check(problem);
  if (is_nonlinear_problem(problem) || is_complex_problem(problem))
    throw InputError("coupling takes real, linear equations and conditions.");
  return problem;
}

/// The finite elements' solution, the region's trace, and the steps that they took.
struct Halves {
  Vector<double> on_mesh, trace;
  int n_steps = 0;
};

Halves solve_joined(OpenRegion &region, const InterfaceFaces &faces, const ElementForm &form,
                    const ProgramMesh &mesh) {
  const MortarProjection projection = faces.projection_to(region);
  const InterfaceFlux flux(region, projection);
  ElementSystem<double> system(form, mesh.space, LinearSolver::direct,
                               {{}, projection.dofs, flux.matrix, flux.offset});
  const Vector<double> x = system.solve_linear();
  if (!(max_norm(system.solve(system.evaluate(Quantity::noise, x, 0), 0)) <=
        singular_rounding * max_norm(x)) ||
      !x.allFinite())
    throw SingularError("The coupled problem is singular: its conditions do not fix the solution. "
                        "Prescribe values on some part of the boundary.");
  return {x, projection(x(projection.dofs))};
}

/// A field's values at some nodes, or NaN outside it.
Vector<double> values_at_nodes(const Field<double> &field,
                               const std::vector<ProgramMesh::NodeOnMesh> &nodes,
                               bool may_overhang) {
  std::deque<FieldEvaluator<double>> evaluators;
  for (unsigned int k = 0; k < field.n_components(); ++k)
    evaluators.emplace_back(field, k, Orders{});
  Vector<double> values =
      Vector<double>::Constant(std::ssize(nodes), std::numeric_limits<double>::quiet_NaN());
  for (Index k = 0; k < values.size(); ++k)
    if (const std::optional<Spot> spot =
            field.index().find(as_array(nodes[k].position), may_overhang))
      evaluators[nodes[k].unknown].evaluate({&*spot, 1}, {&values[k], 1});
  return values;
}

MortarProjection projection_inside(const OpenRegion &region, const ProgramMesh &mesh,
                                   double spacing) {
  std::vector<std::set<double>> breaks;
  for (const Arc &arc : region.interface->arcs) {
    const double count = std::ceil(arc.length() / (spacing_of_breaks * spacing));
    breaks.emplace_back();
    for (int k = 1; k < count; ++k)
      breaks.back().insert(k / count);
  }
  const std::vector<InterfacePoint> points =
      interface_points(region, breaks, mesh.dofs->get_fe().degree);
  return {region, points, mesh.shape_values(points)};
}

Halves solve_overlapping(OpenRegion &region, double spacing, const ElementForm &form,
                         const ProgramMesh &mesh, const Coupling::AdditionalData &data) {
  if (!form.model.free_modes.empty())
    throw InputError("values on the inner boundary do not fix {} on the mesh. Give the mesh a "
                     "condition that does, or let it share its boundary with the region.",
                     form.model.problem.unknowns[form.model.free_modes[0].owner]);
  const MortarProjection projection = projection_inside(region, mesh, spacing);
  const std::vector<ProgramMesh::NodeOnMesh> nodes = mesh.open_nodes();
  std::vector<Index> open(nodes.size());
  std::ranges::transform(nodes, open.begin(), &ProgramMesh::NodeOnMesh::dof);
  ElementSystem<double> system(form, mesh.space, LinearSolver::direct, {open});
  const Vector<double> base = system.solve_linear();
  OpenPatches &patches = *region.patches;
  const auto change_on_mesh = [&](const Vector<double> &trace, bool with_data) {
    const Vector<double> values =
        values_at_nodes(patches.field(patches.solve(trace, with_data)), nodes, true);
    for (Index k = 0; k < values.size(); ++k)
      if (std::isnan(values[k]))
        throw InputError("the mesh and the region must overlap or share their inner boundaries, "
                         "but the mesh's lies outside the region at {}.",
                         form.model.problem.describe(as_array(nodes[k].position)));
    Vector<double> x = Vector<double>::Zero(base.size());
    x(open) = values;
    return system.response_to(std::move(x));
  };
  const Index n = patches.trace_size();
  const Vector<double> first =
      projection((base + change_on_mesh(Vector<double>::Zero(n), true)).eval()(projection.dofs));
  if (!first.allFinite())
    throw SingularError("The problem on the mesh is singular.");
  const LinearMap sweep = [&](std::span<const double> in, std::span<double> out) {
    const auto trace = Vector<double>::Map(in.data(), n);
    Vector<double>::Map(out.data(), n) =
        trace - projection.matrix.lazyProduct(change_on_mesh(trace, false)(projection.dofs).eval());
  };
  Vector<double> trace(n);
  const auto length = static_cast<std::size_t>(n);
  const GmresOutcome outcome =
      gmres(sweep, {first.data(), length}, {trace.data(), length}, data.tolerance,
            static_cast<int>(std::clamp(data.maximum_iterations, 1U, most_schwarz_steps)));
  if (!(outcome.reduction <= data.tolerance))
    throw ExcUnresolved(fmt::format("Schwarz's iteration reached only {:.1e} in {} steps. Widen "
                                    "the overlap, or allow more steps.",
                                    outcome.reduction, outcome.n_steps));
  return {base + change_on_mesh(trace, true), trace, outcome.n_steps};
}

double mismatch_of(const Solution<double> &spectral, const ProgramMesh &mesh,
                   const Vector<double> &on_mesh) {
  double largest = 0;
  for (const bool is_open : {false, true}) {
    const std::vector<ProgramMesh::NodeOnMesh> nodes =
        is_open ? mesh.open_nodes() : mesh.own_nodes();
    const Vector<double> values = values_at_nodes(*spectral.data().field, nodes, is_open);
    for (Index k = 0; k < values.size(); ++k)
      if (const double gap = std::abs(values[k] - on_mesh[nodes[k].dof]); gap > 0)
        largest = std::max(largest, gap / spectral.report().unknown_errors[nodes[k].unknown].scale);
  }
  return collective_max(mesh.space.communicator, largest);
}

} // namespace

Coupling::Coupling(Problem problem, const std::vector<Edge> &inner_edges,
                   const dealii::Triangulation<2> &mesh, dealii::types::boundary_id inner_boundary)
    : problem(std::move(problem)), region_boundaries(inner_edges.begin(), inner_edges.end()),
      mesh(mesh), mesh_observer(std::make_shared<const Observer>(mesh)),
      inner_boundary(inner_boundary) {}

Coupling::Coupling(Problem problem, dealii::types::boundary_id region_boundary,
                   const dealii::Triangulation<2> &mesh, dealii::types::boundary_id inner_boundary)
    : Coupling(std::move(problem), std::vector<Edge>(), mesh, inner_boundary) {
  region_boundaries.emplace_back(region_boundary);
}

void Coupling::add_condition(dealii::types::boundary_id id, const Equation &condition) {
  conditions[id].push_back(condition);
}

void Coupling::add_condition(dealii::types::boundary_id id, const VectorEquation &condition) {
  for (const int axis : {0, 1})
    add_condition(id, condition.left[axis] == condition.right[axis]);
}

void Coupling::add_condition(dealii::types::boundary_id id, Natural /*condition*/) {
  add_condition(id, natural_condition());
}

CoupledSolution Coupling::solve(const AdditionalData &data) const {
  return translating([&] {
    check_cells(mesh, *mesh_observer);
    const ProblemData &stated = problem.data();
    if (stated.dimension() == 3)
      throw InputError("a region that is coupled to a mesh must lie in the plane.");
    require_linear_and_real(stated);
    std::set<unsigned int> ids;
    for (const RegionBoundary &boundary : region_boundaries)
      ids.insert(id_of_interface(stated, boundary));
    if (ids.empty())
      throw InputError("coupling needs an inner edge of the region.");
    const ProblemData on_mesh = problem_of_mesh(stated, mesh, inner_boundary, conditions);
    MPI_Comm communicator = communicator_of(mesh);
    std::optional<Model> model;
    std::optional<ElementForm> form;
    together(communicator, [&] {
      form.emplace(model.emplace(model_on_cells(on_mesh, false)), MeshOrigin::program)
          .check_degree(data.degree);
    });
    const ProgramMesh elements(*form, mesh, data.degree, inner_boundary);
    std::vector<std::optional<unsigned int>> unknowns(stated.unknowns.size());
    for (const unsigned int k : second_order_unknowns(stated))
      unknowns[k] = k;
    const InterfaceFaces faces(dealii::hp::MappingCollection<2>(*elements.mapping), *elements.dofs,
                               inner_boundary, unknowns);
    std::optional<OpenRegion> region;
    together(communicator,
             [&] { region.emplace(stated, ids, faces.spacing(), data.region_tolerance); });
    const Halves halves = faces.lie_on(*region)
                              ? solve_joined(*region, faces, *form, elements)
                              : solve_overlapping(*region, faces.spacing(), *form, elements, data);
    const Solution<double> spectral = only_solution<double>(
        stated, false, [&] { return Answer<double>{region->solution(halves.trace)}; });
    return CoupledSolution{spectral,
                           elements.mapping,
                           elements.dofs,
                           dealii::Vector<double>(halves.on_mesh.begin(), halves.on_mesh.end()),
                           static_cast<unsigned int>(halves.n_steps),
                           mismatch_of(spectral, elements, halves.on_mesh)};
  });
}

} // namespace ultradeal

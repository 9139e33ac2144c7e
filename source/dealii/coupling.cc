#include <ultradeal/coupling.h>
#include <ultradeal/solver.h>

#include "algebra/gmres.h"
#include "dealii/finite_elements/linear_systems.h"
#include "dealii/finite_elements/trace.h"
#include "dealii/host/observer.h"
#include "dealii/solution_data.h"
#include "dealii/translation.h"
#include "expression/opaque_function.h"
#include "separable/discretisation.h"

#include <deal.II/distributed/tria_base.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/mapping_q.h>

namespace ultradeal {

namespace {

using namespace internal;

/// The rectangle's size doubles from the first, until its error is below the mesh's.
constexpr Index first_rectangle_size = 33;
constexpr Index last_size = 1025;

/// The problem with u equal to these on the inner edges.
Problem with_inner_data(Problem problem, const std::vector<Edge> &edges,
                        const std::vector<Expression> &data) {
  for (std::size_t k = 0; k < edges.size(); ++k) {
    if (edges[k] == Edge::all || problem.data().conditions.contains(edges[k]))
      throw InputError(
          "each inner edge must be named once, and must have no condition of its own.");
    problem.add_condition(edges[k], unknown(0) == data[k]);
  }
  return problem;
}

void check_cells(const dealii::Triangulation<2> &mesh, const Observer &observer) {
  if (!observer.is_alive())
    throw InputError("the mesh has been destroyed. It must outlive the SchwarzCoupling.");
  if (mesh.n_levels() == 0)
    throw InputError("the mesh is empty.");
  if (dynamic_cast<const dealii::parallel::TriangulationBase<2> *>(&mesh) != nullptr ||
      !mesh.all_reference_cells_are_hyper_cube())
    throw InputError("coupling takes a serial mesh of quadrilaterals.");
  if (!mesh.get_periodic_face_map().empty())
    throw InputError("coupling takes a mesh with no periodic faces.");
  // A cell's area alone would not show a corner that points inwards.
  for (const auto &cell : mesh.active_cell_iterators())
    for (const unsigned int k : cell->vertex_indices())
      if (!(dealii::cross_product_2d(cell->vertex(k | 2U) - cell->vertex(k & 1U)) *
                (cell->vertex(k | 1U) - cell->vertex(k & 2U)) >
            0))
        throw InputError("the mesh's cell at ({:.6g}, {:.6g}) is inverted, or is not convex.",
                         cell->center()[0], cell->center()[1]);
}

void check_mesh(const dealii::Triangulation<2> &mesh, const Box &box,
                const std::vector<Edge> &inner_edges, dealii::types::boundary_id inner_boundary,
                const ScalarForm &form) {
  if (inner_edges.empty() || std::ranges::count(mesh.get_boundary_ids(), inner_boundary) == 0 ||
      form.has_condition(inner_boundary))
    throw InputError("coupling needs an inner edge, and an inner boundary that the mesh has and "
                     "that has no condition.");
  for (const auto &face : mesh.active_face_iterators()) {
    if (face->at_boundary() && face->boundary_id() != inner_boundary &&
        !form.has_condition(face->boundary_id()))
      throw InputError("the mesh's boundary id {} has no condition.", face->boundary_id());
    if (face->boundary_id() == inner_boundary)
      for (const Edge edge : inner_edges) {
        const int axis = static_cast<int>(edge) / 2;
        const double depth = 1 + box[axis].to_reference(face->center()[axis]) *
                                     (static_cast<int>(edge) % 2 == 0 ? 1 : -1);
        if (depth < 1e-8)
          throw InputError("the mesh and the rectangle must overlap, but the mesh's inner boundary "
                           "does not reach past the edge {}.",
                           edge_names.at(static_cast<int>(edge)));
      }
  }
}

/// The problem on a box that holds the mesh too, for the weak form to sample on.
ProblemData around(ProblemData problem, const dealii::Triangulation<2> &mesh) {
  for (const auto &cell : mesh.active_cell_iterators())
    for (const unsigned int vertex : cell->vertex_indices())
      for (const int axis : {0, 1})
        problem.box[axis] = {std::min(problem.box[axis].low, cell->vertex(vertex)[axis]),
                             std::max(problem.box[axis].high, cell->vertex(vertex)[axis])};
  return problem;
}

/// The finite-element half, which does not depend on the rectangle's size.
struct MeshSide {
  std::shared_ptr<const dealii::Mapping<2>> mapping;
  std::shared_ptr<const dealii::DoFHandler<2>> dofs;
  BoundaryNodes inner;
  DirectSystem system;

  dealii::Vector<double> solve(const Series<double> &spectral) const {
    const Vector<double> values = field_expression(std::make_shared<const Field<double>>(spectral))
                                      ->opaque->values_at(inner.points, {})
                                      .real();
    return system.solve({values.begin(), values.end()});
  }
};

/// One sweep of Schwarz's iteration, as an affine map of the inner edges' coefficients.
class Sweep {
public:
  Sweep(const LinearProblem<double> &problem, Size size, const std::vector<Edge> &edges,
        const MeshSide &mesh)
      : problem(problem), size(size), edges(edges), mesh(mesh), rectangle(problem, size) {
    for (const Edge edge : edges) {
      const Index n = size[1 - static_cast<int>(edge) / 2];
      projections.emplace_back(*mesh.mapping, *mesh.dofs, problem.stated.box,
                               static_cast<int>(edge), n);
      starts.push_back(starts.back() + n);
    }
  }

  Index n_unknowns() const { return starts.back(); }

  Vector<double> operator()(const Vector<double> &coefficients) {
    EdgeData<double> data{problem.conditions.data(0, size[1]), problem.conditions.data(1, size[0])};
    for (std::size_t k = 0; k < edges.size(); ++k) {
      const int edge = static_cast<int>(edges[k]);
      const auto &along = problem.conditions.along[edge / 2];
      const Index row =
          std::ranges::find_if(
              along, [&](const auto &condition) { return condition.stated.edge == edge; }) -
          along.begin();
      data[edge / 2].row(row) = part(coefficients, k).transpose();
    }
    const dealii::Vector<double> on_mesh =
        mesh.solve({problem.stated.box, rectangle.solve(problem.source.series.coefficients, data)});
    Vector<double> result(n_unknowns());
    for (std::size_t k = 0; k < edges.size(); ++k)
      result.segment(starts[k], starts[k + 1] - starts[k]) = projections[k](on_mesh);
    return result;
  }

  std::vector<Expression> as_data(const Vector<double> &coefficients) const {
    std::vector<Expression> data;
    for (std::size_t k = 0; k < edges.size(); ++k) {
      Series<double> series{problem.stated.box, part(coefficients, k)};
      if (static_cast<int>(edges[k]) / 2 == 0)
        series.coefficients.transposeInPlace();
      data.push_back(field_expression(std::make_shared<const Field<double>>(series)));
    }
    return data;
  }

private:
  Vector<double> part(const Vector<double> &all, std::size_t k) const {
    return all.segment(starts[k], starts[k + 1] - starts[k]);
  }

  const LinearProblem<double> &problem;
  Size size;
  const std::vector<Edge> &edges;
  const MeshSide &mesh;
  Discretisation<double> rectangle;
  std::vector<EdgeProjection> projections;
  std::vector<Index> starts{0};
};

/// The fixed point of a sweep, and the number of sweeps that GMRES took.
std::pair<Vector<double>, int> find_fixed_point(Sweep &sweep,
                                                const SchwarzCoupling::AdditionalData &data) {
  const Index n = sweep.n_unknowns();
  const Vector<double> offset = sweep(Vector<double>::Zero(n));
  // GMRES passes vectors of norm 1, which must not drown in the offset nor drown it.
  const double scale = offset.stableNorm();
  const LinearMap map = [&](std::span<const double> in, std::span<double> out) {
    const auto argument = Vector<double>::Map(in.data(), n);
    Vector<double>::Map(out.data(), n) = argument - (sweep(scale * argument) - offset) / scale;
  };
  Vector<double> fixed_point(n);
  const auto length = static_cast<std::size_t>(n);
  const GmresOutcome outcome =
      gmres(map, {offset.data(), length}, {fixed_point.data(), length}, data.tolerance,
            static_cast<int>(std::clamp(data.maximum_iterations, 1U, 10'000U)));
  if (!(outcome.reduction <= data.tolerance))
    throw ExcUnresolved(fmt::format("Schwarz's iteration reached only {:.1e} in {} steps. Widen "
                                    "the overlap, or allow more steps.",
                                    outcome.reduction, outcome.n_steps));
  return {fixed_point, outcome.n_steps};
}

double overlap_mismatch(const Solution<double> &spectral, const MeshSide &mesh,
                        const dealii::Vector<double> &values) {
  std::vector<dealii::Point<2>> nodes(mesh.dofs->n_dofs());
  dealii::DoFTools::map_dofs_to_support_points(*mesh.mapping, *mesh.dofs, nodes);
  const Box box = box_of(spectral.domain());
  double largest = 0;
  for (DofIndex k = 0; k < nodes.size(); ++k)
    if (box[0].contains(nodes[k][0]) && box[1].contains(nodes[k][1]))
      largest = std::max(largest, std::abs(spectral.value(nodes[k]) - values[k]));
  return largest > 0 ? largest / spectral.max_norm() : 0;
}

} // namespace

SchwarzCoupling::SchwarzCoupling(Problem problem, std::vector<Edge> inner_edges,
                                 const dealii::Triangulation<2> &mesh,
                                 dealii::types::boundary_id inner_boundary)
    : problem(std::move(problem)), inner_edges(std::move(inner_edges)), mesh(mesh),
      mesh_observer(std::make_shared<const Observer>(mesh)), inner_boundary(inner_boundary) {}

void SchwarzCoupling::add_condition(dealii::types::boundary_id id, const Equation &condition) {
  conditions.emplace(id, condition);
}

CoupledSolution SchwarzCoupling::solve(const AdditionalData &data) const {
  return translating([&] {
    if (problem.data().is_piecewise())
      throw InputError("the coupling takes one rectangle, with conditions on whole edges.")
          .in("Problem/Domain");
    check_cells(mesh, *mesh_observer);
    const Problem closed =
        with_inner_data(problem, inner_edges, std::vector<Expression>(inner_edges.size()));
    const Box &box = closed.data().box;
    ScalarForm form(around(closed.data(), mesh));
    for (const auto &[id, condition] : conditions)
      form.add_condition(id,
                         {condition.left - condition.right, fmt::format("boundary id {}", id), {}});
    check_mesh(mesh, box, inner_edges, inner_boundary, form);
    check_degree(data.degree);

    const auto mapping = std::make_shared<const dealii::MappingQ<2>>(data.degree);
    const auto dofs = std::make_shared<dealii::DoFHandler<2>>(mesh);
    dofs->distribute_dofs(dealii::FE_Q<2>(data.degree));
    const BoundaryNodes inner = boundary_nodes(*mapping, *dofs, inner_boundary);
    for (const int axis : {0, 1})
      if (!box[axis].contains(inner.points[axis].minCoeff()) ||
          !box[axis].contains(inner.points[axis].maxCoeff()))
        throw InputError("the mesh's inner boundary must lie in the rectangle.");
    const MeshSide mesh_side{mapping, dofs, inner, {*mapping, *dofs, form, inner.indices}};
    const LinearProblem<double> linear = make_linear_problem<double>(
        Model(closed.data(), false, Cuts::none), {last_size, last_size});

    for (Index n = first_rectangle_size;; n = 2 * n - 1) {
      const Size size{std::max(n, linear.size_of_data(0, data.tolerance)),
                      std::max(n, linear.size_of_data(1, data.tolerance))};
      Sweep sweep(linear, size, inner_edges, mesh_side);
      const auto [coefficients, n_steps] = find_fixed_point(sweep, data);
      // The ordinary solver, given the final data, adds the error estimate and the checks.
      SpectralOptions options{
          .tolerance = data.tolerance,
          .size = {static_cast<std::size_t>(size[0]), static_cast<std::size_t>(size[1])},
          .accept_unresolved = true};
      const Problem final_problem =
          with_inner_data(problem, inner_edges, sweep.as_data(coefficients));
      const Solution<double> spectral = SpectralSolver<double>(options).solve(final_problem);
      const dealii::Vector<double> on_mesh = mesh_side.solve(spectral.data().field->series());
      const double mismatch = overlap_mismatch(spectral, mesh_side, on_mesh);
      options.tolerance = std::clamp(mismatch, data.tolerance, 0.5);
      options.accept_unresolved = false;
      if (spectral.report().error_estimate <= options.tolerance || n >= last_size)
        return CoupledSolution{SpectralSolver<double>(options).solve(final_problem),
                               mapping,
                               dofs,
                               on_mesh,
                               static_cast<unsigned int>(n_steps),
                               mismatch};
    }
  });
}

} // namespace ultradeal

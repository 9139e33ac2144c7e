#include "dealii/finite_elements/program_mesh.h"

#include "dealii/host/collective.h"
#include "expression/pull_back.h"

#include <deal.II/fe/fe_nothing.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/grid/grid_tools_cache.h>

#include <numeric>

namespace ultradeal::internal {
namespace {

/// A mapping only approximates a curve, so its normals jump by up to this angle between faces.
constexpr double least_corner_of_mapping = 0.2;
/// For the same reason, a point of the true boundary may lie this share of a cell outside it.
constexpr double overhang_of_mapping = 1e-3;

/// What the pulled-back integrands read of a cell, at a list of points.
struct CellGeometry {
  Vector<double> operator()(const Node &leaf) const {
    if (leaf.kind == Kind::material)
      return materials;
    if (leaf.kind == Kind::chart)
      return leaf.orders == Orders{} ? coordinates[leaf.index] : slopes[leaf.orders[1]][leaf.index];
    // The part's frame has the outward normal across its edge, wherever this cell has that.
    const Grid &along = slopes[1 - edge / 2];
    const Eigen::ArrayXd speed = (along[0].array().square() + along[1].array().square()).sqrt();
    const double sign = has_cell_on_left(edge) == has_cell_on_left(part_edge) ? 1 : -1;
    if (part_edge >= 2)
      return sign * along[leaf.index].array() / speed;
    return (leaf.index == 0 ? sign : -sign) * along[1 - leaf.index].array() / speed;
  }

  Grid coordinates;
  /// By the cell's own coordinate.
  std::array<Grid, 2> slopes;
  Vector<double> materials;
  int edge = 0, part_edge = 0;
};

} // namespace

ProgramMesh::ProgramMesh(const ElementForm &form, const dealii::Triangulation<2> &mesh,
                         unsigned int degree, dealii::types::boundary_id open_boundary)
    : mapping(std::make_shared<const dealii::MappingQ<2>>(degree)),
      dofs(std::make_shared<dealii::DoFHandler<2>>(mesh)), form(form),
      elements(form.families, degree, degree) {
  dofs->distribute_dofs(elements.systems[0]);
  MPI_Comm communicator = communicator_of(mesh);
  const bool is_shared =
      communicator != MPI_COMM_SELF && dealii::Utilities::MPI::n_mpi_processes(communicator) > 1;
  space.communicator = is_shared ? communicator : MPI_COMM_SELF;
  space.n_dofs = static_cast<Index>(dofs->n_dofs());
  const dealii::IndexSet &owned = dofs->locally_owned_dofs();
  const Index first = owned.is_empty() ? 0 : static_cast<Index>(*owned.begin());
  space.owned = {first, first + static_cast<Index>(owned.n_elements())};
  space.links = gathered(equations_of(hanging_node_constraints(*dofs)), space.communicator);
  for (const auto &cell : dofs->active_cell_iterators())
    if (cell->is_locally_owned()) {
      cells.push_back(cell);
      space.mesh.cells.push_back(elements.describe(cell));
    }
  space.mesh.least_corner = least_corner_of_mapping;
  space.mesh.points = [this](std::span<const std::size_t> numbers, const Grid &reference,
                             const BoundaryPart *part, ElementMesh::Side /*either*/) {
    return points_on(numbers, reference, part);
  };
  together(space.communicator, [&] { find_parts(open_boundary); });
}

void ProgramMesh::find_parts(dealii::types::boundary_id open_boundary) {
  const Model &model = form.model;
  std::vector<Arc> arcs;
  std::vector<const BoundaryPart *> parts;
  for (const BoundaryPart &part : model.boundary)
    for (const std::size_t cell : part.cells) {
      const Arc arc = arc_on_edge(model.domain.cells[cell].chart, part.edge);
      arcs.push_back(has_cell_on_left(part.edge) ? arc : arc.reversed());
      parts.push_back(&part);
    }
  const ArcIndex boundary(std::move(arcs));
  for (std::size_t k = 0; k < cells.size(); ++k) {
    ElementCell &cell = space.mesh.cells[k];
    for (int edge = 0; edge < 4; ++edge) {
      const auto face = cells[k]->face(edge);
      if (face->at_boundary() && face->boundary_id() == open_boundary) {
        open_cells[edge].push_back(k);
      } else if (face->at_boundary()) {
        const dealii::Point<2> middle = face->center(true);
        const dealii::Tensor<1, 2> chord =
            (has_cell_on_left(edge) ? 1. : -1.) *
            (cells[k]->vertex(corner_on(edge, 1)) - cells[k]->vertex(corner_on(edge, 0)));
        const auto foot =
            boundary.nearest({middle[0], middle[1]}, chord.norm(), Position(chord[0], chord[1]));
        cell.parts[edge] = parts[foot.value().arc];
      }
    }
    cell.integrals = form.on_cell(cell.parts);
  }
}

Points ProgramMesh::points_on(std::span<const std::size_t> numbers, const Grid &reference,
                              const BoundaryPart *part) const {
  const Grid list = listed(reference);
  std::vector<dealii::Point<2>> places;
  for (Index q = 0; q < list[0].size(); ++q)
    places.emplace_back((1 + list[0][q]) / 2, (1 + list[1][q]) / 2);
  const dealii::FE_Nothing<2> nothing;
  dealii::FEValues<2> on_cell(*mapping, nothing, dealii::Quadrature<2>(places),
                              dealii::update_quadrature_points | dealii::update_jacobians);
  const Vector<double> column(places.size() * numbers.size());
  CellGeometry geometry{{column, column}, {{{column, column}, {column, column}}}, column};
  for (Index i = 0; const std::size_t k : numbers) {
    on_cell.reinit(dealii::Triangulation<2>::cell_iterator(cells[k]));
    for (unsigned int q = 0; q < places.size(); ++q, ++i) {
      geometry.materials[i] = cells[k]->material_id();
      for (const int axis : {0, 1}) {
        geometry.coordinates[axis][i] = on_cell.quadrature_point(q)[axis];
        for (const int own : {0, 1})
          geometry.slopes[own][axis][i] = on_cell.jacobian(q)[axis][own];
      }
    }
  }
  if (part != nullptr) {
    const int across = reference[0].size() == 1 ? 0 : 1;
    geometry.edge = 2 * across + (reference[across][0] > 0 ? 1 : 0);
    geometry.part_edge = part->edge;
  }
  // A mapped node may round to just outside the domain, where the data need not be defined.
  for (const int axis : {0, 1})
    for (const Range &range = form.model.domain.box[axis]; double &x : geometry.coordinates[axis])
      x = range.contains(x) ? std::clamp(x, range.low, range.high) : x;
  Points points(geometry.coordinates);
  points.cell_values = std::move(geometry);
  return points;
}

void ProgramMesh::add_nodes(std::vector<NodeOnMesh> &nodes, const std::vector<std::size_t> &numbers,
                            std::optional<int> edge) const {
  if (numbers.empty())
    return;
  const Element &element = *space.mesh.cells[0].element;
  const Index n = element.nodes.size();
  const Points points = points_on(numbers, {element.nodes, element.nodes}, nullptr);
  for (Index i = 0; i < points.count(); ++i) {
    const Size place{i % n, i / n % n};
    for (unsigned int k = 0; k < form.families.size(); ++k)
      if (form.families[k] == Family::continuous &&
          (!edge || place[*edge / 2] == (*edge % 2) * (n - 1)))
        nodes.push_back(
            {space.mesh.cells[numbers[i / (n * n)]].dofs[element.unknowns[k].first + i % (n * n)],
             k, as_position(points.point(i))});
  }
}

auto ProgramMesh::own_nodes() const -> std::vector<NodeOnMesh> {
  std::vector<std::size_t> all(cells.size());
  std::iota(all.begin(), all.end(), 0);
  std::vector<NodeOnMesh> nodes;
  add_nodes(nodes, all, std::nullopt);
  return nodes;
}

auto ProgramMesh::open_nodes() const -> std::vector<NodeOnMesh> {
  std::vector<NodeOnMesh> nodes;
  for (int edge = 0; edge < 4; ++edge)
    add_nodes(nodes, open_cells[edge], edge);
  std::vector<double> numbers;
  for (const auto &[dof, unknown, position] : std::exchange(nodes, {}))
    numbers.insert(numbers.end(),
                   {static_cast<double>(dof), 1. * unknown, position[0], position[1]});
  numbers = collective_list(space.communicator, numbers);
  for (std::size_t k = 0; k < numbers.size(); k += 4)
    nodes.push_back({static_cast<Index>(numbers[k]),
                     static_cast<unsigned int>(numbers[k + 1]),
                     {numbers[k + 2], numbers[k + 3]}});
  return nodes;
}

std::vector<ShapeValue> ProgramMesh::shape_values(const std::vector<InterfacePoint> &points) const {
  const dealii::GridTools::Cache<2> cache(dofs->get_triangulation(), *mapping);
  std::vector<double> counts(points.size());
  std::vector<double> numbers;
  dealii::Triangulation<2>::active_cell_iterator hint;
  for (std::size_t k = 0; k < points.size(); ++k) {
    const dealii::Point<2> point(points[k].position[0], points[k].position[1]);
    const auto first = dealii::GridTools::find_active_cell_around_point(cache, point, hint, {},
                                                                        overhang_of_mapping);
    if (first.first.state() != dealii::IteratorState::valid || first.first->is_artificial())
      continue;
    hint = first.first;
    // Curved cells do not quite fit at a hanging node. Their mean is the same for any partition.
    // deal.II's own search for them all takes a refined neighbour for an active one.
    std::set<dealii::Triangulation<2>::active_cell_iterator> nearby;
    for (const unsigned int vertex : hint->vertex_indices())
      for (const auto &cell : cache.get_vertex_to_cell_map()[hint->vertex_index(vertex)])
        if (cell->is_locally_owned())
          nearby.insert(cell);
    for (const auto &found : nearby) {
      dealii::Point<2> place;
      mapping->transform_points_real_to_unit_cell(
          found, dealii::ArrayView<const dealii::Point<2>>(&point, 1),
          dealii::ArrayView<dealii::Point<2>>(&place, 1));
      if (!(std::abs(place[0] - 0.5) <= 0.5 + overhang_of_mapping &&
            std::abs(place[1] - 0.5) <= 0.5 + overhang_of_mapping))
        continue;
      ++counts[k];
      const ElementCell cell = elements.describe(
          {&found->get_triangulation(), found->level(), found->index(), dofs.get()});
      const Grid reference{Vector<double>::Constant(1, 2 * place[0] - 1),
                           Vector<double>::Constant(1, 2 * place[1] - 1)};
      for (unsigned int unknown = 0; unknown < form.families.size(); ++unknown) {
        if (form.families[unknown] != Family::continuous)
          continue;
        const ShapeFunctions &shapes = cell.element->unknowns[unknown];
        const Matrix<double> values = shapes.table(reference, {});
        for (Index i = 0; i < values.size(); ++i)
          numbers.insert(numbers.end(),
                         {static_cast<double>(k), 1. * unknown,
                          static_cast<double>(cell.dofs[shapes.first + i]), values(i)});
      }
    }
  }
  add_over_processes(space.communicator, std::span(counts));
  if (const auto missed = std::ranges::find(counts, 0); missed != counts.end())
    throw InputError(
        "the mesh must cover the region's inner boundary, but misses {}.",
        form.model.problem.describe(as_array(points[missed - counts.begin()].position)));
  numbers = collective_list(space.communicator, numbers);
  std::vector<ShapeValue> values;
  for (std::size_t k = 0; k < numbers.size(); k += 4) {
    const auto point = static_cast<std::size_t>(numbers[k]);
    values.push_back({point, static_cast<unsigned int>(numbers[k + 1]),
                      static_cast<Index>(numbers[k + 2]), numbers[k + 3] / counts[point]});
  }
  return values;
}

} // namespace ultradeal::internal

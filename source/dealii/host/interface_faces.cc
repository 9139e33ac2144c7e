#include "dealii/host/interface_faces.h"

#include "chebyshev/transform.h"
#include "dealii/host/collective.h"
#include "dealii/host/dof_checks.h"
#include "outline/outline.h"

#include <deal.II/hp/fe_values.h>

namespace ultradeal::internal {
namespace {

/// A face is sampled for a mapping of at least this degree.
constexpr unsigned int least_sampled_degree = 8;

/// A straight face stands for an arc that bulges by at most this share of it, as a third of a
/// circle does.
constexpr double widest_bulge = 0.3;

/// As numbers, to be sent to other processes: its count of shape functions, its degree, and its
/// points; and then for each shape function its index, its unknown and its values.
void add_face(std::vector<double> &numbers, const dealii::FEFaceValues<2> &face,
              const dealii::DoFHandler<2>::active_cell_iterator &cell, unsigned int number,
              const std::vector<std::optional<unsigned int>> &unknowns) {
  const dealii::FiniteElement<2> &element = cell->get_fe();
  std::vector<dealii::types::global_dof_index> indices(element.n_dofs_per_cell());
  cell->get_dof_indices(indices);
  const std::size_t start = numbers.size();
  numbers.insert(numbers.end(), {0, 1. * element.degree});
  for (const int axis : {0, 1})
    for (const dealii::Point<2> &point : face.get_quadrature_points())
      numbers.push_back(point[axis]);
  for (unsigned int component = 0; component < unknowns.size(); ++component) {
    const dealii::FiniteElement<2> &base = base_of(element, component);
    if (unknowns[component] && base.n_dofs_per_vertex() == 0)
      throw InputError("the interface needs continuous elements, which {} is not.",
                       base.get_name());
  }
  for (unsigned int k = 0; k < element.n_dofs_per_face(number); ++k) {
    const unsigned int i = element.face_to_cell_index(k, number);
    if (!element.is_primitive(i) || !unknowns[element.system_to_component_index(i).first])
      continue;
    ++numbers[start];
    numbers.insert(numbers.end(), {static_cast<double>(indices[i]),
                                   1. * *unknowns[element.system_to_component_index(i).first]});
    for (const unsigned int q : face.quadrature_point_indices())
      numbers.push_back(face.shape_value(i, q));
  }
}

} // namespace

InterfaceFaces::InterfaceFaces(const dealii::hp::MappingCollection<2> &mappings,
                               const dealii::DoFHandler<2> &dofs, dealii::types::boundary_id id,
                               const std::vector<std::optional<unsigned int>> &unknowns) {
  const Index n = std::max(least_sampled_degree, dofs.get_fe_collection().max_degree()) + 1;
  std::vector<dealii::Point<1>> places;
  for (const double s : chebyshev_points(n, {0, 1}))
    places.emplace_back(s);
  MPI_Comm communicator = communicator_of(dofs.get_triangulation());
  std::vector<double> numbers;
  together(communicator, [&] {
    dealii::hp::FEFaceValues<2> on_face(
        mappings, dofs.get_fe_collection(),
        dealii::hp::QCollection<1>(dealii::Quadrature<1>(places, std::vector<double>(n, 1))),
        dealii::update_values | dealii::update_quadrature_points);
    for (const auto &cell : dofs.active_cell_iterators())
      for (const unsigned int face : cell->face_indices())
        if (cell->is_locally_owned() && cell->at_boundary(face) &&
            cell->face(face)->boundary_id() == id) {
          on_face.reinit(cell, face);
          add_face(numbers, on_face.get_present_fe_values(), cell, face, unknowns);
        }
  });
  numbers = collective_list(communicator, numbers);
  if (numbers.empty())
    throw InputError("no face of the mesh has the boundary id {}.", id);
  const auto series_of = [n](const double *values) -> Vector<double> {
    return to_coefficients<double>(Vector<double>::Map(values, n));
  };
  std::vector<Arc> curves;
  for (const double *next = numbers.data(); next != numbers.data() + numbers.size();) {
    Face &face = faces.emplace_back(Face{{}, {}, Matrix<double>(n, static_cast<Index>(next[0]))});
    n_intervals += next[1];
    degree = std::max(degree, static_cast<Index>(next[1]));
    Arc::Bulge curve(n, 2);
    curve << series_of(next + 2), series_of(next + 2 + n);
    const Path path = [&](const Vector<double> &s) -> Arc::Bulge {
      return chebyshev_table(2 * s.array() - 1, n).lazyProduct(curve);
    };
    curves.push_back(fit_arc(path, {next[n + 1], next[2 * n + 1]}, {next[2], next[n + 2]}).arc);
    length += curves.back().length();
    longest = std::max(longest, curves.back().length());
    for (next += 2 + 2 * n; std::ssize(face.dofs) < face.shapes.cols(); next += 2 + n) {
      face.shapes.col(std::ssize(face.dofs)) = series_of(next + 2);
      face.dofs.push_back(static_cast<Index>(next[0]));
      face.unknowns.push_back(static_cast<unsigned int>(next[1]));
    }
  }
  arcs.emplace(std::move(curves));
}

std::optional<ArcIndex::Foot> InterfaceFaces::foot_of(const OpenRegion &region, std::size_t face,
                                                      int end) const {
  const double margin = typing_error * diameter(region.model().domain.box);
  const auto foot = region.interface->nearest(arcs->arcs[face].end(end), margin);
  return foot && foot->distance <= margin ? foot : std::nullopt;
}

bool InterfaceFaces::lie_on(const OpenRegion &region) const {
  for (std::size_t face = 0; face < faces.size(); ++face)
    if (!foot_of(region, face, 0) || !foot_of(region, face, 1))
      return false;
  return true;
}

MortarProjection InterfaceFaces::projection_to(const OpenRegion &region) const {
  const ProblemData &problem = region.model().problem;
  // The rule is exact only if it breaks wherever a face ends.
  std::vector<std::set<double>> breaks(region.interface->arcs.size());
  for (std::size_t face = 0; face < faces.size(); ++face)
    for (const int end : {0, 1}) {
      const auto foot = foot_of(region, face, end);
      if (!foot)
        throw InputError("the mesh's interface must lie on the region's, but leaves it at {}.",
                         problem.describe(as_array(arcs->arcs[face].end(end))));
      breaks[foot->arc].insert(foot->place);
    }
  const std::vector<InterfacePoint> points = interface_points(region, breaks, degree);
  std::vector<ShapeValue> values;
  for (std::size_t k = 0; k < points.size(); ++k) {
    const auto foot = arcs->nearest(points[k].position, widest_bulge * longest);
    // Beside a face, the gap is the mapping's error. Beyond its ends, there is no face.
    if (!foot || foot->distance > 2 * typing_error * diameter(problem.box) +
                                      4 * foot->place * (1 - foot->place) * widest_bulge *
                                          arcs->arcs[foot->arc].chord().norm())
      throw InputError("the mesh's interface must cover the region's, but misses {}.",
                       problem.describe(as_array(points[k].position)));
    const Face &face = faces[foot->arc];
    const Matrix<double> own =
        chebyshev_table(Vector<double>::Constant(1, 2 * foot->place - 1), face.shapes.rows())
            .lazyProduct(face.shapes);
    for (Index i = 0; i < own.size(); ++i)
      values.push_back({k, face.unknowns[i], face.dofs[i], own(i)});
  }
  return {region, points, values};
}

} // namespace ultradeal::internal

#include <ultradeal/mesh.h>

#include "charts/cell_polynomials.h"
#include "chebyshev/transform.h"
#include "dealii/host/collective.h"
#include "dealii/host/dof_checks.h"
#include "dealii/host/local_entries.h"
#include "dealii/translation.h"
#include "expression/opaque_function.h"
#include "expression/points.h"

#include <deal.II/hp/fe_values.h>

namespace ultradeal {
namespace {

using namespace internal;

/// A mapping does not tell its degree. A curved one is sampled to the element's, or at least this.
constexpr unsigned int least_mapping_degree = 4;

class ElementField final : public OpaqueFunction {
public:
  ElementField(std::vector<CellPolynomials::Cell> cells, bool has_imaginary_part,
               bool is_continuous)
      : polynomials(std::move(cells)), has_imaginary_part(has_imaginary_part),
        is_continuous(is_continuous) {}

  bool is_complex() const override { return has_imaginary_part; }
  /// Those of a function that jumps would lack its deltas on the faces.
  bool has_derivatives() const override { return is_continuous; }

  Matrix<Complex> values(const Grid &grid, Orders orders) const override {
    return values_at(listed(grid), orders).reshaped(grid[0].size(), grid[1].size());
  }

  Vector<Complex> values_at(const Grid &points, Orders orders) const override {
    if (orders[0] + orders[1] > 1)
      throw InputError("a finite-element function has no second derivative. Write it under a "
                       "divergence with the unknown, or as a source.");
    const std::optional<int> axis =
        orders == Orders{} ? std::nullopt : std::optional(static_cast<int>(orders[1]));
    Vector<Complex> result(points[0].size());
    std::optional<CellPolynomials::Place> place;
    for (Index k = 0; k < result.size(); ++k) {
      if (!(place = polynomials.find({points[0][k], points[1][k]}, place)))
        throw InputError("a finite-element function is needed at ({}, {}), outside its mesh.",
                         points[0][k], points[1][k]);
      result[k] = polynomials.value(*place, axis);
    }
    return result;
  }

private:
  CellPolynomials polynomials;
  bool has_imaginary_part, is_continuous;
};

/// For each of this process's cells: whether it is a triangle, and then x, y, and the function's
/// two parts, each on a Chebyshev grid of n by n points.
std::vector<double> sample_cells(const dealii::hp::MappingCollection<2> &mappings,
                                 const dealii::DoFHandler<2> &dofs, const LocalEntries<2> &entries,
                                 unsigned int component, Index n) {
  const Grid grid = listed({chebyshev_points(n, {0, 1}), chebyshev_points(n, {0, 1})});
  std::vector<dealii::Point<2>> places;
  for (Index q = 0; q < n * n; ++q)
    places.emplace_back(grid[0][q], grid[1][q]);
  dealii::hp::FEValues<2> on_cell(
      mappings, dofs.get_fe_collection(),
      dealii::hp::QCollection<2>(dealii::Quadrature<2>(places, std::vector<double>(n * n, 1))),
      dealii::update_values | dealii::update_quadrature_points);
  std::vector<double> numbers;
  for (const auto &cell : dofs.active_cell_iterators()) {
    if (!cell->is_locally_owned())
      continue;
    on_cell.reinit(cell);
    const dealii::FEValues<2> &values = on_cell.get_present_fe_values();
    numbers.push_back(cell->reference_cell().is_simplex() ? 1 : 0);
    for (const int axis : {0, 1})
      for (const dealii::Point<2> &point : values.get_quadrature_points())
        numbers.push_back(point[axis]);
    for (const bool is_imaginary : {false, true}) {
      const dealii::Vector<double> own = entries.on_cell(cell, is_imaginary);
      for (const unsigned int q : values.quadrature_point_indices())
        numbers.push_back(value_on_cell(values, own, q, component));
    }
  }
  return numbers;
}

/// Without the degrees that are only rounding error, which a straight cell has.
template <typename Scalar>
Matrix<Scalar> polynomial_from(const Matrix<Scalar> &values) {
  return Series<Scalar>{{}, to_coefficients(values)}
      .chopped(4 * epsilon * max_norm(values))
      .coefficients;
}

} // namespace

Expression detail::element_field(const Mappings<2> &mapping, const dealii::DoFHandler<2> &dofs,
                                 const VectorLayout &layout, const EntryReader &entry,
                                 unsigned int component) {
  return translating([&] {
    const LocalEntries<2> entries(dofs, layout, entry);
    if (component >= dofs.get_fe().n_components())
      throw InputError("the finite element has no component {}.", component);
    const Index n = 1 + std::max(dofs.get_fe_collection().max_degree(),
                                 mapping.all.empty() ? 1 : least_mapping_degree);
    const std::vector<double> numbers =
        collective_list(communicator_of(dofs.get_triangulation()),
                        sample_cells(mappings_for(dofs, mapping), dofs, entries, component, n));
    std::vector<CellPolynomials::Cell> cells;
    for (std::size_t k = 0; k < numbers.size(); k += 1 + 4 * n * n) {
      const auto samples = [&](Index block) -> Matrix<double> {
        return Matrix<double>::Map(&numbers[k + 1 + block * n * n], n, n);
      };
      cells.push_back({numbers[k] > 0,
                       {polynomial_from(samples(0)), polynomial_from(samples(1))},
                       polynomial_from<Complex>(samples(2) + Complex(0, 1) * samples(3))});
    }
    bool is_continuous = true;
    for (unsigned int k = 0; k < dofs.get_fe_collection().size(); ++k)
      is_continuous = is_continuous && base_of(dofs.get_fe(k), component).n_dofs_per_vertex() > 0;
    return opaque(
        std::make_shared<ElementField>(std::move(cells), entries.is_complex(), is_continuous));
  });
}

} // namespace ultradeal

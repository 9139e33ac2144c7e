#include "dealii/finite_elements/cell_marking.h"

#include "charts/box_index.h"
#include "dealii/translation.h"
#include "model/patch_values.h"

#include <deal.II/fe/fe_tools.h>
#include <deal.II/fe/mapping_q_cache.h>
#include <deal.II/grid/grid_refinement.h>
#include <deal.II/hp/refinement.h>
#include <deal.II/numerics/error_estimator.h>
#include <deal.II/numerics/smoothness_estimator.h>

namespace ultradeal::internal {
namespace {

/// The cells that hold this share of the indicators' sum are refined.
constexpr double marked_share = 0.7;
/// A cell gets a higher degree if its k-th coefficients fall faster than exp(-k times this).
/// Measured: a lower value is slower at singular corners, and a higher one on smooth solutions.
constexpr float least_decay = 1.25;
/// deal.II names a cell by 30 halvings at most, and a last uniform one may follow.
constexpr int deepest_level = 28;

/// The charts, to two degrees more than the elements have.
template <int Dim>
std::unique_ptr<dealii::Mapping<Dim>> mapping_of(const DomainTriangulation<Dim> &mesh) {
  const Domain &domain = mesh.form.model.domain;
  Index degree = 1;
  for (const Patch &patch : mesh.patches)
    if (domain.is_mapped())
      degree =
          std::max(degree, std::min(patch.size[0] + 1,
                                    std::ranges::max(domain.cells[patch.cell].chart.degrees())));
  if (degree == 1)
    return std::make_unique<dealii::MappingQ<Dim>>(1);
  const dealii::QGaussLobatto<1> rule(degree + 1);
  const Vector<double> nodes =
      Vector<double>::NullaryExpr(degree + 1, [&](Index k) { return 2 * rule.point(k)[0] - 1; });
  const std::vector<unsigned int> order =
      dealii::FETools::hierarchic_to_lexicographic_numbering<Dim>(degree);
  auto mapping = std::make_unique<dealii::MappingQCache<Dim>>(degree);
  mapping->initialize(mesh.cells, [&](const auto &cell) {
    std::vector<dealii::Point<Dim>> points(order.size());
    if (!cell->is_active())
      return points;
    const Patch &patch = mesh.patches[cell->active_cell_index()];
    const Grid list = domain.cells[patch.cell].chart.on(stations_of(patch, {nodes, nodes}));
    for (std::size_t k = 0; k < points.size(); ++k)
      for (int axis = 0; axis < Dim; ++axis)
        points[k][axis] = list[axis][order[k]];
    return points;
  });
  return mapping;
}

/// Kelly's coefficient. It leaves out the faces on interfaces, where the exact gradient jumps too.
template <int Dim>
class FaceWeight final : public dealii::Function<Dim> {
public:
  FaceWeight(const Model &model, const Mesh &patches) {
    std::vector<Box> middles;
    for (std::size_t p = 0; p < patches.size() && model.may_jump; ++p)
      for (int edge = 0; edge < 2 * Dim; ++edge) {
        const Patch &patch = patches[p];
        const Cell &cell = model.domain.cells[patch.cell];
        if (!patch.extents[edge / 2].touches(edge % 2) ||
            !model.domain.is_interface[cell.faces[edge]])
          continue;
        std::array place{patch.extents[0].at(0), patch.extents[1].at(0), patch.extents[2].at(0)};
        place[edge / 2] = Station::at(edge % 2);
        const Coordinates sides = half_widths_of(model.domain, patch);
        const double margin = *std::min_element(sides.begin(), sides.begin() + Dim) / 8;
        const auto [x, y, z] = cell.point_at(place, Dim);
        middles.push_back(
            {{{x - margin, x + margin}, {y - margin, y + margin}, {z - margin, z + margin}}});
      }
    if (!middles.empty())
      interfaces.emplace(middles);
  }

  /// For the points of one face, of which the middle one is its middle.
  void value_list(const std::vector<dealii::Point<Dim>> &points, std::vector<double> &values,
                  unsigned int /*only*/) const override {
    std::ranges::fill(
        values, interfaces && interfaces->find(coordinates_of(points[points.size() / 2])) ? 0 : 1);
  }
  double value(const dealii::Point<Dim> &point, unsigned int only) const override {
    std::vector<double> values(1);
    value_list({point}, values, only);
    return values[0];
  }

private:
  std::optional<BoxIndex> interfaces;
};

} // namespace

template <int Dim>
CellMarking<Dim>::CellMarking(DomainTriangulation<Dim> &mesh, unsigned int highest_degree)
    : mesh(mesh), elements({Family::continuous}, mesh.lowest_degree, highest_degree) {
  if (highest_degree > mesh.lowest_degree)
    legendre.emplace(dealii::SmoothnessEstimator::Legendre::default_fe_series(elements.systems));
}

template <int Dim>
template <typename Scalar>
bool CellMarking<Dim>::refine(const std::vector<FieldPointer<Scalar>> &fields,
                              const Vector<double> &scales) {
  std::vector<NodeValues> parts;
  for (const FieldPointer<Scalar> &field : fields)
    for (unsigned int k = 0; k < field->n_components(); ++k)
      for (int part = 0; part < (is_complex<Scalar> ? 2 : 1); ++part)
        if (mesh.form.families[k] == Family::continuous && scales[k] > 0)
          parts.emplace_back([&, k, part](std::size_t patch, const Grid &nodes) -> Matrix<double> {
            const Matrix<Scalar> own = reference_values(field->series(patch, k), nodes) / scales[k];
            return part == 0 ? Matrix<double>(own.real()) : Matrix<double>(own.imag());
          });
  return refine_for(parts);
}

template <int Dim>
dealii::Vector<double> CellMarking<Dim>::as_vector(const NodeValues &values) const {
  dealii::Vector<double> vector(dofs.n_dofs());
  for (const auto &cell : dofs.active_cell_iterators()) {
    const ElementCell own = elements.describe(cell);
    const Matrix<double> nodal =
        values(cell->active_cell_index(), grid_at({}, own.element->nodes, Dim));
    for (Index k = 0; k < nodal.size(); ++k)
      vector[own.dofs[k]] = nodal(k);
  }
  return vector;
}

template <int Dim>
bool CellMarking<Dim>::refine_for(const std::vector<NodeValues> &parts) {
  dofs.reinit(mesh.cells);
  for (const auto &cell : dofs.active_cell_iterators())
    if (legendre)
      cell->set_active_fe_index(mesh.patches[cell->active_cell_index()].size[0] - 1 -
                                mesh.lowest_degree);
  dofs.distribute_dofs(elements.systems);
  dealii::hp::QCollection<Dim - 1> rules;
  for (unsigned int k = 0; k < elements.systems.size(); ++k)
    rules.push_back(dealii::QGauss<Dim - 1>((mesh.lowest_degree + k + 1) | 1U));
  const std::unique_ptr<dealii::Mapping<Dim>> mapping = mapping_of(mesh);
  const FaceWeight<Dim> weight(mesh.form.model, mesh.patches);
  using Kelly = dealii::KellyErrorEstimator<Dim>;
  typename Kelly::Strategy strategy = Kelly::cell_diameter_over_24; // All that it has in 1D.
  if constexpr (Dim > 1)
    strategy = Kelly::face_diameter_over_twice_max_degree;
  std::vector<dealii::Vector<double>> vectors;
  std::vector<dealii::Vector<float>> errors;
  dealii::Vector<float> total(mesh.patches.size());
  for (const NodeValues &part : parts) {
    Kelly::estimate(*mapping, dofs, rules, {}, vectors.emplace_back(as_vector(part)),
                    errors.emplace_back(total.size()), {}, &weight,
                    dealii::numbers::invalid_unsigned_int, dealii::numbers::invalid_subdomain_id,
                    dealii::numbers::invalid_material_id, strategy);
    for (unsigned int k = 0; k < total.size(); ++k)
      total[k] = std::hypot(total[k], errors.back()[k]);
  }
  for (const auto &cell : mesh.cells.active_cell_iterators())
    if (cell->level() >= deepest_level)
      total[cell->active_cell_index()] = 0;
  if (!(total.l1_norm() > 0) || !std::isfinite(total.l1_norm()))
    return false;
  dealii::GridRefinement::refine_and_coarsen_fixed_fraction(mesh.cells, total, marked_share, 0);
  if (legendre)
    choose_degrees(vectors, errors);
  std::vector<unsigned int> degrees;
  bool has_changed = false;
  for (const auto &cell : dofs.active_cell_iterators()) {
    cell->clear_coarsen_flag();
    degrees.push_back(mesh.lowest_degree + (legendre ? cell->future_fe_index() : 0));
    has_changed =
        has_changed || cell->refine_flag_set() || (legendre && cell->future_fe_index_set());
  }
  mesh.execute_refinement(degrees);
  return has_changed;
}

template <int Dim>
void CellMarking<Dim>::choose_degrees(const std::vector<dealii::Vector<double>> &vectors,
                                      const std::vector<dealii::Vector<float>> &errors) {
  // Each cell follows the part that has its largest error.
  dealii::Vector<float> decays(mesh.patches.size());
  dealii::Vector<float> largest(decays.size());
  for (std::size_t part = 0; part < vectors.size(); ++part) {
    dealii::Vector<float> own;
    dealii::SmoothnessEstimator::Legendre::coefficient_decay(
        *legendre, dofs, vectors[part], own, dealii::VectorTools::Linfty_norm, 100 * epsilon, true);
    for (const auto &cell : mesh.cells.active_cell_iterators())
      if (const unsigned int k = cell->active_cell_index();
          cell->refine_flag_set() && errors[part][k] > largest[k]) {
        largest[k] = errors[part][k];
        decays[k] = own[k];
      }
  }
  dealii::hp::Refinement::p_adaptivity_from_absolute_threshold(dofs, decays, least_decay, 0.F);
  dealii::hp::Refinement::choose_p_over_h(dofs);
  mesh.cells.prepare_coarsening_and_refinement();
  dealii::hp::Refinement::limit_p_level_difference(dofs);
}

template class CellMarking<1>;
template class CellMarking<2>;
template bool CellMarking<1>::refine(const std::vector<FieldPointer<double>> &,
                                     const Vector<double> &);
template bool CellMarking<1>::refine(const std::vector<FieldPointer<Complex>> &,
                                     const Vector<double> &);
template bool CellMarking<2>::refine(const std::vector<FieldPointer<double>> &,
                                     const Vector<double> &);
template bool CellMarking<2>::refine(const std::vector<FieldPointer<Complex>> &,
                                     const Vector<double> &);

template class CellMarking<3>;
template bool CellMarking<3>::refine(const std::vector<FieldPointer<double>> &,
                                     const Vector<double> &);
template bool CellMarking<3>::refine(const std::vector<FieldPointer<Complex>> &,
                                     const Vector<double> &);

} // namespace ultradeal::internal

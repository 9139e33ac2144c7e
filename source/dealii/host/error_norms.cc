#include <ultradeal/mesh.h>

#include "dealii/host/collective.h"
#include "dealii/host/dof_checks.h"
#include "dealii/host/local_entries.h"
#include "dealii/host/reference_accuracy.h"
#include "dealii/host/reference_gradient.h"
#include "dealii/translation.h"

#include <deal.II/base/convergence_table.h>
#include <deal.II/hp/fe_values.h>

namespace ultradeal {
namespace {

using namespace internal;

/// deal.II's own rules on simplices end at four points in each direction, so this one collapses
/// that of the cube.
template <int Dim>
dealii::Quadrature<Dim> rule_on_simplex(unsigned int n_points) {
  const dealii::QGauss<Dim> square(n_points);
  std::vector<dealii::Point<Dim>> points = square.get_points();
  std::vector<double> weights = square.get_weights();
  for (std::size_t q = 0; q < points.size(); ++q) {
    double room = 1;
    for (int axis = 0; axis < Dim; ++axis) {
      weights[q] *= room;
      room -= points[q][axis] *= room;
    }
  }
  return {points, weights};
}

template <int Dim>
dealii::hp::QCollection<Dim> quadratures_for(const dealii::DoFHandler<Dim> &dofs) {
  dealii::hp::QCollection<Dim> quadratures;
  const unsigned int n_points = dofs.get_fe_collection().max_degree() + 3;
  for (unsigned int k = 0; k < dofs.get_fe_collection().size(); ++k)
    if (const auto shape = dofs.get_fe(k).reference_cell(); shape.is_hyper_cube())
      quadratures.push_back(dealii::QGauss<Dim>(n_points));
    else if (shape.is_simplex())
      quadratures.push_back(rule_on_simplex<Dim>(n_points));
    else
      throw InputError("the mesh has wedges or pyramids. Only hexahedra and tetrahedra are taken.");
  return quadratures;
}

/// The errors on one cell: the squares of the two norms, and the largest one with its point.
template <int Dim>
struct CellErrors {
  template <typename Number>
  void add(const dealii::FEValues<Dim> &cell, const std::array<dealii::Vector<double>, 2> &entries,
           unsigned int component, const std::vector<Number> &exact,
           const std::vector<dealii::Tensor<1, Dim, Number>> &slopes) {
    for (const unsigned int q : cell.quadrature_point_indices()) {
      if (!std::isfinite(std::abs(exact[q]) + slopes[q].norm()))
        throw InputError("the reference or its gradient is not finite at ({}).",
                         coordinates_text(cell.quadrature_point(q)));
      Complex error = -exact[q];
      dealii::Tensor<1, Dim, Complex> slope_error = -slopes[q];
      for (unsigned int i = 0; i < entries[0].size(); ++i)
        if (cell.get_fe().get_nonzero_components(i)[component]) {
          const Complex entry(entries[0][i], entries[1][i]);
          error += entry * cell.shape_value_component(i, q, component);
          slope_error += entry * cell.shape_grad_component(i, q, component);
        }
      values += std::norm(error) * cell.JxW(q);
      gradients += slope_error.norm_square() * cell.JxW(q);
      if (std::abs(error) > largest) {
        largest = std::abs(error);
        worst = cell.quadrature_point(q);
      }
    }
  }

  double values = 0, gradients = 0, largest = 0;
  dealii::Point<Dim> worst;
};

/// The reference's component for each of the finite element's that is compared.
std::vector<unsigned int> components_of_reference(const std::vector<unsigned int> &selected,
                                                  unsigned int n_own, unsigned int n_of_element) {
  if (n_own == n_of_element)
    return selected;
  if (n_own != selected.size())
    throw InputError("the function's components do not match the DoFHandler: it has {}, and the "
                     "finite element has {}{}.",
                     n_own, n_of_element,
                     selected.size() < n_of_element
                         ? fmt::format(", of which {} are selected", selected.size())
                         : "");
  std::vector<unsigned int> own(n_own);
  std::iota(own.begin(), own.end(), 0);
  return own;
}

template <int Dim, typename Number>
MeshErrors measure(const dealii::hp::MappingCollection<Dim> &mappings,
                   const dealii::Function<Dim, Number> &reference,
                   const dealii::DoFHandler<Dim> &dofs, const LocalEntries<Dim> &solution,
                   const std::vector<unsigned int> &selected) {
  const dealii::Triangulation<Dim> &mesh = dofs.get_triangulation();
  MPI_Comm communicator = communicator_of(mesh);
  const std::vector<unsigned int> own =
      components_of_reference(selected, reference.n_components, dofs.get_fe().n_components());
  MeshErrors errors;
  errors.l2_by_cell.reinit(mesh.n_active_cells());
  errors.h1_seminorm_by_cell = errors.max_by_cell = errors.l2_by_cell;
  double size = 0;
  dealii::Point<Dim> worst;
  collectively(communicator, [&] {
    const FunctionSampler<Number, Dim> sampler(reference);
    dealii::hp::FEValues<Dim> on_cell(mappings, dofs.get_fe_collection(), quadratures_for(dofs),
                                      dealii::update_values | dealii::update_gradients |
                                          dealii::update_quadrature_points |
                                          dealii::update_JxW_values | dealii::update_jacobians);
    for (const auto &cell : dofs.active_cell_iterators()) {
      if (!cell->is_locally_owned())
        continue;
      on_cell.reinit(cell);
      const dealii::FEValues<Dim> &values = on_cell.get_present_fe_values();
      const auto &points = values.get_quadrature_points();
      const std::array entries{solution.on_cell(cell, false), solution.on_cell(cell, true)};
      CellErrors<Dim> sums;
      for (std::size_t k = 0; k < own.size(); ++k)
        sums.add(values, entries, selected[k], sampler.values(points, own[k]),
                 as_solution(reference) != nullptr ? sampler.gradients(points, own[k])
                                                   : reference_gradients(sampler, own[k], values));
      errors.l2_by_cell[cell->active_cell_index()] = std::sqrt(sums.values);
      errors.h1_seminorm_by_cell[cell->active_cell_index()] = std::sqrt(sums.gradients);
      errors.max_by_cell[cell->active_cell_index()] = sums.largest;
      worst = sums.largest > errors.max ? sums.worst : worst;
      errors.max = std::max(errors.max, sums.largest);
      size += std::reduce(values.get_JxW_values().begin(), values.get_JxW_values().end());
    }
  });
  const auto [x, y, z] = coordinates_of(worst);
  const std::vector<double> peaks = collective_list(communicator, {errors.max, x, y, z});
  std::size_t highest = 0;
  for (std::size_t k = 0; k < peaks.size(); k += 4)
    highest = peaks[k] > peaks[highest] ? k : highest;
  errors.max = peaks[highest];
  errors.l2 = std::sqrt(collective_sum(communicator, errors.l2_by_cell.norm_sqr()));
  errors.h1_seminorm =
      std::sqrt(collective_sum(communicator, errors.h1_seminorm_by_cell.norm_sqr()));
  errors.h1 = std::hypot(errors.l2, errors.h1_seminorm);
  errors.n_cells = mesh.n_global_active_cells();
  errors.n_dofs = dofs.n_dofs();
  errors.warnings = doubts_about(reference, own, errors, collective_sum(communicator, size),
                                 {peaks[highest + 1], peaks[highest + 2], peaks[highest + 3]});
  return errors;
}

} // namespace

template <int Dim, typename Number>
MeshErrors detail::errors(const Mappings<Dim> &mapping,
                          const dealii::Function<Dim, Number> &reference,
                          const dealii::DoFHandler<Dim> &dofs, const VectorLayout &layout,
                          const EntryReader &entry, const dealii::ComponentMask &components) {
  return translating([&] {
    const LocalEntries<Dim> solution(dofs, layout, entry);
    return measure(mappings_for(dofs, mapping), reference, dofs, solution,
                   selected_components(dofs, components));
  });
}

// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a type.
#define ULTRADEAL_INSTANTIATE(Dim, Number)                                                         \
  template MeshErrors detail::errors(const Mappings<Dim> &, const dealii::Function<Dim, Number> &, \
                                     const dealii::DoFHandler<Dim> &, const VectorLayout &,        \
                                     const EntryReader &, const dealii::ComponentMask &);
// NOLINTEND(bugprone-macro-parentheses)
ULTRADEAL_INSTANTIATE(1, double)
ULTRADEAL_INSTANTIATE(2, double)
ULTRADEAL_INSTANTIATE(1, std::complex<double>)
ULTRADEAL_INSTANTIATE(2, std::complex<double>)
ULTRADEAL_INSTANTIATE(3, double)
ULTRADEAL_INSTANTIATE(3, std::complex<double>)
#undef ULTRADEAL_INSTANTIATE

void MeshErrors::add_to(dealii::ConvergenceTable &table) const {
  table.add_value("cells", static_cast<unsigned long long>(n_cells));
  table.add_value("dofs", static_cast<unsigned long long>(n_dofs));
  for (const auto &[key, value] :
       {std::pair("L2", l2), std::pair("H1", h1), std::pair("Linfty", max)}) {
    table.add_value(key, value);
    table.set_scientific(key, true);
    table.set_precision(key, 3);
  }
}

template <typename Number, int Dim>
std::shared_ptr<const dealii::Function<Dim, Number>>
detail::reference_on(const dealii::DoFHandler<Dim> &dofs, const Problem &problem,
                     const SpectralOptions &options) {
  std::shared_ptr<const dealii::Function<Dim, Number>> reference;
  collectively(dofs.has_active_dofs() ? communicator(dofs) : MPI_COMM_SELF, [&] {
    if constexpr (is_complex<Number>)
      reference = std::make_shared<const decltype(ultradeal::solve<Dim, Number>(problem))>(
          ultradeal::solve<Dim, Number>(problem, options));
    else if constexpr (Dim == 3)
      reference = reference_solution_in_box(problem, options);
    else
      reference = reference_solution(problem, options);
  });
  return reference;
}

template std::shared_ptr<const dealii::Function<2, double>>
detail::reference_on(const dealii::DoFHandler<2> &, const Problem &, const SpectralOptions &);
template std::shared_ptr<const dealii::Function<2, Complex>>
detail::reference_on(const dealii::DoFHandler<2> &, const Problem &, const SpectralOptions &);
template std::shared_ptr<const dealii::Function<3, double>>
detail::reference_on(const dealii::DoFHandler<3> &, const Problem &, const SpectralOptions &);
template std::shared_ptr<const dealii::Function<3, Complex>>
detail::reference_on(const dealii::DoFHandler<3> &, const Problem &, const SpectralOptions &);

} // namespace ultradeal

#include <ultradeal/mesh.h>

#include "dealii/host/collective.h"
#include "dealii/host/dof_checks.h"
#include "dealii/host/reference_gradient.h"
#include "dealii/translation.h"

#include <deal.II/hp/fe_values.h>
#include <deal.II/lac/trilinos_vector.h>

namespace ultradeal {
namespace {

using namespace internal;

/// The most points in each direction that deal.II's Gauss rules on triangles have.
constexpr unsigned int most_simplex_points = 4;

template <int Dim>
dealii::hp::QCollection<Dim> quadratures_for(const dealii::DoFHandler<Dim> &dofs) {
  dealii::hp::QCollection<Dim> quadratures;
  const unsigned int n_points = dofs.get_fe_collection().max_degree() + 3;
  for (unsigned int k = 0; k < dofs.get_fe_collection().size(); ++k)
    if (!dofs.get_fe(k).reference_cell().is_hyper_cube())
      quadratures.push_back(dealii::QGaussSimplex<Dim>(std::min(n_points, most_simplex_points)));
    else
      quadratures.push_back(dealii::QGauss<Dim>(n_points));
  return quadratures;
}

template <int Dim>
std::string coordinates_text(const dealii::Point<Dim> &point) {
  std::string text;
  for (int axis = 0; axis < Dim; ++axis)
    text += fmt::format("{}{}", axis > 0 ? ", " : "", point[axis]);
  return text;
}

/// Sums over this process's cells.
struct ErrorSums {
  double values = 0, gradients = 0, largest = 0;

  template <int Dim, typename VectorType>
  void add(const dealii::FEValues<Dim> &cell, const FunctionSampler<double, Dim> &reference,
           const VectorType &solution) {
    const unsigned int n_components = reference.function.n_components;
    std::vector fe_values(cell.n_quadrature_points, dealii::Vector<double>(n_components));
    std::vector fe_gradients(cell.n_quadrature_points,
                             std::vector<dealii::Tensor<1, Dim>>(n_components));
    cell.get_function_values(solution, fe_values);
    cell.get_function_gradients(solution, fe_gradients);
    for (unsigned int component = 0; component < n_components; ++component) {
      const auto exact = reference.values(cell.get_quadrature_points(), component);
      const auto slopes = reference_gradients(reference, component, cell);
      for (const unsigned int q : cell.quadrature_point_indices()) {
        if (!std::isfinite(exact[q] + slopes[q].norm()))
          throw InputError("the reference or its gradient is not finite at ({}).",
                           coordinates_text(cell.quadrature_point(q)));
        const double error = fe_values[q][component] - exact[q];
        values += error * error * cell.JxW(q);
        gradients += (fe_gradients[q][component] - slopes[q]).norm_square() * cell.JxW(q);
        largest = std::max(largest, std::abs(error));
      }
    }
  }
};

template <int Dim, typename VectorType>
ErrorNorms measure(const dealii::hp::MappingCollection<Dim> &mappings,
                   const dealii::Function<Dim> &reference, const dealii::DoFHandler<Dim> &dofs,
                   const VectorType &solution) {
  MPI_Comm communicator = communicator_of(dofs.get_triangulation());
  ErrorSums sums;
  collectively(communicator, [&] {
    check_components(dofs, reference.n_components);
    const FunctionSampler<double, Dim> sampler(reference);
    dealii::hp::FEValues<Dim> on_cell(mappings, dofs.get_fe_collection(), quadratures_for(dofs),
                                      dealii::update_values | dealii::update_gradients |
                                          dealii::update_quadrature_points |
                                          dealii::update_JxW_values | dealii::update_jacobians);
    for (const auto &cell : dofs.active_cell_iterators())
      if (cell->is_locally_owned()) {
        on_cell.reinit(cell);
        sums.add(on_cell.get_present_fe_values(), sampler, solution);
      }
  });
  const double values = collective_sum(communicator, sums.values);
  return {std::sqrt(values), std::sqrt(values + collective_sum(communicator, sums.gradients)),
          collective_max(communicator, sums.largest)};
}

} // namespace

template <int Dim>
ErrorNorms detail::errors(const dealii::Mapping<Dim> *mapping,
                          const dealii::Function<Dim> &reference,
                          const dealii::DoFHandler<Dim> &dofs, const VectorLayout &layout,
                          const std::function<double(dealii::types::global_dof_index)> &entry) {
  return translating([&] {
    check_vector_of(dofs, layout);
    MPI_Comm communicator = communicator_of(dofs.get_triangulation());
    const auto fill = [&](auto &vector) {
      collectively(communicator, [&] {
        auto place = vector.begin();
        for (const dealii::types::global_dof_index index : dofs.locally_owned_dofs())
          if (!std::isfinite(*place++ = entry(index)))
            throw InputError("entry {} of the finite-element solution is not finite.", index);
      });
    };
    if (communicator == MPI_COMM_SELF) {
      dealii::Vector<double> solution(dofs.n_dofs());
      fill(solution);
      return measure(mappings_for(dofs, mapping), reference, dofs, solution);
    }
    // The program's own ghost entries may be missing or out of date.
    dealii::TrilinosWrappers::MPI::Vector owned(dofs.locally_owned_dofs(), communicator);
    fill(owned);
    dealii::TrilinosWrappers::MPI::Vector solution(
        dofs.locally_owned_dofs(), dealii::DoFTools::extract_locally_relevant_dofs(dofs),
        communicator);
    solution = owned;
    return measure(mappings_for(dofs, mapping), reference, dofs, solution);
  });
}

template ErrorNorms detail::errors(const dealii::Mapping<1> *, const dealii::Function<1> &,
                                   const dealii::DoFHandler<1> &, const VectorLayout &,
                                   const std::function<double(dealii::types::global_dof_index)> &);
template ErrorNorms detail::errors(const dealii::Mapping<2> *, const dealii::Function<2> &,
                                   const dealii::DoFHandler<2> &, const VectorLayout &,
                                   const std::function<double(dealii::types::global_dof_index)> &);

std::shared_ptr<const dealii::Function<2>> detail::reference_on(const dealii::DoFHandler<2> &dofs,
                                                                const Problem &problem,
                                                                const SpectralOptions &options) {
  std::shared_ptr<const dealii::Function<2>> reference;
  collectively(dofs.has_active_dofs() ? communicator(dofs) : MPI_COMM_SELF,
               [&] { reference = reference_solution(problem, options); });
  return reference;
}

} // namespace ultradeal

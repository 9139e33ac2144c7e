#include <ultradeal/mesh.h>

#include "dealii/finite_elements/constraints.h"
#include "dealii/host/collective.h"
#include "dealii/host/dof_checks.h"
#include "dealii/host/function_sampler.h"
#include "dealii/translation.h"

#include <deal.II/lac/trilinos_vector.h>

namespace ultradeal {
namespace {

using namespace internal;

/// The real or the imaginary part of a function, in every form that deal.II may ask for. It keeps
/// a fault for later, since other processes would wait for one that left in mid-interpolation.
template <int Dim, typename Number>
class RealPart final : public dealii::Function<Dim> {
public:
  using Points = std::vector<dealii::Point<Dim>>;

  RealPart(const FunctionSampler<Number, Dim> &sampler, bool is_imaginary)
      : dealii::Function<Dim>(sampler.function.n_components), sampler(sampler),
        is_imaginary(is_imaginary) {}

  double value(const dealii::Point<Dim> &p, unsigned int component) const override {
    return sample({p}, component)[0];
  }
  void value_list(const Points &points, std::vector<double> &values,
                  unsigned int component) const override {
    values = sample(points, component);
  }
  void vector_value_list(const Points &points,
                         std::vector<dealii::Vector<double>> &values) const override {
    for (unsigned int component = 0; component < this->n_components; ++component)
      for (std::size_t p = 0; const double value : sample(points, component))
        values[p++][component] = value;
  }

  void throw_fault() const {
    if (fault)
      std::rethrow_exception(fault);
  }

private:
  std::vector<double> sample(const Points &points, unsigned int component) const {
    std::vector<double> parts(points.size());
    if (fault)
      return parts;
    try {
      for (std::size_t p = 0; const Number value : sampler.values(points, component)) {
        if (!std::isfinite(std::abs(value)))
          throw InputError("the function is not finite at ({}).", coordinates_text(points[p]));
        parts[p++] = is_imaginary ? std::imag(value) : std::real(value);
      }
    } catch (...) {
      fault = std::current_exception();
    }
    return parts;
  }

  const FunctionSampler<Number, Dim> &sampler;
  bool is_imaginary;
  mutable std::exception_ptr fault;
};

/// The interpolant's entries that this process owns.
template <int Dim>
std::vector<double> interpolate_real(const dealii::hp::MappingCollection<Dim> &mappings,
                                     const dealii::DoFHandler<Dim> &dofs,
                                     const dealii::Function<Dim> &function) {
  dealii::AffineConstraints<double> hanging = hanging_node_constraints(dofs);
  hanging.close();
  const auto fill = [&](auto vector) {
    dealii::VectorTools::interpolate(mappings, dofs, function, vector);
    hanging.distribute(vector);
    return std::vector<double>(vector.begin(), vector.end());
  };
  MPI_Comm communicator = communicator_of(dofs.get_triangulation());
  return communicator == MPI_COMM_SELF
             ? fill(dealii::Vector<double>(dofs.n_dofs()))
             : fill(dealii::TrilinosWrappers::MPI::Vector(dofs.locally_owned_dofs(), communicator));
}

template <int Dim>
void check_support_points(const dealii::DoFHandler<Dim> &dofs) {
  for (unsigned int k = 0; k < dofs.get_fe_collection().size(); ++k)
    if (const auto &element = dofs.get_fe(k);
        element.n_dofs_per_cell() > 0 && !element.has_generalized_support_points())
      throw InputError("{} has no points to interpolate at. Use VectorTools::project.",
                       element.get_name());
}

} // namespace

template <int Dim, typename Number>
std::vector<Number>
detail::interpolant(const Mappings<Dim> &mapping, const dealii::DoFHandler<Dim> &dofs,
                    const dealii::Function<Dim, Number> &function, const VectorLayout &layout) {
  return translating([&] {
    check_vector_of(dofs, layout);
    check_components(dofs, function.n_components);
    check_support_points(dofs);
    MPI_Comm communicator = communicator_of(dofs.get_triangulation());
    collectively(communicator, [&] {
      if (layout.owned && layout.owned->n_elements() != dofs.n_locally_owned_dofs())
        throw InputError("a distributed mesh needs a distributed vector.");
    });
    const FunctionSampler<Number, Dim> sampler(function);
    const auto part = [&](bool is_imaginary) {
      const RealPart<Dim, Number> real(sampler, is_imaginary);
      std::vector<double> entries = interpolate_real<Dim>(mappings_for(dofs, mapping), dofs, real);
      collectively(communicator, [&] { real.throw_fault(); });
      return entries;
    };
    const std::vector<double> real = part(false);
    std::vector<Number> entries(real.begin(), real.end());
    if constexpr (!std::is_floating_point_v<Number>)
      for (std::size_t k = 0; const double imaginary : part(true))
        entries[k++].imag(imaginary);
    return entries;
  });
}

template <int Dim>
MPI_Comm detail::communicator(const dealii::DoFHandler<Dim> &dofs) {
  return communicator_of(dofs.get_triangulation());
}

// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a type.
#define ULTRADEAL_INSTANTIATE(Dim, Number)                                                         \
  template std::vector<Number> detail::interpolant(                                                \
      const Mappings<Dim> &, const dealii::DoFHandler<Dim> &,                                      \
      const dealii::Function<Dim, Number> &, const VectorLayout &);
// NOLINTEND(bugprone-macro-parentheses)
ULTRADEAL_INSTANTIATE(2, float)
ULTRADEAL_INSTANTIATE(3, float)
ULTRADEAL_INSTANTIATE(2, double)
ULTRADEAL_INSTANTIATE(3, double)
ULTRADEAL_INSTANTIATE(2, std::complex<float>)
ULTRADEAL_INSTANTIATE(3, std::complex<float>)
ULTRADEAL_INSTANTIATE(2, std::complex<double>)
ULTRADEAL_INSTANTIATE(3, std::complex<double>)
#undef ULTRADEAL_INSTANTIATE
template MPI_Comm detail::communicator(const dealii::DoFHandler<2> &);
template MPI_Comm detail::communicator(const dealii::DoFHandler<3> &);

} // namespace ultradeal

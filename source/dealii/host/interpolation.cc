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
template <typename Number>
class RealPart final : public dealii::Function<2> {
public:
  using Points = std::vector<dealii::Point<2>>;

  RealPart(const FunctionSampler<Number> &sampler, bool is_imaginary)
      : Function(sampler.function.n_components), sampler(sampler), is_imaginary(is_imaginary) {}

  double value(const dealii::Point<2> &p, unsigned int component) const override {
    return sample({p}, component)[0];
  }
  void value_list(const Points &points, std::vector<double> &values,
                  unsigned int component) const override {
    values = sample(points, component);
  }
  void vector_value_list(const Points &points,
                         std::vector<dealii::Vector<double>> &values) const override {
    for (unsigned int component = 0; component < n_components; ++component)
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
          throw InputError("the function is not finite at ({}, {}).", points[p][0], points[p][1]);
        parts[p++] = is_imaginary ? std::imag(value) : std::real(value);
      }
    } catch (...) {
      fault = std::current_exception();
    }
    return parts;
  }

  const FunctionSampler<Number> &sampler;
  bool is_imaginary;
  mutable std::exception_ptr fault;
};

/// The interpolant's entries that this process owns.
std::vector<double> interpolate_real(const dealii::hp::MappingCollection<2> &mappings,
                                     const dealii::DoFHandler<2> &dofs,
                                     const dealii::Function<2> &function) {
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

void check_support_points(const dealii::DoFHandler<2> &dofs) {
  for (unsigned int k = 0; k < dofs.get_fe_collection().size(); ++k)
    if (const auto &element = dofs.get_fe(k);
        element.n_dofs_per_cell() > 0 && !element.has_generalized_support_points())
      throw InputError("{} has no points to interpolate at. Use VectorTools::project.",
                       element.get_name());
}

} // namespace

template <typename Number>
std::vector<Number>
detail::interpolant(const Mappings<2> &mapping, const dealii::DoFHandler<2> &dofs,
                    const dealii::Function<2, Number> &function, const VectorLayout &layout) {
  return translating([&] {
    check_vector_of(dofs, layout);
    check_components(dofs, function.n_components);
    check_support_points(dofs);
    MPI_Comm communicator = communicator_of(dofs.get_triangulation());
    collectively(communicator, [&] {
      if (layout.owned && layout.owned->n_elements() != dofs.n_locally_owned_dofs())
        throw InputError("a distributed mesh needs a distributed vector.");
    });
    const FunctionSampler<Number> sampler(function);
    const auto part = [&](bool is_imaginary) {
      const RealPart<Number> real(sampler, is_imaginary);
      std::vector<double> entries = interpolate_real(mappings_for(dofs, mapping), dofs, real);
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

MPI_Comm detail::communicator(const dealii::DoFHandler<2> &dofs) {
  return communicator_of(dofs.get_triangulation());
}

// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a type.
#define ULTRADEAL_INSTANTIATE(Number)                                                              \
  template std::vector<Number> detail::interpolant(                                                \
      const Mappings<2> &, const dealii::DoFHandler<2> &, const dealii::Function<2, Number> &,     \
      const VectorLayout &);
// NOLINTEND(bugprone-macro-parentheses)
ULTRADEAL_INSTANTIATE(float)
ULTRADEAL_INSTANTIATE(double)
ULTRADEAL_INSTANTIATE(std::complex<float>)
ULTRADEAL_INSTANTIATE(std::complex<double>)
#undef ULTRADEAL_INSTANTIATE

} // namespace ultradeal

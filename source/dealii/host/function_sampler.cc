#include "dealii/host/function_sampler.h"

#include "expression/input_error.h"

#include <bit>

namespace ultradeal::internal {
namespace {

/// The code that a virtual member runs for an object. C++ has no way to ask, but in the Itanium
/// ABI of GCC and Clang the member's pointer holds its offset in the virtual table (plus 1, except
/// on ARM).
template <typename Function, typename Member>
const void *code_of(const Function &function, Member member) {
  const std::size_t offset = std::bit_cast<std::array<std::size_t, 2>>(member)[0];
  const auto *table = *reinterpret_cast<const void *const *const *>(&function);
  return table[offset / sizeof(void *)];
}

template <typename Number, int Dim, typename... Members>
bool overrides_any(const dealii::Function<Dim, Number> &function, Members... members) {
  const struct : dealii::Function<Dim, Number> {
  } plain{};
  const dealii::Function<Dim, Number> &base = plain;
  return ((code_of(function, members) != code_of(base, members)) || ...);
}

} // namespace

template <typename Number, int Dim>
FunctionSampler<Number, Dim>::FunctionSampler(const dealii::Function<Dim, Number> &function)
    : function(function) {
  using Function = dealii::Function<Dim, Number>;
  has_scalar_value = overrides_any(function, &Function::value, &Function::value_list);
  has_vector_value = overrides_any(function, &Function::vector_value, &Function::vector_value_list);
  has_scalar_gradient = overrides_any(function, &Function::gradient, &Function::gradient_list);
  has_vector_gradient =
      overrides_any(function, &Function::vector_gradient, &Function::vector_gradient_list);
  if (!has_scalar_value && !has_vector_value)
    throw InputError("the dealii::Function overrides none of value, value_list, vector_value and "
                     "vector_value_list. Check that its member is const and marked override.");
}

template <typename Number, int Dim>
std::vector<Number> FunctionSampler<Number, Dim>::values(const Points &points,
                                                         unsigned int component) const {
  std::vector<Number> values(points.size());
  if (has_scalar_value)
    function.value_list(points, values, component);
  // The scalar form may be that of a base class such as ZeroFunction.
  if (has_vector_value && std::ranges::count(values, Number(0)) == std::ssize(values)) {
    std::vector vectors(points.size(), dealii::Vector<Number>(function.n_components));
    function.vector_value_list(points, vectors);
    std::ranges::transform(vectors, values.begin(),
                           [&](const auto &vector) { return vector[component]; });
  }
  return values;
}

template <typename Number, int Dim>
auto FunctionSampler<Number, Dim>::gradients(const Points &points, unsigned int component) const
    -> std::vector<Gradient> {
  std::vector<Gradient> gradients(points.size());
  if (has_scalar_gradient) {
    function.gradient_list(points, gradients, component);
    return gradients;
  }
  std::vector vectors(points.size(), std::vector<Gradient>(function.n_components));
  function.vector_gradient_list(points, vectors);
  std::ranges::transform(vectors, gradients.begin(),
                         [&](const auto &vector) { return vector[component]; });
  return gradients;
}

template class FunctionSampler<double, 1>;
template class FunctionSampler<std::complex<double>, 1>;
template class FunctionSampler<float>;
template class FunctionSampler<double>;
template class FunctionSampler<std::complex<float>>;
template class FunctionSampler<std::complex<double>>;

template class FunctionSampler<float, 3>;
template class FunctionSampler<double, 3>;
template class FunctionSampler<std::complex<float>, 3>;
template class FunctionSampler<std::complex<double>, 3>;

} // namespace ultradeal::internal

#pragma once

#include <deal.II/base/function.h>
#include <deal.II/lac/vector.h>

namespace ultradeal::internal {

/// Evaluates a program's function through the members that its class overrides. The others return
/// zero in deal.II's release mode, and abort in its debug mode.
template <typename Number>
class FunctionSampler {
public:
  using Points = std::vector<dealii::Point<2>>;
  using Gradient = dealii::Tensor<1, 2, Number>;

  /// Throws if the function has no way to give its values.
  explicit FunctionSampler(const dealii::Function<2, Number> &function);

  std::vector<Number> values(const Points &points, unsigned int component) const;

  bool has_gradient() const { return has_scalar_gradient || has_vector_gradient; }
  std::vector<Gradient> gradients(const Points &points, unsigned int component) const;

  const dealii::Function<2, Number> &function;

private:
  bool has_scalar_value, has_vector_value, has_scalar_gradient, has_vector_gradient;
};

} // namespace ultradeal::internal

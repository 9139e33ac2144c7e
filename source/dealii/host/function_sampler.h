#pragma once

#include <deal.II/base/function.h>
#include <deal.II/lac/vector.h>

namespace ultradeal::internal {

/// Evaluates a program's function through the members that its class overrides. The others return
/// zero in deal.II's release mode, and abort in its debug mode.
template <typename Number, int Dim = 2>
class FunctionSampler {
public:
  using Points = std::vector<dealii::Point<Dim>>;
  using Gradient = dealii::Tensor<1, Dim, Number>;

  /// Throws if the function has no way to give its values.
  explicit FunctionSampler(const dealii::Function<Dim, Number> &function);

  std::vector<Number> values(const Points &points, unsigned int component) const;

  bool has_gradient() const { return has_scalar_gradient || has_vector_gradient; }
  std::vector<Gradient> gradients(const Points &points, unsigned int component) const;

  const dealii::Function<Dim, Number> &function;

private:
  bool has_scalar_value, has_vector_value, has_scalar_gradient, has_vector_gradient;
};

} // namespace ultradeal::internal

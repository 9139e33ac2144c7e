#include <ultradeal/as_expression.h>

#include <ultradeal/solution.h>
#include <ultradeal/solve.h>

#include "dealii/host/function_sampler.h"
#include "dealii/host/observer.h"
#include "dealii/solution_data.h"
#include "dealii/translation.h"
#include "expression/input_error.h"
#include "expression/opaque_function.h"

namespace ultradeal {

namespace {

using internal::Index;

template <int Dim, typename Number>
class Adapter final : public internal::OpaqueFunction {
public:
  using Function = dealii::Function<Dim, Number>;

  Adapter(const Function &function, std::shared_ptr<const Function> owner, unsigned int component)
      : sampler(function), owner(std::move(owner)), observer(function), component(component) {}

  bool is_complex() const override { return internal::is_complex<Number>; }
  bool has_derivatives() const override { return false; }

  internal::Matrix<internal::Complex> values(const internal::Grid &grid,
                                             internal::Orders orders) const override {
    internal::Matrix<internal::Complex> result(grid[0].size(), grid[1].size());
    for (Index j = 0; j < result.cols(); ++j)
      result.col(j) =
          values_at({grid[0], grid[1].segment(j, 1).replicate(result.rows(), 1)}, orders);
    return result;
  }

  internal::Vector<internal::Complex> values_at(const internal::Grid &coordinates,
                                                internal::Orders /*none*/) const override {
    const std::lock_guard lock(mutex);
    if (!observer.is_alive())
      throw internal::InputError(
          "a dealii::Function given to as_expression has been destroyed. Keep it "
          "alive, or hand it over with std::move or a std::shared_ptr.");
    std::vector<dealii::Point<Dim>> points(coordinates[0].size());
    for (Index k = 0; k < coordinates[0].size(); ++k)
      for (int axis = 0; axis < Dim; ++axis)
        points[k][axis] = coordinates[axis][k];
    internal::Vector<internal::Complex> result(points.size());
    std::ranges::copy(sampler.values(points, component), result.begin());
    return result;
  }

private:
  internal::FunctionSampler<Number, Dim> sampler;
  std::shared_ptr<const Function> owner;
  internal::Observer observer;
  unsigned int component;
  /// Solvers in separate threads may share the expression.
  mutable std::mutex mutex;
};

template <int Dim, typename Number>
Expression adapt(const dealii::Function<Dim, Number> *function,
                 std::type_identity_t<std::shared_ptr<const dealii::Function<Dim, Number>>> owner,
                 unsigned int component) {
  if (function == nullptr)
    throw ExcInvalidInput("as_expression was given a null pointer.");
  if (component >= function->n_components)
    throw ExcInvalidInput(fmt::format("the function has no component {}.", component));
  if (const auto *solution = dynamic_cast<const Solution<Number> *>(function))
    return internal::field_expression(solution->data().field, component);
  if (const auto *solution = dynamic_cast<const IntervalSolution<Number> *>(function))
    return internal::field_expression(solution->in_plane().data().field, component);
  return internal::translating([&] {
    return internal::opaque(std::make_shared<Adapter<Dim, Number>>(*function, owner, component));
  });
}

/// The entries of a tensor that the program owns, as the components of a function.
template <int Rank>
class TensorEntries final : public dealii::Function<2> {
public:
  explicit TensorEntries(const dealii::TensorFunction<Rank, 2> &function)
      : dealii::Function<2>(2 * Rank), function(function), observer(function) {}

  double value(const dealii::Point<2> &p, unsigned int component) const override {
    const std::lock_guard lock(mutex);
    if (!observer.is_alive())
      throw internal::InputError(
          "a dealii::TensorFunction given to as_expression has been destroyed. Keep it alive.");
    return function.value(p)[dealii::Tensor<Rank, 2>::unrolled_to_component_indices(component)];
  }

private:
  const dealii::TensorFunction<Rank, 2> &function;
  internal::Observer observer;
  mutable std::mutex mutex;
};

VectorExpression two_components(const std::shared_ptr<const dealii::Function<2>> &function,
                                unsigned int first) {
  return {{as_expression(function, first), as_expression(function, first + 1)}};
}

} // namespace

VectorExpression as_expression(const dealii::TensorFunction<1, 2> &function) {
  return two_components(std::make_shared<const TensorEntries<1>>(function), 0);
}

TensorExpression as_expression(const dealii::TensorFunction<2, 2> &function) {
  const auto entries = std::make_shared<const TensorEntries<2>>(function);
  return {two_components(entries, 0), two_components(entries, 2)};
}

Expression as_expression(const dealii::Function<2, double> &function, unsigned int component) {
  return adapt(&function, nullptr, component);
}

Expression as_expression(const dealii::Function<2, std::complex<double>> &function,
                         unsigned int component) {
  return adapt(&function, nullptr, component);
}

Expression as_expression(std::shared_ptr<const dealii::Function<2, double>> function,
                         unsigned int component) {
  const auto *address = function.get();
  return adapt(address, std::move(function), component);
}

Expression as_expression(std::shared_ptr<const dealii::Function<2, std::complex<double>>> function,
                         unsigned int component) {
  const auto *address = function.get();
  return adapt(address, std::move(function), component);
}

Expression as_expression(const dealii::Function<1, double> &function, unsigned int component) {
  return adapt(&function, nullptr, component);
}

Expression as_expression(const dealii::Function<1, std::complex<double>> &function,
                         unsigned int component) {
  return adapt(&function, nullptr, component);
}

Expression as_expression(std::shared_ptr<const dealii::Function<1, double>> function,
                         unsigned int component) {
  const auto *address = function.get();
  return adapt(address, std::move(function), component);
}

Expression as_expression(std::shared_ptr<const dealii::Function<1, std::complex<double>>> function,
                         unsigned int component) {
  const auto *address = function.get();
  return adapt(address, std::move(function), component);
}

} // namespace ultradeal

#include <ultradeal/as_expression.h>

#include <ultradeal/solution.h>

#include "dealii/solution_data.h"
#include "expression/input_error.h"
#include "expression/opaque_function.h"

#include <deal.II/lac/vector.h>

#if DEAL_II_VERSION_GTE(9, 7, 0)
#include <deal.II/base/observer_pointer.h>
#endif

namespace ultradeal {

namespace {

using internal::Index;

/// Watches a function that belongs to the caller.
template <typename Number>
class Observer {
public:
#if DEAL_II_VERSION_GTE(9, 7, 0)
  // Subscriptions are private here, so only deal.II's debug mode notices a destroyed function.
  explicit Observer(const dealii::Function<2, Number> &function) : function(&function) {}
  bool is_alive() const {
    return true;
  }

private:
  dealii::ObserverPointer<const dealii::Function<2, Number>> function;
#else
  explicit Observer(const dealii::Function<2, Number> &function) : function(function) {
    function.subscribe(&alive, "ultradeal");
  }
  Observer(const Observer &) = delete;
  Observer &operator=(const Observer &) = delete;
  ~Observer() {
    if (alive)
      function.unsubscribe(&alive, "ultradeal");
  }
  bool is_alive() const {
    return alive;
  }

private:
  const dealii::Function<2, Number> &function;
  std::atomic<bool> alive = true;
#endif
};

template <typename Number>
class Adapter final : public internal::OpaqueFunction {
public:
  using Function = dealii::Function<2, Number>;

  Adapter(const Function &function, std::shared_ptr<const Function> owner, unsigned int component)
      : function(function), owner(std::move(owner)), observer(function), component(component) {}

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
    std::vector<dealii::Point<2>> points;
    for (Index k = 0; k < coordinates[0].size(); ++k)
      points.emplace_back(coordinates[0][k], coordinates[1][k]);
    internal::Vector<internal::Complex> result(points.size());
    std::ranges::copy(sample(points), result.begin());
    return result;
  }

private:
  std::vector<Number> sample(const std::vector<dealii::Point<2>> &points) const {
    std::vector<Number> values(points.size());
    function.value_list(points, values, component);
    // A function that overrides only the vector forms inherits a value() that returns 0.
    if (std::ranges::all_of(values, [](const Number &value) { return value == Number(0); })) {
      std::vector<dealii::Vector<Number>> vectors(points.size(),
                                                  dealii::Vector<Number>(function.n_components));
      function.vector_value_list(points, vectors);
      std::ranges::transform(vectors, values.begin(),
                             [&](const auto &vector) { return vector[component]; });
    }
    return values;
  }

  const Function &function;
  std::shared_ptr<const Function> owner;
  Observer<Number> observer;
  unsigned int component;
  /// Solvers in separate threads may share the expression.
  mutable std::mutex mutex;
};

template <typename Number>
Expression adapt(const dealii::Function<2, Number> *function,
                 std::shared_ptr<const dealii::Function<2, Number>> owner, unsigned int component) {
  if (function == nullptr)
    throw ExcInvalidInput("as_expression was given a null pointer.");
  if (component >= function->n_components)
    throw ExcInvalidInput(fmt::format("the function has no component {}.", component));
  if (const auto *solution = dynamic_cast<const Solution<Number> *>(function))
    return internal::field_expression(solution->data().field, component);
  return internal::opaque(
      std::make_shared<Adapter<Number>>(*function, std::move(owner), component));
}

} // namespace

Expression as_expression(const dealii::Function<2, double> &function, unsigned int component) {
  return adapt<double>(&function, nullptr, component);
}

Expression as_expression(const dealii::Function<2, std::complex<double>> &function,
                         unsigned int component) {
  return adapt<internal::Complex>(&function, nullptr, component);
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

} // namespace ultradeal

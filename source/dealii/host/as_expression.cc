#include <ultradeal/as_expression.h>

#include <ultradeal/solution.h>
#include <ultradeal/solve.h>

#include "dealii/host/function_sampler.h"
#include "dealii/host/observer.h"
#include "dealii/host/reference_accuracy.h"
#include "dealii/solution_data.h"
#include "dealii/translation.h"
#include "expression/input_error.h"
#include "expression/opaque_function.h"

namespace ultradeal {

namespace {

using internal::Index;

/// Sets the time of a program's function, if one is given, and in the end puts its own back.
class BorrowedClock {
public:
  BorrowedClock(const dealii::FunctionTime<double> &function, std::optional<double> time)
      // NOLINTNEXTLINE(cppcoreguidelines-pro-type-const-cast): deal.II has no other way to ask.
      : function(const_cast<dealii::FunctionTime<double> &>(function)) {
    if (!time)
      return;
    // Each component has an expression of its own, and they share the clock.
    static std::recursive_mutex clocks;
    lock = std::unique_lock(clocks);
    own = function.get_time();
    this->function.set_time(*time);
  }
  BorrowedClock(const BorrowedClock &) = delete;
  BorrowedClock &operator=(const BorrowedClock &) = delete;
  ~BorrowedClock() {
    if (lock.owns_lock())
      function.set_time(own);
  }

private:
  dealii::FunctionTime<double> &function;
  std::unique_lock<std::recursive_mutex> lock;
  double own = 0;
};

/// A component of a solution in time, which follows the time of another problem.
template <typename Number>
class EvolvingSolution final : public internal::OpaqueFunction {
public:
  EvolvingSolution(const internal::SolutionRecord<Number> &record, unsigned int component)
      : record(record), component(component),
        present(internal::field_expression(record.field, component)->opaque) {}

  bool is_complex() const override { return internal::is_complex<Number>; }
  bool has_derivatives() const override { return true; }
  bool has_time() const override { return true; }

  std::shared_ptr<const OpaqueFunction> at_time(double time, unsigned int order) const override {
    if (const internal::Range run = record.evolution->time(); !run.contains(time))
      throw internal::InputError("a solution used as data is needed at t = {}, outside its run "
                                 "from {} to {}. For one state of it, use at_time().",
                                 time, run.low, run.high);
    return internal::field_expression(record.field_at(time, order), component)->opaque;
  }

  internal::Matrix<internal::Complex> values(const internal::Grid &grid,
                                             internal::Orders orders) const override {
    return present->values(grid, orders);
  }
  internal::Vector<internal::Complex> values_at(const internal::Grid &points,
                                                internal::Orders orders) const override {
    return present->values_at(points, orders);
  }

private:
  internal::SolutionRecord<Number> record;
  unsigned int component;
  std::shared_ptr<const OpaqueFunction> present;
};

template <int Dim, typename Number>
class Adapter final : public internal::OpaqueFunction {
public:
  using Function = dealii::Function<Dim, Number>;

  Adapter(const Function &function, std::shared_ptr<const Function> owner, unsigned int component)
      : sampler(function), owner(std::move(owner)), observer(function), component(component),
        follows_time(
            typeid(function) != typeid(dealii::ScalarFunctionFromFunctionObject<Dim, Number>) &&
            typeid(function) != typeid(dealii::Functions::ConstantFunction<Dim, Number>)) {}

  bool is_complex() const override { return internal::is_complex<Number>; }
  bool has_derivatives() const override { return false; }

  bool has_time() const override { return follows_time; }

  std::shared_ptr<const OpaqueFunction> at_time(double time, unsigned int order) const override {
    if (order > 0)
      throw internal::InputError(
          "a dealii::Function has no derivative in time. Give that as a function of its own.");
    return std::make_shared<const AtTime>(*this, time);
  }

  internal::Matrix<internal::Complex> values(const internal::Grid &grid,
                                             internal::Orders /*none*/) const override {
    return on_grid(grid, std::nullopt);
  }

  internal::Vector<internal::Complex> values_at(const internal::Grid &coordinates,
                                                internal::Orders /*none*/) const override {
    return at_points(coordinates, std::nullopt);
  }

private:
  struct AtTime final : OpaqueFunction {
    AtTime(const Adapter &whole, double time) : whole(whole), time(time) {}

    bool is_complex() const override { return whole.is_complex(); }
    bool has_derivatives() const override { return false; }
    internal::Matrix<internal::Complex> values(const internal::Grid &grid,
                                               internal::Orders /*none*/) const override {
      return whole.on_grid(grid, time);
    }
    internal::Vector<internal::Complex> values_at(const internal::Grid &points,
                                                  internal::Orders /*none*/) const override {
      return whole.at_points(points, time);
    }

    const Adapter &whole;
    double time;
  };

  internal::Matrix<internal::Complex> on_grid(const internal::Grid &grid,
                                              std::optional<double> time) const {
    internal::Matrix<internal::Complex> result(grid[0].size(), grid[1].size());
    for (Index j = 0; j < result.cols(); ++j)
      result.col(j) = at_points({grid[0], grid[1].segment(j, 1).replicate(result.rows(), 1)}, time);
    return result;
  }

  internal::Vector<internal::Complex> at_points(const internal::Grid &coordinates,
                                                std::optional<double> time) const {
    const std::lock_guard lock(mutex);
    if (!observer.is_alive())
      throw internal::InputError(
          "a dealii::Function given to as_expression has been destroyed. Keep it alive, or hand it "
          "over with std::move or a std::shared_ptr.");
    std::vector<dealii::Point<Dim>> points(coordinates[0].size());
    for (Index k = 0; k < coordinates[0].size(); ++k)
      for (int axis = 0; axis < Dim; ++axis)
        points[k][axis] = coordinates[axis][k];
    const BorrowedClock clock(sampler.function, time);
    internal::Vector<internal::Complex> result(points.size());
    std::ranges::copy(sampler.values(points, component), result.begin());
    return result;
  }

  internal::FunctionSampler<Number, Dim> sampler;
  std::shared_ptr<const Function> owner;
  internal::Observer observer;
  unsigned int component;
  bool follows_time;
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
  if (const Solution<Number> *solution = internal::as_solution(*function))
    return solution->data().evolution
               ? internal::opaque(
                     std::make_shared<EvolvingSolution<Number>>(solution->data(), component))
               : internal::field_expression(solution->data().field, component);
  return internal::translating([&] {
    return internal::opaque(std::make_shared<Adapter<Dim, Number>>(*function, owner, component));
  });
}

/// The entries of a tensor that the program owns, as the components of a function. While its time
/// is not a number, they are those at the tensor's own.
template <int Rank>
class TensorEntries final : public dealii::Function<2> {
public:
  explicit TensorEntries(const dealii::TensorFunction<Rank, 2> &function)
      : dealii::Function<2>(2 * Rank, std::numeric_limits<double>::quiet_NaN()), function(function),
        observer(function) {}

  double value(const dealii::Point<2> &p, unsigned int component) const override {
    const std::lock_guard lock(mutex);
    if (!observer.is_alive())
      throw internal::InputError(
          "a dealii::TensorFunction given to as_expression has been destroyed. Keep it alive.");
    const BorrowedClock clock(function,
                              std::isnan(get_time()) ? std::nullopt : std::optional(get_time()));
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

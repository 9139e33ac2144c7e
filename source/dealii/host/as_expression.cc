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
        present(record.expression(record.field, component)->opaque) {}

  int dimension() const override { return present->dimension(); }

  bool is_complex() const override { return internal::is_complex<Number>; }
  bool has_derivatives() const override { return true; }
  bool has_time() const override { return true; }

  std::shared_ptr<const OpaqueFunction> at_time(double time, unsigned int order) const override {
    if (const internal::Range run = record.evolution->time(); !run.contains(time))
      throw internal::InputError("a solution used as data is needed at t = {}, outside its run "
                                 "from {} to {}. For one state of it, use at_time().",
                                 time, run.low, run.high);
    return record.expression(record.field_at(time, order), component)->opaque;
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

  int dimension() const override { return std::max(2, Dim); }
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
    int dimension() const override { return whole.dimension(); }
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
    const internal::Size shape = internal::shape_of(grid);
    internal::Matrix<internal::Complex> result(shape[0], shape.n_columns());
    internal::Grid line{grid[0]};
    for (Index j = 0; j < result.cols(); ++j) {
      line[1].setConstant(shape[0], grid[1][j % shape[1]]);
      if constexpr (Dim == 3)
        line[2].setConstant(shape[0], grid[2][j / shape[1]]);
      result.col(j) = at_points(line, time);
    }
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
               : solution->data().expression(solution->data().field, component);
  return internal::translating([&] {
    return internal::opaque(std::make_shared<Adapter<Dim, Number>>(*function, owner, component));
  });
}

/// The entries of a tensor that the program owns, as the components of a function. While its time
/// is not a number, they are those at the tensor's own.
template <int Rank, int Dim>
class TensorEntries final : public dealii::Function<Dim> {
public:
  explicit TensorEntries(const dealii::TensorFunction<Rank, Dim> &function)
      : dealii::Function<Dim>(dealii::Tensor<Rank, Dim>::n_independent_components,
                              std::numeric_limits<double>::quiet_NaN()),
        function(function), observer(function) {}

  double value(const dealii::Point<Dim> &p, unsigned int component) const override {
    const std::lock_guard lock(mutex);
    if (!observer.is_alive())
      throw internal::InputError(
          "a dealii::TensorFunction given to as_expression has been destroyed. Keep it alive.");
    const BorrowedClock clock(
        function, std::isnan(this->get_time()) ? std::nullopt : std::optional(this->get_time()));
    return function.value(p)[dealii::Tensor<Rank, Dim>::unrolled_to_component_indices(component)];
  }

private:
  const dealii::TensorFunction<Rank, Dim> &function;
  internal::Observer observer;
  mutable std::mutex mutex;
};

template <int Rank, int Dim>
auto tensor_expression(const dealii::TensorFunction<Rank, Dim> &function) {
  const std::shared_ptr<const dealii::Function<Dim>> entries =
      std::make_shared<const TensorEntries<Rank, Dim>>(function);
  const auto row = [&](unsigned int i) {
    return detail::vector_from<Dim>(
        [&](unsigned int j) { return as_expression(entries, Dim * i + j); });
  };
  if constexpr (Rank == 1)
    return row(0);
  else
    return detail::tensor_from<Dim>(row);
}

} // namespace

VectorExpression as_expression(const dealii::TensorFunction<1, 2> &function) {
  return tensor_expression(function);
}

TensorExpression as_expression(const dealii::TensorFunction<2, 2> &function) {
  return tensor_expression(function);
}

VectorExpression as_expression(const dealii::TensorFunction<1, 3> &function) {
  return tensor_expression(function);
}

TensorExpression as_expression(const dealii::TensorFunction<2, 3> &function) {
  return tensor_expression(function);
}

// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a type.
#define ULTRADEAL_DEFINE(Dim, Number)                                                              \
  Expression as_expression(const dealii::Function<Dim, Number> &function,                          \
                           unsigned int component) {                                               \
    return adapt(&function, nullptr, component);                                                   \
  }                                                                                                \
  Expression as_expression(std::shared_ptr<const dealii::Function<Dim, Number>> function,          \
                           unsigned int component) {                                               \
    const auto *address = function.get();                                                          \
    return adapt(address, std::move(function), component);                                         \
  }
// NOLINTEND(bugprone-macro-parentheses)
ULTRADEAL_DEFINE(1, double)
ULTRADEAL_DEFINE(1, std::complex<double>)
ULTRADEAL_DEFINE(2, double)
ULTRADEAL_DEFINE(2, std::complex<double>)
ULTRADEAL_DEFINE(3, double)
ULTRADEAL_DEFINE(3, std::complex<double>)
#undef ULTRADEAL_DEFINE

} // namespace ultradeal

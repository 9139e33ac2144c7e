#pragma once

#include <ultradeal/expression.h>

#include <deal.II/base/function.h>
#include <deal.II/base/symmetric_tensor.h>
#include <deal.II/base/tensor_function.h>

#include <type_traits>

/// Any deal.II function as a coefficient, a source or a boundary datum. Only its values are used,
/// from one thread at a time; its derivatives come from a Chebyshev series. A steady problem reads
/// it at its current time. One with a time calls its set_time, and puts its own time back after
/// each use.
namespace ultradeal {

/// Observes the function: solving after it has been destroyed is an error, not a crash.
/// A Solution is shared instead, and keeps its exact derivatives.
Expression as_expression(const dealii::Function<2, double> &function, unsigned int component = 0);
Expression as_expression(const dealii::Function<2, std::complex<double>> &function,
                         unsigned int component = 0);

/// Shares ownership of the function.
Expression as_expression(std::shared_ptr<const dealii::Function<2, double>> function,
                         unsigned int component = 0);
Expression as_expression(std::shared_ptr<const dealii::Function<2, std::complex<double>>> function,
                         unsigned int component = 0);

/// The same for a problem on an interval.
Expression as_expression(const dealii::Function<1, double> &function, unsigned int component = 0);
Expression as_expression(const dealii::Function<1, std::complex<double>> &function,
                         unsigned int component = 0);
Expression as_expression(std::shared_ptr<const dealii::Function<1, double>> function,
                         unsigned int component = 0);
Expression as_expression(std::shared_ptr<const dealii::Function<1, std::complex<double>>> function,
                         unsigned int component = 0);

/// And for one in a box.
Expression as_expression(const dealii::Function<3, double> &function, unsigned int component = 0);
Expression as_expression(const dealii::Function<3, std::complex<double>> &function,
                         unsigned int component = 0);
Expression as_expression(std::shared_ptr<const dealii::Function<3, double>> function,
                         unsigned int component = 0);
Expression as_expression(std::shared_ptr<const dealii::Function<3, std::complex<double>>> function,
                         unsigned int component = 0);

namespace detail {

/// From a function that gives each component, or each row.
template <int Dim, typename Entry>
VectorExpression vector_from(const Entry &entry) {
  return {{entry(0), entry(1)}, Dim == 3 ? entry(Dim - 1) : Expression()};
}
template <int Dim, typename Row>
TensorExpression tensor_from(const Row &row) {
  return {row(0), row(1), Dim == 3 ? row(Dim - 1) : VectorExpression()};
}

template <typename Function, int Dim>
concept FunctionIn = std::is_base_of_v<dealii::Function<Dim, double>, Function> ||
    std::is_base_of_v<dealii::Function<Dim, std::complex<double>>, Function>;
} // namespace detail

/// Takes over a temporary.
template <typename Function>
requires detail::FunctionIn<Function, 1> || detail::FunctionIn<Function, 2> ||
    detail::FunctionIn<Function, 3>
        Expression as_expression(Function &&function, unsigned int component = 0) {
  return as_expression(std::make_shared<const Function>(std::forward<Function>(function)),
                       component);
}

/// Observes the function.
VectorExpression as_expression(const dealii::TensorFunction<1, 2> &function);
TensorExpression as_expression(const dealii::TensorFunction<2, 2> &function);

VectorExpression as_expression(const dealii::TensorFunction<1, 3> &function);
TensorExpression as_expression(const dealii::TensorFunction<2, 3> &function);

namespace detail {

template <int Dim, typename Callable>
auto from_callable(Callable callable) {
  using Point = dealii::Point<Dim>;
  using Result = std::decay_t<std::invoke_result_t<Callable, const Point &>>;
  if constexpr (std::is_convertible_v<Result, std::complex<double>>) {
    using Number = std::conditional_t<std::is_convertible_v<Result, double>, double, Result>;
    return as_expression(
        dealii::ScalarFunctionFromFunctionObject<Dim, Number>(std::move(callable)));
  } else if constexpr (std::is_convertible_v<Result, dealii::Tensor<1, Dim>>) {
    return vector_from<Dim>([&](unsigned int i) {
      return from_callable<Dim>([=](const Point &p) -> double { return callable(p)[i]; });
    });
  } else {
    return tensor_from<Dim>([&](unsigned int i) {
      return from_callable<Dim>([=](const Point &p) -> dealii::Tensor<1, Dim> {
        return dealii::Tensor<2, Dim>(callable(p))[i];
      });
    });
  }
}

} // namespace detail

/// Copies a callable that takes a point, and gives a number or a dealii::Tensor.
template <std::invocable<const dealii::Point<2> &> Callable>
auto as_expression(Callable callable) {
  return detail::from_callable<2>(std::move(callable));
}

/// In a box, its parameter must be declared as a dealii::Point<3>.
template <typename Callable>
requires(!std::invocable<Callable, const dealii::Point<2> &> &&
         std::invocable<Callable, const dealii::Point<3> &>) auto as_expression(Callable callable) {
  return detail::from_callable<3>(std::move(callable));
}

/// On an interval, one that gives a number.
template <typename Callable>
requires(!std::invocable<Callable, const dealii::Point<2> &> &&
         std::invocable<Callable, const dealii::Point<1> &>) Expression
    as_expression(Callable callable) {
  return as_expression([=](const dealii::Point<2> &p) { return callable(dealii::Point<1>(p[0])); });
}

/// Constants. The operators below make these calls unnecessary in most formulas.
template <typename Number, int Dim>
requires(Dim > 1) VectorExpression as_expression(const dealii::Tensor<1, Dim, Number> &a) {
  return detail::vector_from<Dim>([&](unsigned int i) { return Expression(a[i]); });
}
template <typename Number, int Dim>
requires(Dim > 1) TensorExpression as_expression(const dealii::Tensor<2, Dim, Number> &a) {
  return detail::tensor_from<Dim>([&](unsigned int i) { return as_expression(a[i]); });
}
template <typename Number, int Dim>
requires(Dim > 1) TensorExpression as_expression(const dealii::SymmetricTensor<2, Dim, Number> &a) {
  return as_expression(dealii::Tensor<2, Dim, Number>(a));
}

/// Contracts two indices, as an elasticity tensor does with a strain.
template <typename Number, int Dim>
requires(Dim > 1) TensorExpression operator*(const dealii::SymmetricTensor<4, Dim, Number> &a,
                                             const TensorExpression &b) {
  const dealii::Tensor<4, Dim, Number> entries = a;
  return detail::tensor_from<Dim>([&](unsigned int i) {
    return detail::vector_from<Dim>(
        [&](unsigned int j) { return ddot(as_expression(entries[i][j]), b); });
  });
}

namespace detail {

template <typename T>
concept Formula = std::same_as<T, Expression> || std::same_as<T, VectorExpression> ||
    std::same_as<T, TensorExpression> || std::same_as<T, Identity>;
template <typename T>
concept ConstantTensor = (T::rank == 1 || T::rank == 2) && T::dimension > 1;
template <typename A, typename B>
concept Mixed = (Formula<A> && ConstantTensor<B>) || (ConstantTensor<A> && Formula<B>);

template <typename T>
auto as_formula(const T &a) {
  if constexpr (Formula<T>)
    return a;
  else
    return as_expression(a);
}

} // namespace detail

// clang-format off
/// A dealii::Tensor, SymmetricTensor or Point may stand for either operand.
template <typename A, typename B> requires detail::Mixed<A, B>
auto operator+(const A &a, const B &b) { return detail::as_formula(a) + detail::as_formula(b); }
template <typename A, typename B> requires detail::Mixed<A, B>
auto operator-(const A &a, const B &b) { return detail::as_formula(a) - detail::as_formula(b); }
template <typename A, typename B> requires detail::Mixed<A, B>
auto operator*(const A &a, const B &b) { return detail::as_formula(a) * detail::as_formula(b); }
template <typename A, typename B> requires detail::Mixed<A, B>
auto operator/(const A &a, const B &b) { return detail::as_formula(a) / detail::as_formula(b); }
template <typename A, typename B> requires detail::Mixed<A, B>
auto operator==(const A &a, const B &b) { return detail::as_formula(a) == detail::as_formula(b); }
template <typename A, typename B> requires detail::Mixed<A, B>
auto dot(const A &a, const B &b) { return dot(detail::as_formula(a), detail::as_formula(b)); }
template <typename A, typename B> requires detail::Mixed<A, B>
auto ddot(const A &a, const B &b) { return ddot(detail::as_formula(a), detail::as_formula(b)); }
template <typename A, typename B> requires detail::Mixed<A, B>
auto outer(const A &a, const B &b) { return outer(detail::as_formula(a), detail::as_formula(b)); }
// clang-format on

} // namespace ultradeal

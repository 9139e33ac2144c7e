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

namespace detail {
template <typename Function, int Dim>
concept FunctionIn = std::is_base_of_v<dealii::Function<Dim, double>, Function> ||
    std::is_base_of_v<dealii::Function<Dim, std::complex<double>>, Function>;
}

/// Takes over a temporary.
template <typename Function>
requires detail::FunctionIn<Function, 1> || detail::FunctionIn<Function, 2>
    Expression as_expression(Function &&function, unsigned int component = 0) {
  return as_expression(std::make_shared<const Function>(std::forward<Function>(function)),
                       component);
}

/// Observes the function.
VectorExpression as_expression(const dealii::TensorFunction<1, 2> &function);
TensorExpression as_expression(const dealii::TensorFunction<2, 2> &function);

/// Copies a callable that takes a point, and gives a number or a dealii::Tensor.
template <std::invocable<const dealii::Point<2> &> Callable>
auto as_expression(Callable callable) {
  using Result = std::decay_t<std::invoke_result_t<Callable, const dealii::Point<2> &>>;
  if constexpr (std::is_convertible_v<Result, std::complex<double>>) {
    using Number = std::conditional_t<std::is_convertible_v<Result, double>, double, Result>;
    return as_expression(dealii::ScalarFunctionFromFunctionObject<2, Number>(std::move(callable)));
  } else if constexpr (std::is_convertible_v<Result, dealii::Tensor<1, 2>>) {
    const auto entry = [&](unsigned int i) {
      return as_expression([=](const dealii::Point<2> &p) -> double { return callable(p)[i]; });
    };
    return VectorExpression{{entry(0), entry(1)}};
  } else {
    const auto row = [&](unsigned int i) {
      return as_expression([=](const dealii::Point<2> &p) -> dealii::Tensor<1, 2> {
        return dealii::Tensor<2, 2>(callable(p))[i];
      });
    };
    return TensorExpression(row(0), row(1));
  }
}

/// On an interval, one that gives a number.
template <typename Callable>
requires(!std::invocable<Callable, const dealii::Point<2> &> &&
         std::invocable<Callable, const dealii::Point<1> &>) Expression
    as_expression(Callable callable) {
  return as_expression([=](const dealii::Point<2> &p) { return callable(dealii::Point<1>(p[0])); });
}

/// Constants. The operators below make these calls unnecessary in most formulas.
template <typename Number>
VectorExpression as_expression(const dealii::Tensor<1, 2, Number> &a) {
  return {{a[0], a[1]}};
}

template <typename Number>
TensorExpression as_expression(const dealii::Tensor<2, 2, Number> &a) {
  return {as_expression(a[0]), as_expression(a[1])};
}

template <typename Number>
TensorExpression as_expression(const dealii::SymmetricTensor<2, 2, Number> &a) {
  return as_expression(dealii::Tensor<2, 2, Number>(a));
}

/// Contracts two indices, as an elasticity tensor does with a strain.
template <typename Number>
TensorExpression operator*(const dealii::SymmetricTensor<4, 2, Number> &a,
                           const TensorExpression &b) {
  const auto entry = [&](unsigned int i, unsigned int j) {
    return ddot({{{a[i][j][0][0], a[i][j][0][1]}}, {{a[i][j][1][0], a[i][j][1][1]}}}, b);
  };
  return {{{entry(0, 0), entry(0, 1)}}, {{entry(1, 0), entry(1, 1)}}};
}

namespace detail {

template <typename T>
concept Formula = std::same_as<T, Expression> || std::same_as<T, VectorExpression> ||
    std::same_as<T, TensorExpression> || std::same_as<T, Identity>;
template <typename T>
concept ConstantTensor = (T::rank == 1 || T::rank == 2) && T::dimension == 2;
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

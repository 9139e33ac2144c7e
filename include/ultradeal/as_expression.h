#pragma once

#include <ultradeal/expression.h>

#include <deal.II/base/function.h>

#include <type_traits>

/// Any deal.II function as a coefficient, a source or a boundary datum. Only its values are used,
/// from one thread at a time and at its current time; its derivatives come from a Chebyshev series.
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

/// Takes over a temporary.
template <typename Function>
requires std::is_base_of_v<dealii::Function<2, double>, Function> ||
    std::is_base_of_v<dealii::Function<2, std::complex<double>>, Function>
        Expression as_expression(Function &&function, unsigned int component = 0) {
  return as_expression(std::make_shared<const Function>(std::forward<Function>(function)),
                       component);
}

} // namespace ultradeal

#include <ultradeal/expression.h>

#include "algebra/host_state.h"
#include "expression/differentiation.h"
#include "expression/elementary_functions.h"
#include "expression/graph.h"
#include "expression/input_error.h"

namespace ultradeal {

using internal::call;
using internal::is_constant;
using internal::Kind;
using internal::make;
using internal::Reduction;

namespace {

/// Up to here a whole power is a few products, which are exact for a negative base and fast.
constexpr double largest_product_power = 64;

Expression reduced(Reduction reduction, const Expression &e, internal::Operation operation = {}) {
  operation.kind = Kind::reduction;
  operation.index = static_cast<unsigned int>(reduction);
  return make(operation, {e});
}

Expression placeholder(Kind kind, int axis) {
  return make({.kind = kind, .index = static_cast<unsigned int>(axis)});
}

} // namespace

Expression::Expression(double value) : Expression(std::complex<double>(value)) {}
Expression::Expression(std::complex<double> value) : Expression(make({.value = value})) {}

Equation operator==(const Expression &left, const Expression &right) {
  return {left, right};
}

Expression operator-(const Expression &a) {
  return -1 * a;
}
Expression operator+(const Expression &a, const Expression &b) {
  return make({.kind = Kind::sum}, {a, b});
}
Expression operator-(const Expression &a, const Expression &b) {
  return make({.kind = Kind::difference}, {a, b});
}
Expression operator*(const Expression &a, const Expression &b) {
  return make({.kind = Kind::product}, {a, b});
}
Expression operator/(const Expression &a, const Expression &b) {
  return make({.kind = Kind::quotient}, {a, b});
}

Expression pow(const Expression &base, const Expression &exponent) {
  const internal::DefaultArithmetic arithmetic;
  const double n = exponent->value.real();
  if (!is_constant(exponent) || exponent->is_complex || n != std::round(n) ||
      std::abs(n) > largest_product_power || (is_constant(base) && !base->is_complex))
    return call("pow", {base, exponent});
  Expression result = 1;
  Expression square = base;
  for (auto rest = static_cast<int>(std::abs(n)); rest > 0; rest /= 2, square = square * square)
    if (rest % 2 == 1)
      result = result * square;
  return n < 0 ? 1 / result : result;
}

Expression operator<(const Expression &a, const Expression &b) {
  return call("<", {a, b});
}
Expression operator>(const Expression &a, const Expression &b) {
  return b < a;
}
Expression operator<=(const Expression &a, const Expression &b) {
  return 1 - (b < a);
}
Expression operator>=(const Expression &a, const Expression &b) {
  return 1 - (a < b);
}
Expression operator&&(const Expression &a, const Expression &b) {
  return if_else(a, if_else(b, 1, 0), 0);
}
Expression operator||(const Expression &a, const Expression &b) {
  return if_else(a, 1, if_else(b, 1, 0));
}

Expression if_else(const Expression &condition, const Expression &then,
                   const Expression &otherwise) {
  return make({.kind = Kind::choice}, {condition, then, otherwise});
}
Expression min(const Expression &a, const Expression &b) {
  return if_else(a < b, a, b);
}
Expression max(const Expression &a, const Expression &b) {
  return if_else(a < b, b, a);
}

Expression sqrt(const Expression &a) {
  return call("sqrt", {a});
}
Expression exp(const Expression &a) {
  return call("exp", {a});
}
Expression log(const Expression &a) {
  return call("log", {a});
}
Expression log2(const Expression &a) {
  return call("log2", {a});
}
Expression log10(const Expression &a) {
  return call("log10", {a});
}
Expression sin(const Expression &a) {
  return call("sin", {a});
}
Expression cos(const Expression &a) {
  return call("cos", {a});
}
Expression tan(const Expression &a) {
  return call("tan", {a});
}
Expression cot(const Expression &a) {
  return call("cot", {a});
}
Expression sec(const Expression &a) {
  return call("sec", {a});
}
Expression csc(const Expression &a) {
  return call("csc", {a});
}
Expression asin(const Expression &a) {
  return call("asin", {a});
}
Expression acos(const Expression &a) {
  return call("acos", {a});
}
Expression atan(const Expression &a) {
  return call("atan", {a});
}
Expression sinh(const Expression &a) {
  return call("sinh", {a});
}
Expression cosh(const Expression &a) {
  return call("cosh", {a});
}
Expression tanh(const Expression &a) {
  return call("tanh", {a});
}
Expression sech(const Expression &a) {
  return call("sech", {a});
}
Expression asinh(const Expression &a) {
  return call("asinh", {a});
}
Expression acosh(const Expression &a) {
  return call("acosh", {a});
}
Expression atanh(const Expression &a) {
  return call("atanh", {a});
}
Expression erf(const Expression &a) {
  return call("erf", {a});
}
Expression erfc(const Expression &a) {
  return call("erfc", {a});
}
Expression abs(const Expression &a) {
  return call("abs", {a});
}
Expression sign(const Expression &a) {
  return call("sign", {a});
}
Expression heaviside(const Expression &a) {
  return ((0 < a) + (a >= 0)) / 2;
}
Expression delta(const Expression &a) {
  return call("delta", {a});
}
Expression floor(const Expression &a) {
  return call("floor", {a});
}
Expression ceil(const Expression &a) {
  return call("ceil", {a});
}
Expression real(const Expression &a) {
  return call("real", {a});
}
Expression imag(const Expression &a) {
  return call("imag", {a});
}
Expression conj(const Expression &a) {
  return call("conj", {a});
}
Expression airy_ai(const Expression &a) {
  return call("airy_ai", {a});
}
Expression airy_bi(const Expression &a) {
  return call("airy_bi", {a});
}
Expression airy_ai_prime(const Expression &a) {
  return call("airy_ai_prime", {a});
}
Expression airy_bi_prime(const Expression &a) {
  return call("airy_bi_prime", {a});
}
Expression bessel_j(double order, const Expression &a) {
  return call("bessel_j", {order, a});
}
Expression bessel_y(double order, const Expression &a) {
  return call("bessel_y", {order, a});
}
Expression bessel_i(double order, const Expression &a) {
  return call("bessel_i", {order, a});
}
Expression bessel_k(double order, const Expression &a) {
  return call("bessel_k", {order, a});
}
Expression atan2(const Expression &y, const Expression &x) {
  return call("atan2", {y, x});
}

Expression diff(const Expression &e, const Expression &variable, unsigned int order) {
  const bool is_time = variable->kind == Kind::time;
  const int axis = is_time ? 0 : internal::axis_of(variable);
  if (order > internal::highest_order)
    throw internal::InputError("a derivative's order is above the limit of {}.",
                               internal::highest_order);
  Expression result = e;
  for (unsigned int k = 0; k < order; ++k)
    result = is_time ? internal::differentiate_in_time(result)
                     : internal::differentiate_flux(result, axis);
  return result;
}

Expression normal_derivative(const Expression &e) {
  return placeholder(Kind::normal, 0) * internal::differentiate(e, 0) +
         placeholder(Kind::normal, 1) * internal::differentiate(e, 1) +
         placeholder(Kind::normal, 2) * internal::differentiate(e, 2);
}

Expression at(const Expression &e, const Expression &variable, double value) {
  if (variable->kind == Kind::time && e->degree != internal::Degree::none)
    throw internal::InputError(
        "an unknown can be read only at the present time. Use Probes or Times for others.");
  if (variable->kind == Kind::time)
    return internal::at_time(e, value);
  std::array variables = internal::all_variables();
  variables.at(internal::axis_of(variable)) = value;
  return internal::compose(e, variables);
}

Expression integral(const Expression &e, const Expression &variable) {
  if (variable->kind == Kind::time)
    throw internal::InputError("there is no integral over time. Add an unknown whose derivative in "
                               "time is the integrand.");
  return make(
      {.kind = Kind::integral, .index = static_cast<unsigned int>(internal::axis_of(variable))},
      {e});
}

Expression integral(const Expression &e) {
  return reduced(Reduction::integral, e);
}
Expression maximum(const Expression &e) {
  return reduced(Reduction::maximum, e);
}
Expression minimum(const Expression &e) {
  return reduced(Reduction::minimum, e);
}

Expression boundary_integral(const Expression &e, const std::vector<Edge> &edges) {
  unsigned int bits = 0;
  for (const Edge edge : edges)
    bits |= 1U << static_cast<unsigned int>(edge);
  return reduced(Reduction::boundary_integral, e,
                 {.edges = std::ranges::count(edges, Edge::all) > 0 ? 0 : bits});
}

Expression detail::integral_over_ids(const Expression &e, const std::vector<unsigned int> &ids) {
  return reduced(Reduction::boundary_integral, e, {.ids = ids});
}

Expression value_at(const Expression &e, double x, double y, double z) {
  // A coefficient and the derivative that it multiplies must be read on one side of a jump.
  if (e->may_jump && e->depends_on(0) && e->depends_on(1) &&
      (e->degree != internal::Degree::none || internal::contains(e, Kind::material)))
    return reduced(Reduction::value, e, {.pins = {x, y, z}});
  return internal::compose(e, {x, y, z});
}

} // namespace ultradeal

#pragma once

#include <array>
#include <complex>
#include <concepts>
#include <memory>
#include <vector>

namespace ultradeal {

namespace internal {
struct Node;
}

/// A formula in the variables and unknowns of a Problem. It is immutable, cheap to copy, and
/// safe to share between threads. Misuse, such as differentiating by a non-variable, throws
/// std::invalid_argument.
class Expression {
public:
  Expression(double value = 0);
  Expression(std::complex<double> value);

  /// For the library's own use.
  explicit Expression(std::shared_ptr<const internal::Node> node) : root(std::move(node)) {}
  const internal::Node *operator->() const { return root.get(); }

private:
  std::shared_ptr<const internal::Node> root;
};

/// An equation or a condition, as written with ==.
struct Equation {
  Expression left, right;
};

Equation operator==(const Expression &left, const Expression &right);

Expression operator-(const Expression &a);
Expression operator+(const Expression &a, const Expression &b);
Expression operator-(const Expression &a, const Expression &b);
Expression operator*(const Expression &a, const Expression &b);
Expression operator/(const Expression &a, const Expression &b);
Expression pow(const Expression &base, const Expression &exponent);

/// A comparison is 1 where it holds and 0 elsewhere.
Expression operator<(const Expression &a, const Expression &b);
Expression operator>(const Expression &a, const Expression &b);
Expression operator<=(const Expression &a, const Expression &b);
Expression operator>=(const Expression &a, const Expression &b);
Expression operator&&(const Expression &a, const Expression &b);
Expression operator||(const Expression &a, const Expression &b);
Expression if_else(const Expression &condition, const Expression &then,
                   const Expression &otherwise);
Expression min(const Expression &a, const Expression &b);
Expression max(const Expression &a, const Expression &b);

/// A function of a real argument stays real: sqrt(x) at a negative x is an error.
Expression sqrt(const Expression &a);
Expression exp(const Expression &a);
Expression log(const Expression &a);
Expression log2(const Expression &a);
Expression log10(const Expression &a);
Expression sin(const Expression &a);
Expression cos(const Expression &a);
Expression tan(const Expression &a);
Expression cot(const Expression &a);
Expression sec(const Expression &a);
Expression csc(const Expression &a);
Expression asin(const Expression &a);
Expression acos(const Expression &a);
Expression atan(const Expression &a);
Expression sinh(const Expression &a);
Expression cosh(const Expression &a);
Expression tanh(const Expression &a);
Expression sech(const Expression &a);
Expression asinh(const Expression &a);
Expression acosh(const Expression &a);
Expression atanh(const Expression &a);
Expression erf(const Expression &a);
Expression erfc(const Expression &a);
Expression abs(const Expression &a);
Expression sign(const Expression &a);
Expression floor(const Expression &a);
Expression ceil(const Expression &a);
Expression real(const Expression &a);
Expression imag(const Expression &a);
Expression conj(const Expression &a);
Expression airy_ai(const Expression &a);
Expression airy_bi(const Expression &a);
Expression airy_ai_prime(const Expression &a);
Expression airy_bi_prime(const Expression &a);
Expression atan2(const Expression &y, const Expression &x);
Expression bessel_j(double order, const Expression &a);
Expression bessel_y(double order, const Expression &a);
Expression bessel_i(double order, const Expression &a);
Expression bessel_k(double order, const Expression &a);

/// 0 below zero, 1 above, and 1/2 there.
Expression heaviside(const Expression &a);

/// Dirac's delta of a formula in the variables, as a source in an equation or a condition.
Expression delta(const Expression &a);

/// The exact derivative by one of the problem's variables.
Expression diff(const Expression &e, const Expression &variable, unsigned int order = 1);

/// The derivative along the outward normal, for a condition on an edge.
Expression normal_derivative(const Expression &e);

/// The restriction to the line on which a variable has this value.
Expression at(const Expression &e, const Expression &variable, double value);

/// The integral over the whole range of a variable.
Expression integral(const Expression &e, const Expression &variable);

/// An edge of a rectangle, or a face of a box. `all` stands for each that has no condition of its
/// own and is not periodic.
enum class Edge { left, right, bottom, top, back, front, all };

/// These are numbers, for Problem::add_quantity and Solution::evaluate. If one of two variables is
/// named t, the first four run over space at its end.
Expression integral(const Expression &e);
/// Over these edges, or the whole boundary. `e` may hold a normal derivative.
Expression boundary_integral(const Expression &e, const std::vector<Edge> &edges = {});
namespace detail {
Expression integral_over_ids(const Expression &e, const std::vector<unsigned int> &ids);
}
/// Over the parts of a mesh's boundary that have these ids.
template <std::integral First, std::integral... More>
Expression boundary_integral(const Expression &e, First id, More... more) {
  return detail::integral_over_ids(
      e, {static_cast<unsigned int>(id), static_cast<unsigned int>(more)...});
}
Expression maximum(const Expression &e);
Expression minimum(const Expression &e);
Expression value_at(const Expression &e, double x, double y = 0, double z = 0);

/// A vector, with a component for each variable: {{a, b}} in the plane, and {{a, b}, c} in a box.
struct VectorExpression {
  const Expression &operator[](unsigned int index) const;

  std::array<Expression, 2> components;
  Expression third = 0;
};

/// A tensor of rank 2, given by its rows.
class TensorExpression {
public:
  TensorExpression(const VectorExpression &first, const VectorExpression &second,
                   const VectorExpression &third = {})
      : rows{first, second, third} {}

  const VectorExpression &operator[](unsigned int index) const;

private:
  std::array<VectorExpression, 3> rows;
};

/// The unit tensor.
inline constexpr struct Identity { operator TensorExpression() const; } identity;

/// It counts as one equation for each variable of space.
struct VectorEquation {
  VectorEquation(VectorExpression left, VectorExpression right)
      : left(std::move(left)), right(std::move(right)) {}

  VectorExpression left, right;
};

VectorEquation operator==(const VectorExpression &left, const VectorExpression &right);
/// The only number that equals a vector is 0.
VectorEquation operator==(const VectorExpression &left, const Expression &zero);
VectorEquation operator==(const Expression &zero, const VectorExpression &right);

VectorExpression operator-(const VectorExpression &a);
VectorExpression operator+(const VectorExpression &a, const VectorExpression &b);
VectorExpression operator-(const VectorExpression &a, const VectorExpression &b);
VectorExpression operator*(const Expression &a, const VectorExpression &b);
VectorExpression operator*(const VectorExpression &a, const Expression &b);
VectorExpression operator/(const VectorExpression &a, const Expression &b);

TensorExpression operator-(const TensorExpression &a);
TensorExpression operator+(const TensorExpression &a, const TensorExpression &b);
TensorExpression operator-(const TensorExpression &a, const TensorExpression &b);
TensorExpression operator*(const Expression &a, const TensorExpression &b);
TensorExpression operator*(const TensorExpression &a, const Expression &b);
TensorExpression operator/(const TensorExpression &a, const Expression &b);

/// Contracts the last index of `a` with the first of `b`. So does `*`, as in deal.II.
Expression dot(const VectorExpression &a, const VectorExpression &b);
VectorExpression dot(const TensorExpression &a, const VectorExpression &b);
VectorExpression dot(const VectorExpression &a, const TensorExpression &b);
TensorExpression dot(const TensorExpression &a, const TensorExpression &b);

inline Expression operator*(const VectorExpression &a, const VectorExpression &b) {
  return dot(a, b);
}
inline VectorExpression operator*(const TensorExpression &a, const VectorExpression &b) {
  return dot(a, b);
}
inline VectorExpression operator*(const VectorExpression &a, const TensorExpression &b) {
  return dot(a, b);
}
inline TensorExpression operator*(const TensorExpression &a, const TensorExpression &b) {
  return dot(a, b);
}

/// The sum of a[i][j] * b[i][j].
Expression ddot(const TensorExpression &a, const TensorExpression &b);
VectorExpression cross(const VectorExpression &a, const VectorExpression &b);
TensorExpression outer(const VectorExpression &a, const VectorExpression &b);
TensorExpression transpose(const TensorExpression &a);
TensorExpression sym(const TensorExpression &a);
TensorExpression inverse(const TensorExpression &a);
Expression trace(const TensorExpression &a);
Expression det(const TensorExpression &a);
/// The root of the sum of the entries' squared moduli.
Expression norm(const VectorExpression &a);
Expression norm(const TensorExpression &a);

VectorExpression if_else(const Expression &condition, const VectorExpression &then,
                         const VectorExpression &otherwise);
TensorExpression if_else(const Expression &condition, const TensorExpression &then,
                         const TensorExpression &otherwise);
VectorExpression diff(const VectorExpression &v, const Expression &variable,
                      unsigned int order = 1);
VectorExpression normal_derivative(const VectorExpression &v);

/// These leave out a variable named t. grad(v)[i][j] is the derivative of v[i] in variable j, and
/// the divergence of a tensor is that of each row.
VectorExpression grad(const Expression &e);
TensorExpression grad(const VectorExpression &v);
Expression div(const VectorExpression &v);
VectorExpression div(const TensorExpression &a);
Expression lap(const Expression &e);
VectorExpression lap(const VectorExpression &v);
VectorExpression curl(const Expression &e);
Expression curl(const VectorExpression &v);
/// The curl in three variables.
VectorExpression curl_3d(const VectorExpression &v);

} // namespace ultradeal

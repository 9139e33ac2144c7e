#include "expression/node.h"

#include "algebra/host_state.h"
#include "expression/elementary_functions.h"
#include "expression/input_error.h"
#include "expression/opaque_function.h"

#include <algorithm>

namespace ultradeal::internal {

namespace {

Degree degree_of(const Node &node) {
  Degree highest = node.kind == Kind::unknown ? Degree::affine : Degree::none;
  for (const Expression &argument : node.arguments)
    highest = std::max(highest, argument->degree);
  const auto involves = [&](int k) { return node.arguments[k]->degree != Degree::none; };
  const bool nonlinear = (node.kind == Kind::product && involves(0) && involves(1)) ||
                         (node.kind == Kind::quotient && involves(1)) ||
                         (node.kind == Kind::choice && involves(0)) ||
                         (node.kind == Kind::reduction && involves(0) &&
                          (node.index == static_cast<unsigned int>(Reduction::maximum) ||
                           node.index == static_cast<unsigned int>(Reduction::minimum))) ||
                         (node.kind == Kind::function && highest != Degree::none);
  return nonlinear ? Degree::nonlinear : highest;
}

/// Real operands use real arithmetic, in which an infinity stays one.
template <typename Combine>
Expression fold(const Expression &a, const Expression &b, const Combine &combine) {
  const DefaultArithmetic arithmetic;
  if (a->is_complex || b->is_complex)
    return combine(a->value, b->value);
  return combine(a->value.real(), b->value.real());
}

Expression fold_function(const ElementaryFunction &function, const Expression &a,
                         const Expression &b) {
  const DefaultArithmetic arithmetic;
  if (a->is_complex || b->is_complex)
    return function.complex(a->value, b->value);
  const std::array<double, 2> operands{a->value.real(), b->value.real()};
  double result = 0;
  function.real(operands.data(), &operands[1], &result, 1);
  return result;
}

std::optional<Expression> simplify_product(const Expression &a, const Expression &b) {
  if (equals(a, 0) || equals(b, 0))
    return 0;
  if (equals(a, 1))
    return b;
  if (is_constant(b))
    return b * a;
  if (is_constant(a) && b->kind == Kind::product && is_constant(b->arguments[0]))
    return (a * b->arguments[0]) * b->arguments[1];
  return std::nullopt;
}

std::optional<Expression> simplify(const Operation &operation,
                                   const std::vector<Expression> &arguments) {
  const Expression &a = arguments.front();
  const Expression &b = arguments.back();
  const bool constant = std::ranges::all_of(arguments, is_constant);
  const auto if_so = [](bool holds, const Expression &e) {
    return holds ? std::optional(e) : std::nullopt;
  };
  switch (operation.kind) {
  case Kind::sum:
    if (constant)
      return fold(a, b, std::plus());
    return equals(a, 0) ? b : if_so(equals(b, 0), a);
  case Kind::difference:
    if (constant)
      return fold(a, b, std::minus());
    return equals(a, 0) ? -b : if_so(equals(b, 0), a);
  case Kind::product:
    return constant ? fold(a, b, std::multiplies()) : simplify_product(a, b);
  case Kind::quotient:
    return constant ? fold(a, b, std::divides()) : if_so(equals(a, 0) || equals(b, 1), a);
  case Kind::function:
    if ((a->is_complex || b->is_complex) && operation.function->complex == nullptr)
      throw InputError("'{}' takes real values only.", operation.function->name);
    if (operation.function->name == "delta" && equals(a, 0))
      throw InputError("the argument of a delta is zero everywhere. In a condition, write the "
                       "delta along the edge only.");
    return constant ? std::optional(fold_function(*operation.function, a, b)) : std::nullopt;
  case Kind::choice:
    if (a->is_complex)
      throw InputError("the condition of an 'if' must be real.");
    if (is_constant(a))
      return std::isnan(a->value.real()) ? a : arguments[a->value != 0. ? 1 : 2];
    return if_so(equals(arguments[1], 0) && equals(b, 0), b);
  case Kind::flux:
    return if_so(operation.is_divergence ? equals(a, 0) : is_constant(a), b);
  case Kind::list:
    return std::nullopt;
  default:
    return if_so(equals(a, 0), a);
  }
}

} // namespace

Node::Node(Operation operation, std::vector<Expression> operands)
    : Operation(std::move(operation)), arguments(std::move(operands)), degree(degree_of(*this)),
      is_complex(value.imag() != 0 || (opaque && opaque->is_complex())) {
  for (const Expression &argument : arguments) {
    axes |= argument->axes;
    is_complex = is_complex || argument->is_complex;
    may_jump = may_jump || argument->may_jump;
    has_flux = has_flux || argument->has_flux;
    has_time = has_time || argument->has_time;
  }
  has_flux = has_flux || kind == Kind::flux;
  has_time = has_time || kind == Kind::time || (opaque && opaque->has_time());
  may_jump = may_jump ||
             (function != nullptr && (function->is_step || function->name == "delta")) ||
             (opaque && !opaque->has_derivatives()) || kind == Kind::material;
  if (kind == Kind::variable)
    axes = 1U << index;
  if (kind == Kind::unknown || kind == Kind::opaque || is_cell_leaf(*this))
    for (int axis = 0;
         axis < (kind == Kind::unknown ? most_axes : (opaque ? opaque->dimension() : 2)); ++axis)
      axes |= pins[axis] ? 0U : 1U << axis;
  if (kind == Kind::integral)
    axes &= ~(1U << index);
  if (kind == Kind::reduction)
    axes = 0;
  if (kind == Kind::function && function->is_real_valued)
    is_complex = false;
}

Node::~Node() {
  // The outermost destructor on a thread releases the arguments of all those that it sets off.
  thread_local std::vector<Expression> *pending = nullptr;
  if (pending != nullptr) {
    std::ranges::move(arguments, std::back_inserter(*pending));
    return;
  }
  pending = &arguments;
  while (!arguments.empty()) {
    const Expression last = std::move(arguments.back());
    arguments.pop_back();
  }
  pending = nullptr;
}

Expression make(const Operation &operation, std::vector<Expression> arguments) {
  if (!arguments.empty())
    if (std::optional<Expression> simpler = simplify(operation, arguments))
      return *simpler;
  return Expression(std::make_shared<const Node>(operation, std::move(arguments)));
}

int axis_of(const Expression &variable) {
  if (variable->kind != Kind::variable)
    throw InputError("expected one of the problem's variables.");
  return static_cast<int>(variable->index);
}

} // namespace ultradeal::internal

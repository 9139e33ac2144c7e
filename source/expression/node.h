#pragma once

#include <ultradeal/expression.h>

#include "algebra/types.h"
#include <optional>
#include <vector>

namespace ultradeal::internal {

struct ElementaryFunction;
class OpaqueFunction;

enum class Kind : unsigned char {
  constant,
  variable,
  /// A component of the outward normal, until an edge is known.
  normal,
  /// 1 if a variable counts as space and 0 if not, until the problem is known.
  is_spatial,
  unknown,
  eigenvalue,
  /// The time of a problem that has one beside its variables. To all that concerns space it is a
  /// parameter.
  time,
  /// The material id of a cell.
  material,
  /// A derivative of one coordinate of a cell's chart, by the cell's own coordinates. With no
  /// derivative, it is that coordinate at a point that is kept inside the cell.
  chart,
  /// On an edge of a mapped cell: see frame_leaf().
  frame,
  opaque,
  sum,
  difference,
  product,
  quotient,
  function,
  choice,
  integral,
  /// A number that is taken from its argument over some part of the domain.
  reduction,
  /// Stands for the conditions of no flux, until a model writes them out.
  natural,
  /// A derivative as the user wrote it. Its arguments are what is differentiated and the result.
  flux,
  /// Several expressions that share their subexpressions.
  list
};

/// The index of a reduction. Its pins confine it to a line or a point.
enum class Reduction : unsigned char { integral, boundary_integral, maximum, minimum, value };

/// How an expression depends on the unknowns.
enum class Degree : unsigned char { none, affine, nonlinear };

/// What a node is, apart from its arguments.
struct Operation {
  Kind kind = Kind::constant;
  /// The axis, or the number of an unknown.
  unsigned int index = 0;
  std::complex<double> value = 0;
  const ElementaryFunction *function = nullptr;
  std::shared_ptr<const OpaqueFunction> opaque = nullptr;
  /// An unknown or opaque function is first differentiated, and then may be pinned to a line.
  Orders orders = {};
  Pins pins = {};
  /// How often it is differentiated in time.
  unsigned int time_order = 0;
  /// For a boundary integral: a bit for each edge, or none for the whole boundary.
  unsigned int edges = 0;
  /// Or in their place, boundary ids.
  std::vector<unsigned int> ids = {};
  /// For a flux: whether it was written under div.
  bool is_divergence = false;

  bool operator==(const Operation &) const = default;
};

/// A vertex of the expression graph.
struct Node : Operation {
  Node(Operation operation, std::vector<Expression> operands);
  /// Does not recurse, so a long chain cannot overflow the stack.
  ~Node();
  Node(const Node &) = delete;
  Node &operator=(const Node &) = delete;

  bool depends_on(int axis) const { return (axes & (1U << axis)) != 0; }
  /// Whether it may depend on more than one variable.
  bool has_several_axes() const { return (axes & (axes - 1)) != 0; }
  /// For a leaf: whether it is read at the point itself.
  bool is_unpinned() const { return arguments.empty() && pins == Pins{}; }

  std::vector<Expression> arguments;
  /// A bit for each variable that the value may depend on.
  unsigned int axes = 0;
  Degree degree = Degree::none;
  bool is_complex = false;
  /// Whether it holds a comparison or the like, or a function of which nothing is known.
  bool may_jump = false;
  bool has_flux = false;
  /// Whether it holds the time, or a function that may follow it.
  bool has_time = false;
};

/// A node, with constants folded and zeros and ones dropped.
Expression make(const Operation &operation, std::vector<Expression> arguments = {});

inline Expression variable(unsigned int axis) {
  return make({.kind = Kind::variable, .index = axis});
}
inline ByAxis<Expression> all_variables() {
  return {variable(0), variable(1), variable(2)};
}
inline Expression unknown(unsigned int index) {
  return make({.kind = Kind::unknown, .index = index});
}
inline Expression eigenvalue() {
  return make({.kind = Kind::eigenvalue});
}
inline Expression time_variable() {
  return make({.kind = Kind::time});
}
inline Expression material() {
  return make({.kind = Kind::material});
}
/// The index of a flux node that records a derivative in time.
inline constexpr unsigned int time_index = 3;

/// Whether it is an unknown itself, and no derivative of it.
inline bool is_undifferentiated(const Expression &leaf) {
  return leaf->kind == Kind::unknown && leaf->orders == Orders{} && leaf->time_order == 0;
}

/// Whether only a cell knows its value.
inline bool is_cell_leaf(const Node &node) {
  return node.kind >= Kind::material && node.kind <= Kind::frame;
}
inline Expression opaque(std::shared_ptr<const OpaqueFunction> function) {
  return make({.kind = Kind::opaque, .opaque = std::move(function)});
}

inline Expression list_of(std::vector<Expression> items) {
  return make({.kind = Kind::list}, std::move(items));
}

inline Equation natural_condition() {
  return {make({.kind = Kind::natural}), 0};
}
inline bool is_natural(const Equation &condition) {
  return condition.left->kind == Kind::natural;
}

inline Reduction reduction_of(const Expression &node) {
  return static_cast<Reduction>(node->index);
}
inline bool is_constant(const Expression &e) {
  return e->kind == Kind::constant;
}
inline bool equals(const Expression &e, double value) {
  return is_constant(e) && e->value == value;
}

/// The axis of an expression that must be a variable.
int axis_of(const Expression &variable);

} // namespace ultradeal::internal

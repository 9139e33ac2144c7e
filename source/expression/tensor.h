#pragma once

#include "expression/node.h"

#include <functional>
#include <string>

namespace ultradeal::internal {

/// Room for a vector of all the unknowns, and for an elasticity tensor.
inline constexpr std::size_t longest_vector = 16;
inline constexpr std::size_t highest_rank = 4;
inline constexpr std::size_t most_tensor_entries = 256;

/// A number, a vector or a tensor of expressions. An operation on the wrong shapes throws an
/// InputError that names them.
struct Tensor {
  using Shape = std::vector<std::size_t>;

  Tensor(const Expression &number = 0) : entries{number} {}
  /// All zero. Throws an InputError beyond the limits above.
  explicit Tensor(Shape extents);

  std::size_t rank() const { return shape.size(); }
  /// Whether it is the number 0, which fits any shape.
  bool is_plain_zero() const { return rank() == 0 && equals(entries[0], 0); }
  Tensor operator[](std::size_t index) const;
  /// The expression of a number.
  const Expression &scalar() const;
  /// "a number", "a vector of 2" or "a 2 x 2 tensor".
  std::string describe() const;
  /// What follows a name to give one of its entries, as "[0][1]".
  std::string subscripts(std::size_t entry) const;

  Shape shape;
  /// The last index runs fastest.
  std::vector<Expression> entries;
};

/// The variables that count as space, which are those that a gradient has components for.
using SpaceAxes = std::vector<int>;

/// The conventions are deal.II's: a gradient adds a last index, and a divergence contracts it.
namespace tensors {

/// Of one more rank, with these as its rows.
Tensor stacked(const std::vector<Tensor> &rows);

Tensor map(Tensor a, const std::function<Expression(const Expression &)> &function);
/// Entry by entry, for equal shapes. `operation` names it in a message.
Tensor zip(const std::string &operation, const Tensor &a, const Tensor &b,
           const std::function<Expression(const Expression &, const Expression &)> &function);

Tensor outer(const Tensor &a, const Tensor &b);
/// Contracts the last index of `a` with the first of `b`; and the last two with the first two.
Tensor dot(const Tensor &a, const Tensor &b);
Tensor ddot(const Tensor &a, const Tensor &b);

Tensor transpose(const Tensor &a);
Tensor sym(const Tensor &a);
Tensor trace(const Tensor &a);
Tensor det(const Tensor &a);
Tensor inverse(const Tensor &a);
/// The root of the sum of the entries' squared moduli.
Tensor norm(const Tensor &a);

Tensor identity(const SpaceAxes &space);
Tensor normal(const SpaceAxes &space);
Tensor grad(const Tensor &a, const SpaceAxes &space);
Tensor div(const Tensor &a, const SpaceAxes &space);
/// Of two vectors of 3.
Tensor cross(const Tensor &a, const Tensor &b);
/// In two variables, that of a vector is a number, and that of a number is a vector.
Tensor curl(const Tensor &a, const SpaceAxes &space);

} // namespace tensors

} // namespace ultradeal::internal

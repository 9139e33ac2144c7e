#pragma once

#include "expression/node.h"

namespace ultradeal::internal {

/// A weight times one delta or two. The argument of a delta that is a formula in both variables
/// stands first, and alone; any other has the place of its variable.
struct DeltaTerm {
  Expression weight;
  std::array<std::optional<Expression>, 2> arguments;

  bool is_point() const { return arguments[0] && arguments[1]; }
  /// The argument of a single delta.
  const Expression &level() const { return arguments[0] ? *arguments[0] : *arguments[1]; }
};

/// The terms that hold deltas. Throws an InputError if one has no meaning.
std::vector<DeltaTerm> delta_terms(const Expression &e);

} // namespace ultradeal::internal

#pragma once

#include "expression/node.h"

namespace ultradeal::internal {

/// A weight times one delta or several. The argument of a delta that is a formula in several
/// variables stands alone; any other has the place of its variable.
struct DeltaTerm {
  Expression weight;
  ByAxis<std::optional<Expression>> arguments;

  /// In the plane.
  bool is_point() const { return arguments[0] && arguments[1]; }
  /// The argument of a single delta.
  const Expression &level() const {
    return arguments[0] ? *arguments[0] : (arguments[1] ? *arguments[1] : arguments[2].value());
  }
};

/// The terms that hold deltas. Throws an InputError if one has no meaning.
std::vector<DeltaTerm> delta_terms(const Expression &e);

} // namespace ultradeal::internal

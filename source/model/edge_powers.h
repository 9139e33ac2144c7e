#pragma once

#include "model/model.h"

namespace ultradeal::internal {

/// An edge on which an unknown's equation has a regular singular point, as Bessel's has at 0. With
/// d the distance from it, the equation's solutions there go as two powers of d (Frobenius). The
/// one that the problem asks for is no polynomial.
struct EdgePower {
  unsigned int unknown;
  int edge;
  /// Ascending.
  std::vector<std::size_t> cells;
  /// The power that is asked for, and how far the other lies below it.
  double exponent, gap;
  /// Whether the unknown's own value on the edge is set, by a condition or by other terms with a
  /// pole, and the power is added to that.
  bool has_offset;
  /// Points that are nearer to the edge are not told from it.
  double rounding;
};

/// For equations of the second order across the edge, whose powers are the same all along it.
std::vector<EdgePower> find_edge_powers(const Model &model);

} // namespace ultradeal::internal

#pragma once

#include "geometry/mesh.h"
#include "model/model.h"

namespace ultradeal::internal {

/// The shape in which the highest derivatives in the two variables balance on a patch of one cell.
/// It is a square for Laplace's equation. A singular vertex looks the same in both variables only
/// then.
class PatchShape {
public:
  /// It refers to the model.
  PatchShape(const Model &model, std::size_t cell);

  /// Whether to halve a patch in this variable, to bring it nearer to that shape or to keep it so.
  bool is_long(const Patch &patch, int axis) const {
    return halvings_to_balance(patch, axis) >= -0.51;
  }
  /// How often a patch would have to be halved in this variable alone.
  double halvings_to_balance(const Patch &patch, int axis) const;

private:
  const Model &model;
  /// Of the highest coefficient in x to that in y.
  double log_ratio = 0;
};

/// For an equation of one order in both variables: cuts the patches of a coarse mesh that are much
/// too long, into pieces that double in length from both ends. A solution varies across the width
/// there.
Mesh with_balanced_ends(const Model &model, const Mesh &coarse);

} // namespace ultradeal::internal

#pragma once

#include "adaptivity/edge_grading.h"

namespace ultradeal::internal {

/// The step that refines every patch adds this many coefficients, and divides the error of each
/// singular vertex or edge by this factor. Two coefficients gain about as much.
inline constexpr Index size_step = 2;
inline constexpr double pollution_step = 16;

inline Index rounded_to_even(double n) {
  return 2 * static_cast<Index>(std::ceil(n / 2));
}

/// Within a limit on the size of each patch, unless that is 0.
PatchSizes sizes_for(const Model &model, Index limit, std::optional<Index> cheapest_size);

/// The choice between more degree, halving and grading toward an edge, for one step of refinement.
struct PatchRule {
  int dimension;
  PatchSizes sizes;
  /// The size that the step which refines every patch may reach.
  Index largest_size;
  const Grading &grading;
  const EdgeGrading &edge_grading;
  /// What each patch's error is brought down to; and the error below which it waits for now.
  double target, aim;
  bool refines_all;
  /// Whether a patch may give up coefficients that it does not need.
  bool may_lower;
  /// Whether the last two solves have nothing in common.
  bool is_unresolved;

  /// What the error of a singular vertex or edge is brought down to.
  double target_of_grading() const { return refines_all ? target / pollution_step : target; }
  /// Adds the patch, or its pieces.
  void add_refined(Mesh &mesh, Patch patch, const Indicator &indicator) const;

  /// Whether the step that refines every patch leaves this one out.
  bool spares(const Patch &patch, const Indicator &indicator) const;
  /// The least size that keeps a patch well below the target in one variable.
  Index size_sufficient(const Patch &patch, const Indicator &indicator, int axis) const;
  /// The size that it would need if its coefficients fell as those of a ring do.
  Index size_as_ring(const Patch &patch, const Indicator &indicator, int axis) const;
  /// The size that a patch would need in one variable, if its coefficients went on as they do.
  double size_needed(const Patch &patch, const Indicator &indicator, int axis) const;
};

} // namespace ultradeal::internal

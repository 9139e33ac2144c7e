#pragma once

#include "outline/level_set.h"

namespace ultradeal::internal {

/// The curves across which an expression may jump or bend, as its comparisons, steps, absolute
/// values and deltas show them. Those that depend on the solution are left out.
class SwitchSet {
public:
  /// `lines` are further formulas, at whose zeros it is known to jump.
  explicit SwitchSet(const Expression &e, const std::vector<Expression> &lines = {});

  /// Formulas that are zero on those curves. Each is smooth but on the curves of those before it.
  const std::vector<Expression> &levels() const { return all_levels; }

  /// Whether it does switch between the first two of some points, which lie close on both sides of
  /// a curve. One comparison may hide another, as in a && b. Further points, at a greater distance,
  /// show a change that is weak near the curve.
  bool switches_at(const Arc::Bulge &points, const Arc::Bulge &normals) const;

private:
  void add_levels(const Expression &level);
  Expression with_flips(const Expression &e, std::vector<Expression> &states);

  std::vector<Expression> all_levels;
  /// By switch: whether it counts wherever it is.
  std::vector<bool> is_certain;
  /// The side of each switch; and the expression for generic unknowns, with an input that puts each
  /// switch on its other side.
  std::optional<Evaluator> state_program, flipped_program;
};

/// The formula with each of its own steps and absolute values kept as it is at a point.
Expression branch_at(const Expression &formula, const Position &point);

} // namespace ultradeal::internal

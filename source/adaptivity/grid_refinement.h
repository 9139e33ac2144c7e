#pragma once

#include "adaptivity/defects.h"
#include "adaptivity/refinement.h"
#include "adaptivity/strip_rule.h"

namespace ultradeal::internal {

struct GridLimits {
  /// Of the coefficients in each variable, summed over its strips.
  Size most;
  /// Whether it also ends before a solve would take minutes.
  bool has_patience_limit = true;
};

/// Brings each strip of a grid near the target. One step then refines them all, and its difference
/// gives the estimate.
template <typename Scalar>
class GridRefinement final : public Refinement<Scalar> {
public:
  /// It refers to its first three arguments. `jumps` are the vertices that are known to be
  /// singular.
  GridRefinement(const Model &model, BackEnd<Scalar> &back_end, const DefectCheck &checks,
                 ByAxis<bool> has_waves, GridLimits limits, double tolerance,
                 std::vector<bool> jumps);

  Mesh first() override;
  Estimate assess(const Stage<Scalar> &stage, const RegionalErrors *difference) override;
  std::variant<Mesh, Ending> next(const Stage<Scalar> &stage) override;
  bool require(Size wanted) override;
  void pursue(Goals<Scalar> given, const Stage<Scalar> &stage) override;
  std::optional<Mesh> after_failure(const Mesh &mesh) const override;

private:
  void measure(const Stage<Scalar> &stage);
  /// The limit that a mesh would pass, if its solves took so many steps of GMRES.
  std::optional<Ending> limit_on(const Mesh &mesh, int n_steps) const;
  double worst() const { return rule.errors().largest; }

  const Model &model;
  BackEnd<Scalar> &back_end;
  const DefectCheck &checks;
  GridLimits limits;
  double tolerance;
  std::vector<bool> has_jump;
  StripRule rule;
  /// How many times the tolerance a strip's error may be.
  double slack;
  /// What each strip's error is brought down to. It falls if the estimate then misses the
  /// tolerance.
  double target;
  Goals<Scalar> goals;
  Size least{0, 0, 0};
  bool has_refined_all = false;
  /// The difference after the last step that refined all.
  double last_difference = infinity;
  int n_stages = 0;
};

} // namespace ultradeal::internal

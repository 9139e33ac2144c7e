#pragma once

#include "adaptivity/convergence.h"
#include "adaptivity/defects.h"
#include "adaptivity/patch_rule.h"

namespace ultradeal::internal {

/// A smaller tail cannot be told from rounding error.
inline constexpr double lowest_target = 2 * epsilon;
/// A smaller share of the largest indicator may be its pollution, which is no reason to halve.
inline constexpr double polluted_share = 1e-3;

struct HpLimits {
  /// The coefficients of each patch in each variable; 0 leaves that to the refinement.
  Index patch_size = 0;
  /// The coefficients of all the patches, times the square of the number of unknowns.
  double work = 2e6;
  /// Whether a rough answer will do: nothing is then refined beyond the tolerance, nor tried again.
  bool is_sketch = false;
  /// The size above which a patch is halved, if the back end's costs are not those of dense
  /// factors.
  std::optional<Index> cheapest_size = {};
};

/// Raises the degree of a patch whose coefficients decay fast, halves one whose coefficients do
/// not, and grades toward a vertex at which they stay slow. When every patch is near the target,
/// one step refines them all, and its difference gives the estimate.
template <typename Scalar>
class HpRefinement final : public Refinement<Scalar> {
public:
  /// It refers to its first three arguments. It always grades toward the vertices at which the data
  /// jump.
  HpRefinement(const Model &model, BackEnd<Scalar> &back_end, const DefectCheck *checks,
               HpLimits limits, double tolerance, std::vector<bool> jumps);

  Mesh first() override;
  Estimate assess(const Stage<Scalar> &stage, const RegionalErrors *difference) override;
  std::variant<Mesh, Ending> next(const Stage<Scalar> &stage) override;
  bool require(Size wanted) override;

  void pursue(Goals<Scalar> given, const Stage<Scalar> &stage) override;
  std::optional<Mesh> after_failure(const Mesh &mesh) const override;

  /// For a solution in time, in place of assess(): the largest error of any patch. After it, next()
  /// refines those that are above half of `wanted`, and never all of them.
  double largest_error(const Stage<Scalar> &stage, double wanted);

  bool is_graded(std::size_t vertex) const { return grading.is_graded(vertex); }
  /// The least share of a patch's error that counts.
  double share_of_error(const Patch &patch) const {
    return grading.is_in_neighbourhood(patch)
               ? grading.share_in_norm(grading.vertex_of(patch), grading.distance(patch))
               : 1;
  }
  const PatchSizes &patch_sizes() const { return sizes; }

  /// The mesh, made as fine as require() has asked for.
  Mesh at_least(Mesh mesh) const;

private:
  double work_of(const Mesh &mesh) const;
  double measure(const Stage<Scalar> &stage);
  double weigh(const Stage<Scalar> &stage, const std::vector<Decay> &decays);
  std::vector<Decay> decays_of_response(const Stage<Scalar> &stage,
                                        std::vector<Decay> of_solution) const;
  double unseen_error(const Mesh &mesh) const;
  void find_singular_vertices(const Stage<Scalar> &stage);

  const Model &model;
  BackEnd<Scalar> &back_end;
  const DefectCheck *checks;
  HpLimits limits;
  double tolerance;
  bool may_grade;
  std::vector<bool> has_jump;
  PatchSizes sizes;
  /// How many times the tolerance a patch's tail may be.
  double slack;
  Grading grading;
  EdgeGrading edge_grading;
  Goals<Scalar> goals;
  Size least{};

  /// What each patch's error is brought down to. It falls if the estimate then misses the
  /// tolerance.
  double target;
  std::vector<Indicator> indicators;
  double worst = 0;
  /// Of the patches that the last step spared, which its difference does not show.
  double spared_error = 0;
  /// From powers toward edges, which no difference shows.
  double edge_error = 0;
  bool has_refined_all = false;
  /// Whether the last two solves have nothing in common.
  bool is_unresolved = false;
  /// Whether the last step halved or graded any patch.
  bool has_cut = false;
  std::size_t n_stages = 0;
  /// The difference after the last step that refined all.
  double last_difference = infinity;
  /// How the largest indicator falls, with an entry whenever the work has doubled.
  Convergence convergence;
  double last_work = 0;
};

} // namespace ultradeal::internal

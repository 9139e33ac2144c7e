#pragma once

#include "adaptivity/convergence.h"
#include "adaptivity/defects.h"
#include "adaptivity/grading.h"

namespace ultradeal::internal {

struct HpLimits {
  /// The coefficients of each patch in each variable; 0 leaves that to the refinement.
  Index patch_size = 0;
  /// The coefficients of all the patches, times the square of the number of unknowns.
  double work = 2e6;
  /// Whether a rough answer will do: nothing is then refined beyond the tolerance, nor tried again.
  bool is_sketch = false;
};

/// Raises the degree of a patch whose coefficients decay fast, halves one whose coefficients do
/// not, and grades toward a vertex at which they stay slow. When every patch is near the target,
/// one step refines them all, and its difference gives the estimate.
template <typename Scalar>
class HpRefinement final : public Refinement<Scalar> {
public:
  /// It refers to its first three arguments. It always grades toward the vertices at which the data
  /// jump.
  HpRefinement(const Model &model, BackEnd<Scalar> &back_end, const DefectCheck &checks,
               HpLimits limits, double tolerance, std::vector<bool> jumps);

  Mesh first() override;
  Estimate assess(const Stage<Scalar> &stage, const RegionalErrors *difference) override;
  std::variant<Mesh, Ending> next(const Stage<Scalar> &stage) override;
  bool require(Size wanted) override;

  /// Every patch refined alike, for a solve that failed. None if that would cost too much.
  std::optional<Mesh> after_failure(const Mesh &mesh) const;

private:
  /// The error that one patch causes.
  struct Indicator {
    Decay decay, response;
    /// By variable: the tail, times the share of it that is felt outside the vertices'
    /// neighbourhoods.
    std::array<double, 2> errors;
    /// By variable: whether that is rounding error; and whether it may hide more than it shows.
    std::array<bool, 2> is_noise, is_in_doubt;

    double error() const {
      return std::max(is_noise[0] ? 0 : errors[0], is_noise[1] ? 0 : errors[1]);
    }
  };

  double work_of(const Mesh &mesh) const;
  double measure(const Stage<Scalar> &stage);
  void find_singular_vertices(const Mesh &mesh);
  /// The least size that keeps a patch well below the target in one variable.
  Index size_sufficient(const Patch &patch, const Indicator &indicator, int axis) const;
  /// The size that a patch would need in one variable, if its coefficients went on as they do.
  double size_needed(const Patch &patch, const Indicator &indicator, int axis) const;
  void add_refined(Mesh &mesh, Patch patch, const Indicator &indicator, double aim) const;
  Mesh at_least(Mesh mesh) const;

  const Model &model;
  BackEnd<Scalar> &back_end;
  const DefectCheck &checks;
  HpLimits limits;
  double tolerance;
  bool may_grade;
  std::vector<bool> has_jump;
  PatchSizes sizes;
  Grading grading;
  Size least{};

  /// What each patch's error is brought down to. It falls if the estimate then misses the
  /// tolerance.
  double target;
  std::vector<Indicator> indicators;
  double worst = 0;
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

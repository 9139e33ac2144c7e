#pragma once

#include "adaptivity/hp_refinement.h"
#include "adaptivity/size_bounds.h"

namespace ultradeal::internal {

/// What the adaptive loop works with. It refers to all of it.
template <typename Scalar>
struct Scheme {
  const Model &model;
  const DefectCheck &checks;
  double tolerance;
  Progress progress;

  /// The back end for one polynomial, if the model has one, and the sizes that it may use.
  BackEnd<Scalar> *separable = nullptr;
  SizeBounds bounds = {};
  bool has_rough_data = false;

  /// If set, makes the rule that refines that back end's meshes as grids, and not as one
  /// polynomial.
  std::function<std::unique_ptr<Refinement<Scalar>>()> make_grid_rule = {};
  /// Makes the back end for patches, if those are allowed.
  std::function<std::unique_ptr<BackEnd<Scalar>>()> make_patches = {};
  HpLimits limits = {};
  /// Whether patches that are all alike may give way to one large patch.
  bool allows_large_patch = false;
  /// The vertices at which the data are known to jump.
  std::vector<bool> singular_vertices = {};

  /// Whether the loop ends where it would leave one polynomial for patches.
  bool may_step = false;
  /// If set, is asked once for a better start when Newton's method has failed on patches.
  std::function<std::optional<Stage<Scalar>>()> find_start = {};
  /// If set, a solution that meets the tolerance is refined until these do too, or gain no more.
  Goals<Scalar> goals = {};
};

template <typename Scalar>
struct Outcome {
  Stage<Scalar> stage;
  Estimate estimate;
  Ending ending = Ending::converged;
  /// For Ending::hidden_growth: the size of one series that would show it.
  Size needed_size = {};
};

/// Solves at finer and finer resolutions until two agree to the tolerance, or none can.
template <typename Scalar>
Outcome<Scalar> solve_adaptively(const Scheme<Scalar> &scheme);

/// The values of a field, for functions that ask for a solution's. It refers to the field.
template <typename Scalar>
auto values_of(const Field<Scalar> &field, Complex eigenvalue) {
  return [&field, eigenvalue](const Node &node, const Grid &grid) -> Matrix<Complex> {
    if (node.kind == Kind::eigenvalue)
      return Matrix<Complex>::Constant(1, 1, eigenvalue);
    if (node.kind == Kind::material)
      return field.index().materials(grid).template cast<Complex>();
    return field.values(grid, node.index, node.orders).template cast<Complex>();
  };
}

} // namespace ultradeal::internal

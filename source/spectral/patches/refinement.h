#pragma once

#include "spectral/iteration/stage.h"
#include "spectral/patches/patch_mesh.h"
#include "spectral/patches/piecewise_problem.h"

#include <set>

namespace ultradeal::internal {

/// Halves the patches whose series have not decayed, and grades toward the vertices at which they
/// decay slowly. It refers to the problem.
template <typename Scalar>
class Refinement {
public:
  /// An error within `reach` of a vertex, relative to the domain's sides, counts only as far as
  /// it is felt outside.
  Refinement(const PiecewiseProblem<Scalar> &problem, const Box &domain, double reach)
      : problem(problem), domain(domain), reach(reach) {}

  /// `implied_errors` may be empty. The mesh is the same if every patch meets the target.
  PatchMesh refined(const PatchMesh &mesh, const Stage<Scalar> &stage,
                    const std::vector<double> &implied_errors, double target);
  /// With more levels at each singular vertex.
  PatchMesh deepened(const PatchMesh &mesh, int n_levels) const;

  /// The vertex of a region that a point is within `fraction` of the domain's sides of, if any.
  std::optional<std::size_t> vertex_near(std::size_t region, std::array<double, 2> point,
                                         double fraction) const;

  std::set<std::size_t> singular_vertices;

private:
  struct Indicator;
  Indicator indicator_of(const PatchMesh &mesh, std::size_t p, const Stage<Scalar> &stage) const;
  /// How far a patch reaches from a vertex of its region, in each variable, over `unit`.
  double extent(const Patch &patch, int corner, std::array<double, 2> unit) const;
  std::array<double, 2> zone(std::size_t region, double fraction) const;
  std::vector<int> corners_at_vertices(const Patch &patch) const;
  PatchMesh graded(PatchMesh mesh, const std::map<std::size_t, int> &levels) const;

  const PiecewiseProblem<Scalar> &problem;
  Box domain;
  double reach;
};

} // namespace ultradeal::internal

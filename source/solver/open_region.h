#pragma once

#include "charts/arc_index.h"
#include "patches/open_patches.h"
#include "solver/answer.h"

namespace ultradeal::internal {

/// A spectral region whose values on a part of its boundary, the interface, come from elsewhere.
/// Its patches resolve its own data and corners, and are about as fine on the interface as the
/// other side's mesh.
class OpenRegion {
public:
  /// The ids are those of the interface, which has no conditions in the problem. `spacing` is that
  /// of the other side's nodes. Throws an InputError unless the problem is real, linear and
  /// elliptic of the second order, and is fixed by its values on the interface.
  OpenRegion(ProblemData problem, const std::set<unsigned int> &ids, double spacing,
             double tolerance);

  const Model &model() const { return *open_model; }

  /// The solution for a trace, with an estimate that takes the trace as exact.
  Solved<double> solution(const Vector<double> &trace);

  /// Those of the second order, which have values on the interface.
  std::vector<unsigned int> unknowns;
  std::optional<OpenPatches> patches;
  /// The edges of those on the interface, in their order.
  std::optional<ArcIndex> interface;

private:
  ProblemData with_values(const Vector<double> &sizes) const;
  void refine_interface(double spacing);

  ProblemData problem;
  std::set<unsigned int> ids;
  std::optional<Model> open_model;
  /// By part of the model's boundary.
  std::vector<bool> is_interface;
  Mesh mesh;
};

/// Throws an InputError unless the problem is such, in two variables and with no eigenvalue.
void require_linear_and_real(const ProblemData &problem);

/// Those of a problem's unknowns that have a second derivative in its equations. Throws an
/// InputError if there are none.
std::vector<unsigned int> second_order_unknowns(const ProblemData &problem);

} // namespace ultradeal::internal

#pragma once

#include "adaptivity/grading.h"

#include <map>

namespace ultradeal::internal {

/// Geometric grading toward the edges of cells, for a layer or a power singularity along one.
/// Halving alone would get there too, but with a solve for each level.
class EdgeGrading {
public:
  explicit EdgeGrading(PatchSizes sizes) : sizes(sizes) {}

  /// Finds the edges whose strips stand out, and learns from one mesh to the next how the tail
  /// there falls with the width.
  void measure(const Mesh &mesh, const std::vector<Indicator> &indicators);

  /// Whether a patch lies on an edge whose strips stand out, even if it is not graded yet.
  bool stands_out(const Patch &patch, int axis) const;

  /// Whether that edge has its exponent too, and the patch shows its singularity.
  bool is_graded(const Patch &patch, const Indicator &indicator, int axis) const;

  /// The levels that would divide the error of such a patch by `factor`.
  int levels_for(const Patch &patch, int axis, double factor) const;

  /// Adds the strips of such a patch, each with the size that it will need for `target`.
  void add_strips(Mesh &mesh, Patch patch, int axis, int levels, const Decay &decay,
                  double target) const;

private:
  struct Side {
    /// Of the strip on it that has the largest tail at the least size.
    double width = 0, tail = 0, error = 0;
    /// The power of the width that the tail goes as, once that is measured.
    std::optional<double> exponent;
    bool stands_out = false;
  };

  const Side &side_of(const Patch &patch, int axis) const {
    return sides.at({patch.cell, 2 * axis + patch.extents[axis].nearer_end()});
  }

  PatchSizes sizes;
  /// By cell and edge.
  std::map<std::pair<std::size_t, int>, Side> sides;
};

} // namespace ultradeal::internal

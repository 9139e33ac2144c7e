#pragma once

#include "adaptivity/grading.h"

namespace ultradeal::internal {

/// A row or a column of a grid of patches.
struct Strip {
  /// Of its cells, in the variable across it.
  Range cell;
  Extent extent;
  Index size;
  /// In the order of the other variable.
  std::vector<std::size_t> patches = {};
};

/// In ascending order.
std::vector<Strip> strips_of(const Domain &domain, const Mesh &grid, int axis);
Mesh grid_of(const Domain &domain, const std::array<std::vector<Strip>, 2> &strips);

/// The coarsest grid that refines a mesh on a box.
Mesh as_grid(const Domain &domain, const Mesh &mesh, Index least_size);

/// Refines a grid strip by strip. The rules for patches would pay for each of their guesses across
/// the whole box. Green's functions are smooth at its right angles, so an error near one of those
/// counts only by what leaks out of the neighbourhood. It refers to the model.
class GridRule {
public:
  /// In the variables that are chosen.
  GridRule(const Model &model, PatchSizes sizes, std::array<bool, 2> axes);

  /// The largest error of any strip. A corner counts as graded once its own error is above
  /// `tolerance`.
  double largest_error(const Stage<double> &stage, double tolerance);
  /// After that: the pieces of the patches. A solution that `is_changing` gets room to do so.
  Mesh next(const Mesh &mesh, double target, bool is_changing) const;

  double share_of_error(const Patch &patch) const;
  bool is_graded(std::size_t vertex) const { return graded[vertex]; }

private:
  /// Each of these is for a piece of the last mesh, and one variable. The size is 0 if the present
  /// one will do.
  double size_needed(const Patch &patch, int axis, double target) const;
  bool needs_grading(const Patch &patch, int axis, double target) const;
  void add_rings(Mesh &mesh, Patch patch, int axis, double target) const;
  void add_enlarged(Mesh &mesh, Patch patch, int axis, double needed) const;
  /// In units of the neighbourhood, and at most 1.
  double distance_of_strip(const Patch &patch, int axis) const;
  double leak(const Patch &patch, Index size) const;
  bool is_noise(const Decay &decay, int axis, Index n) const;

  const Model &model;
  PatchSizes sizes;
  std::array<bool, 2> axes;
  Grading corners;
  std::vector<bool> graded;
  /// By patch: the weighted coefficients of its two strips.
  std::vector<Decay> decays;
  double rounding = 0, largest = 0;
};

} // namespace ultradeal::internal

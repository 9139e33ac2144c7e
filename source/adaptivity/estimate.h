#pragma once

#include "iteration/back_end.h"
#include "model/model.h"

namespace ultradeal::internal {

/// Errors, each relative to its unknown's scale: one for the neighbourhood of each vertex of the
/// domain, and one for the rest.
struct RegionalErrors {
  RegionalErrors(const Domain &domain, double inner, double at_vertices = 0)
      : inner(inner), near_vertices(domain.vertices.size(), at_vertices) {}

  double inner;
  std::vector<double> near_vertices;

  /// The largest, but for the vertices that are left out.
  double largest(const std::vector<bool> &is_left_out) const;
  /// Keeps the larger of each number and `factor` times the other's.
  void include(const RegionalErrors &other, double factor = 1);
};

/// Enters magnitudes on a grid in a patch's own coordinates, from -1 to 1.
void enter(RegionalErrors &errors, const Domain &domain, const Patch &patch, const Grid &grid,
           const Matrix<double> &magnitudes);

/// What is known of the error of the last solve.
struct Estimate {
  /// Nothing, so far.
  explicit Estimate(const Domain &domain)
      : errors(domain, 1), is_singular(domain.vertices.size()) {}

  /// Rounding error included.
  RegionalErrors errors;
  /// The vertices whose neighbourhoods value() leaves out.
  std::vector<bool> is_singular;
  /// Outside those, the difference from the solve before.
  double difference = infinity;
  /// Whether every part was refined since that solve. Otherwise both may have the same error.
  bool is_conclusive = false;
  /// Whether further refinement only changes noise.
  bool has_levelled_off = false;
  /// Whether the error falls too slowly to reach the tolerance; and the p of error ~ n^-p.
  bool is_hopeless = false;
  double order = 0;
  /// The level at which the coefficients stop decaying, if that is unexplained.
  double plateau = 0;

  double value() const { return errors.largest(is_singular); }
};

/// The vertices whose error is above the tolerance, and well above that of the rest.
std::vector<bool> singular_among(const RegionalErrors &errors, double tolerance, double rounding);

/// The largest differences between a stage and the one that it refines; for an eigenproblem, that
/// of the eigenvalues.
template <typename Scalar>
RegionalErrors difference(const Model &model, const Stage<Scalar> &coarse,
                          const Stage<Scalar> &fine);

/// For each degree in one variable: the summed magnitudes of its coefficients. In three variables,
/// where the rounding errors of so many would add up, it is the root of their summed squares.
template <typename Scalar>
Vector<double> sizes_by_degree(const Series<Scalar> &series, int axis);

} // namespace ultradeal::internal

#pragma once

#include "chebyshev/series.h"

#include <span>

namespace ultradeal::internal {

/// Evaluates a series at scattered points. It uses the low numerical rank of the coefficients,
/// and the coordinates that neighbouring points share, as the quadrature points of a cell do.
template <typename Scalar>
class PointEvaluator {
public:
  explicit PointEvaluator(const Series<Scalar> &series);

  /// The points are clamped to the box.
  void evaluate(std::span<const Coordinates> points, std::span<Scalar> values) const;

private:
  void compress_in_space(const Series<Scalar> &series, double level);

  /// Column k holds the factor's terms at the k-th distinct coordinate; `which` gives k by point.
  Matrix<Scalar> evaluate_factor(int axis, std::span<const Coordinates> points,
                                 std::span<Index> which) const;

  Box box;
  Size size;
  /// The coefficients are factors[0]^T factors[1], or in three variables the core with each
  /// factor's transpose applied along its axis. An empty factor is the identity.
  ByAxis<Matrix<Scalar>> factors;
  Matrix<Scalar> core;
};

} // namespace ultradeal::internal

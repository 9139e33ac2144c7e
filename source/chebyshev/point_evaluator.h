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

  /// `coordinates` holds x and y of each point in turn. They are clamped to the box.
  void evaluate(std::span<const double> coordinates, std::span<Scalar> values) const;

private:
  /// Column k holds the factor's terms at the k-th distinct coordinate; `which` gives k by point.
  Matrix<Scalar> evaluate_factor(int axis, std::span<const double> coordinates,
                                 std::span<Index> which) const;

  Box box;
  Size size;
  /// The coefficients are factors[0]^T factors[1]; an empty factor is the identity.
  std::array<Matrix<Scalar>, 2> factors;
};

} // namespace ultradeal::internal

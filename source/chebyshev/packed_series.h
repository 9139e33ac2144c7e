#pragma once

#include "algebra/types.h"

#include <vector>

namespace ultradeal::internal {

/// A short real series on the reference box, laid out for sums at single points. It leaves out the
/// terms that are negligible, which in three variables are most of them.
class PackedSeries {
public:
  PackedSeries() = default;
  /// Terms up to `level` count as negligible.
  PackedSeries(const Matrix<double> &coefficients, Size shape, double level);

  /// The numbers that the partial sums of any series of this shape take.
  static Index size_of_sums(Size shape);

  /// `sums` keeps the sums over the later variables from one call to the next. Those over the
  /// variables from `n_new` on are taken as they are.
  double value(const Coordinates &point, int n_new, double *sums) const;

private:
  /// Its rows fill whole vectors.
  Size size;
  /// In two variables, a matrix. In three, one for each degree in the second variable, and the
  /// shapes of those.
  std::vector<double> entries;
  std::vector<std::array<Index, 2>> shapes;
};

} // namespace ultradeal::internal

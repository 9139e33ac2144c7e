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

  /// The least length from n on that fills whole vectors.
  static Index in_whole_vectors(Index n);
  /// The numbers that the partial sums of any series of this shape take.
  static Index size_of_sums(Size shape);

  /// `sums` keeps the sums over the later variables from one call to the next. They are taken as
  /// they are if the point is on the same line along the first variable as the last one was.
  double value(const Coordinates &point, bool is_on_line, double *sums) const;

private:
  /// The sums over the third variable. They last until the thread's next call.
  const double *plane_at(double z, double *terms) const;

  /// It differs for any two series, even if one has taken the other's memory.
  std::uint64_t identity = 0;
  /// Its rows fill whole vectors.
  Size size;
  /// In two variables, a matrix. In three, one for each degree in the second variable, and the
  /// shapes of those.
  std::vector<double> entries;
  std::vector<std::array<Index, 2>> shapes;
};

} // namespace ultradeal::internal

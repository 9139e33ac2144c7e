#pragma once

#include "chebyshev/series.h"
#include "spectral/adaptivity/regions.h"

#include <string>

namespace ultradeal::internal {

/// A solve at one size. Its numbers are relative to the solution's magnitude.
struct Rung {
  Size size;
  /// The last eighth of the coefficients in each variable, summed; and the same where they do not
  /// decay.
  std::array<double, 2> tails{}, plateaus{};
  double rounding = 0;
  /// Whether the solver gave up short of rounding error.
  bool has_stalled = false;
  /// The difference from the rung before.
  ByRegion gap;
  /// Whether the rungs before it are void.
  bool starts_anew = false;

  /// Enters the tails of one more component.
  template <typename Scalar>
  void include(const Matrix<Scalar> &coefficients, double scale);
};

/// A problem that can be solved at any size, and that keeps its last solution.
class Ladder {
public:
  virtual ~Ladder() = default;

  /// At this size or a larger one. Throws a std::length_error if memory would not suffice.
  virtual Rung climb(Size size) = 0;
  /// The difference from a solve at a larger size, which is not kept.
  virtual ByRegion compare_with(Size larger) = 0;
  /// Called when the last rung has been climbed, unless that one failed.
  virtual void settle() {}

  /// The coefficients in one variable that the data need, for this relative accuracy.
  virtual Index size_of_data(int axis, double accuracy) const = 0;
  /// Whether the conditions' data disagree at a corner.
  virtual bool has_jumps() const = 0;

  bool has_rough_data = false;
  /// Whether a climb that fails has tried larger sizes already.
  bool retries_itself = false;
  /// Whether its estimate of rounding error is calibrated to stand without a second solve.
  bool knows_its_rounding = false;
  /// The time for each coefficient, relative to a Sylvester solve.
  double effort = 1;
};

/// For a Ladder: a line of progress, a tail, and the difference of two solutions.
std::string describe_solve(Size size);
template <typename Scalar>
double longest_tail(const std::vector<Series<Scalar>> &components, int axis, double scale);
template <typename Scalar>
ByRegion difference_by_region(const Matrix<Scalar> &coarse, const Matrix<Scalar> &fine,
                              double scale);

} // namespace ultradeal::internal

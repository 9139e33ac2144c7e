#pragma once

#include "model/model.h"

namespace ultradeal::internal {

/// The tail is this share of the waves, and at least two.
inline constexpr Index waves_for_tail = 16;
inline constexpr Index least_waves = 5;

/// How the coefficients of Fourier series fall with the number of the wave.
class WaveProfile {
public:
  /// Takes in one series, which is Fourier's in this variable, over a scale.
  void include(const Series<double> &series, int axis, double scale);

  /// About the error of cutting the series where it ends.
  double tail() const;

  /// The size whose tail would be below a level. It is within a factor of the present one, if it
  /// has to be guessed.
  Index size_for(double level) const;

private:
  /// How many of the last waves make the tail, of a series that ends at this one.
  Index window(Index last, double level) const;

  /// By wave: the summed magnitudes.
  Vector<double> sums;
};

/// The most Fourier coefficients in each variable. A finer solution has narrow features, for which
/// patches cost less.
Index largest_fourier_size(int dimension);

} // namespace ultradeal::internal

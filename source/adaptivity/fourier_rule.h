#pragma once

#include "model/model.h"

namespace ultradeal::internal {

/// How the coefficients of Fourier series fall with the number of the wave.
class WaveProfile {
public:
  /// Takes in one series, whose rows or columns are Fourier's, over a scale.
  void include(const Matrix<double> &coefficients, int axis, double scale);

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

/// The size of a Fourier series that holds some formulas along a variable, to this share of their
/// magnitudes. None if they are not smooth and periodic. Each unknown in them counts as a number.
std::optional<Index> fourier_size_of(const std::vector<Expression> &formulas,
                                     const ProblemData &problem, int axis, double share);

} // namespace ultradeal::internal

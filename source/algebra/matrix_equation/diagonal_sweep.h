#pragma once

#include "algebra/pencil.h"
#include "algebra/real_spectrum.h"
#include "algebra/single_precision.h"

namespace ultradeal::internal {

/// From this accuracy on, a solve may use single precision.
inline constexpr double single_precision_accuracy = 1e-3;

/// Solves A_1 Z C_1^T + A_2 Z C_2^T = F, given the spectrum of the pencil (C_1, C_2): two matrix
/// products, and between them independent banded solves.
class DiagonalSweep {
public:
  DiagonalSweep(RealSpectrum spectrum, const BandedMatrix<double> &c2);

  template <typename Scalar>
  Matrix<Scalar> solve(const Pencil<Scalar> &rows, Matrix<Scalar> right_side,
                       double accuracy) const;

private:
  struct RoundedVectors {
    RoundedMatrix left, right;
  };

  RealSpectrum spectrum;
  /// If they are large enough to gain from it, and accurate enough after it.
  std::optional<RoundedVectors> rounded;
};

} // namespace ultradeal::internal

#pragma once

#include "algebra/implicit_matrix.h"
#include "algebra/pencil.h"
#include "algebra/real_spectrum.h"
#include "algebra/single_precision.h"

namespace ultradeal::internal {

/// From this accuracy on, a solve may use single precision.
inline constexpr double single_precision_accuracy = 1e-3;

/// Solves sum_k A_k Z C_k^T = F, given the spectrum of the pencil (C_0, C_1): two matrix products,
/// and between them independent banded solves. Of any further C_k it keeps only the diagonal in the
/// eigenvectors' basis, which makes a preconditioner.
class DiagonalSweep {
public:
  DiagonalSweep(RealSpectrum spectrum, std::span<const BandedMatrix<double>> factors);

  template <typename Scalar>
  Matrix<Scalar> solve(const Pencil<Scalar> &rows, Matrix<Scalar> right_side,
                       double accuracy) const;
  /// Leaves out the second product. The result refers to this sweep.
  template <typename Scalar>
  ImplicitMatrix<Scalar> solve_implicitly(const Pencil<Scalar> &rows, Matrix<Scalar> right_side,
                                          double accuracy) const;

private:
  struct RoundedVectors {
    RoundedMatrix left, right;
  };

  bool is_rough(double accuracy) const { return rounded && accuracy >= single_precision_accuracy; }
  /// The solution in the eigenvectors' basis.
  template <typename Scalar>
  Matrix<Scalar> solve_for_modes(const Pencil<Scalar> &rows, Matrix<Scalar> right_side,
                                 double accuracy) const;

  RealSpectrum spectrum;
  /// By mode and term: the diagonal of C_k in that basis.
  Matrix<double> weights;
  /// If they are large enough to gain from it, and accurate enough after it.
  std::optional<RoundedVectors> rounded;
};

} // namespace ultradeal::internal

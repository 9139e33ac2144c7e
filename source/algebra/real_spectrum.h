#pragma once

#include "algebra/banded_matrix.h"

#include <optional>

namespace ultradeal::internal {

/// first * right = second * right * diag(values), and left^T * second * right = I.
struct RealSpectrum {
  Vector<double> values;
  Matrix<double> left, right;
};

/// Diagonalises a banded pencil in O(n^2): n changes of sign of the determinant prove that the
/// eigenvalues are real and simple, the secant method finds them, and inverse iteration the
/// vectors. Returns nothing if the proof fails or the vectors are ill-conditioned.
std::optional<RealSpectrum> real_spectrum(const BandedMatrix<double> &first,
                                          const BandedMatrix<double> &second);

} // namespace ultradeal::internal

#pragma once

#include "algebra/banded_matrix.h"

#include <optional>

namespace ultradeal::internal {

/// first * right = second * right * diag(values), and left^T * second * right = I.
struct RealSpectrum {
  Vector<double> values;
  Matrix<double> left, right;
};

/// Diagonalises a banded pencil in O(n^2), with the vectors from inverse iteration. Returns nothing
/// unless the eigenvalues are real and simple, and the vectors well-conditioned.
std::optional<RealSpectrum> real_spectrum(const BandedMatrix<double> &first,
                                          const BandedMatrix<double> &second);

} // namespace ultradeal::internal

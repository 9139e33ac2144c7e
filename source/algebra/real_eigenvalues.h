#pragma once

#include "algebra/banded_matrix.h"

#include <optional>

namespace ultradeal::internal {

/// The eigenvalues of first v = lambda second v, ascending, in O(n^2): n changes of sign of the
/// determinant prove that they are real and simple, and the secant method finds them. Returns
/// nothing if the proof fails.
std::optional<Vector<double>> real_eigenvalues(const BandedMatrix<double> &first,
                                               const BandedMatrix<double> &second);

} // namespace ultradeal::internal

#pragma once

#include "algebra/types.h"

#include <memory>

/// Real Fourier series on [-1, 1]. The coefficients are those of 1, cos(a), sin(a), cos(2 a), sin(2
/// a) and so on, with a = pi (s + 1), so their number is odd.
namespace ultradeal::internal {

/// The least such number from n on whose transform is fast.
Index fourier_size(Index n);

/// The even grid for n coefficients. It has one point more, unless n is 1.
Vector<double> fourier_points(Index n);

/// From the coefficients in each column to the values on that grid, and back. Each result is
/// transposed, so two calls transform both variables.
Matrix<double> fourier_values(const ConstMatrixView<double> &coefficients);
Matrix<double> fourier_coefficients(const ConstMatrixView<double> &values);

/// Maps n coefficients to Chebyshev's, of which it takes about pi / 2 times as many.
Matrix<double> fourier_to_chebyshev(Index n);
/// The same, of which the last few are kept.
std::shared_ptr<const Matrix<double>> fourier_conversion(Index n);

} // namespace ultradeal::internal

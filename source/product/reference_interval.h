#pragma once

#include "chebyshev/legendre.h"

#include <memory>
#include <mutex>

namespace ultradeal::internal {

/// The functions of one unknown in one variable.
enum class LineFamily { fourier, continuous, pressure, discontinuous };

/// What all intervals of one size and one family of polynomials share, on [-1, 1]. The coefficients
/// of a continuous polynomial are its value at the left end, those of the even and then of the odd
/// integrated Legendre polynomials, and its value at the right end.
class ReferenceInterval {
public:
  static std::shared_ptr<const ReferenceInterval> of(LineFamily family, Index size);
  ReferenceInterval(LineFamily family, Index size);

  /// For a continuous one, another basis: it has a bump in place of each end's linear function.
  /// That is orthogonal to the lower polynomials that vanish at its end, as a Green's function's
  /// flux is. So a change of the value there is hardly felt further out.
  struct Bumps {
    /// From values at the rule's points to the nearest polynomial in that basis; and from there to
    /// the usual one.
    Matrix<double> analysis, synthesis;
  };
  const Bumps &bumps() const;

  GaussRule rule;
  Matrix<double> to_legendre, to_chebyshev;
  /// To the Chebyshev coefficients of the polynomial that is nearest to values at the rule's
  /// points.
  Matrix<double> from_values;
  /// By the order of the derivative.
  std::array<Matrix<double>, 2> inside, on_ends;

private:
  mutable std::once_flag has_bumps;
  mutable Bumps found;
};

} // namespace ultradeal::internal

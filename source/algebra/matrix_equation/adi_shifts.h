#pragma once

#include "algebra/banded_matrix.h"

#include <optional>
#include <vector>

namespace ultradeal::internal {

/// The matrices stiffness - s * mass. Two of them, P and Q, state the equation
/// P(s) Z mass_Q^T - mass_P Z Q(s)^T = F, which is the same for every s.
struct ShiftedFamily {
  BandedMatrix<double> stiffness, mass;

  BandedMatrix<double> at(double shift) const { return stiffness + mass * -shift; }
};

/// For each of the two sides, a family for each parity.
using Families = std::array<std::vector<ShiftedFamily>, 2>;

/// A point among the eigenvalues of each side.
using ShiftPair = std::array<double, 2>;

/// Zolotarev's shifts for two spectra that lie on either side of a point of the real line.
class AdiShifts {
public:
  /// Returns nothing unless the spectra are apart, and a trial of the shifts converges.
  static std::optional<AdiShifts> find(const Families &families);

  /// A cycle that reduces the error by this factor.
  std::vector<ShiftPair> cycle(double reduction) const;

private:
  /// The first side's spectrum lies in middle + sign * [nearest, farthest], and the second side's
  /// in the mirror image.
  double middle = 0, sign = 1, nearest = 0, farthest = 0;
  /// By how much a cycle falls short of its bound, since the operators are not normal.
  double shortfall = 1;
};

} // namespace ultradeal::internal

#pragma once

#include "adaptivity/refinement.h"

namespace ultradeal::internal {

/// How the coefficients on one patch decay. All are relative to their unknown's scale.
struct Decay {
  /// By variable: the largest coefficient of each degree, over all the unknowns.
  ByAxis<Vector<double>> profiles;
  /// The summed coefficients but for the lowest, which a weak form does not feel.
  double oscillation = 0;

  /// The last two of `n` coefficients in one variable.
  double tail(int axis, Index n) const {
    return n < 3 ? 0 : profiles[axis].segment(n - 2, 2).sum();
  }
  double tail(Size size) const {
    return std::max({tail(0, size[0]), tail(1, size[1]), tail(2, size[2])});
  }
  /// The mean factor from one degree to the next, in the upper half of `n` coefficients.
  double rate(int axis, Index n) const;
  /// The same over the last few. It is the smaller of the two once waves are resolved.
  double final_rate(int axis, Index n) const;
  /// Whether they level off at the end.
  bool has_plateau(int axis, Index n) const;
};

/// Whether coefficients fall, but slowly and no faster toward their end, as a singularity's do.
bool is_algebraic(const Decay &decay, int axis, Index n);

/// Whether they also fall no faster than at a singular vertex. With more coefficients, this tells
/// one from a singularity that is only near the patch.
bool is_power_law(const Decay &decay, int axis, Index n);

/// The error that one patch causes.
struct Indicator {
  Decay decay, response;
  /// By variable: the tail, times the share of it that is felt outside the vertices'
  /// neighbourhoods.
  std::array<double, 2> errors;
  /// By variable: whether that is rounding error; and whether it may hide more than it shows.
  std::array<bool, 2> is_noise, is_in_doubt;
  /// By variable: the error that it gives to the goals, or through the quadrature of its data, over
  /// its tail.
  std::array<double, 2> amplifications{};
  /// Whether the quadrature of its data causes more error than its tail.
  bool is_aliased = false;

  bool has_doubt() const { return is_in_doubt[0] || is_in_doubt[1]; }
  double error() const {
    return std::max(is_noise[0] ? 0 : errors[0], is_noise[1] ? 0 : errors[1]);
  }
};

/// Of some fields on one patch. If `is_near_vertex`, a pressure or the like, which is unbounded
/// there, does not count.
template <typename Scalar>
Decay decay_of(const Model &model, const std::vector<FieldPointer<Scalar>> &fields,
               const Vector<double> &scales, std::size_t patch, bool is_near_vertex);

/// How many times the tolerance a tail may be. An eigenvalue's error is about the square of its
/// function's, so that may have up to three digits less. A vertex's pollution is such a square
/// already.
double slack_for(const Model &model, double tolerance);
/// The size that holds the modes which are asked for, or 0. With less, a mesh would not know that
/// it lacks them.
Index size_for_spectrum(const Model &model);

/// The highest half order of any unknown, and at least 1.
unsigned int energy_order(const Model &model);

} // namespace ultradeal::internal

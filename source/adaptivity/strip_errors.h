#pragma once

#include "adaptivity/indicators.h"
#include "geometry/strips.h"

namespace ultradeal::internal {

/// Where along a strip its last coefficients come from.
struct Trouble {
  std::array<bool, 2> is_at_end{};
  /// Or else a place within, in [-1, 1]. There is none if they come from all over.
  std::optional<double> place = {};
};

/// The error that one strip causes, relative to the scales.
struct StripError {
  /// It has a profile in the strip's variable only. Each degree counts by the share of it that is
  /// felt outside the neighbourhoods of the singular vertices.
  Decay decay;
  /// From the end of that profile, or 0 if that is rounding error.
  double error = 0;
  /// It is looked for only if the decay is slow.
  Trouble trouble = {};
  /// Whether its coefficients fall far more slowly in the neighbourhood of a singular vertex than
  /// elsewhere. A layer's do not.
  bool holds_singularity = false;
};

/// What is known of a solution on a grid, beside its coefficients. Any of it may be left out.
template <typename Scalar>
struct StripEvidence {
  /// Gives BackEnd::response(). Without it, Green's functions are taken to be smooth.
  std::function<FieldPointer<Scalar>()> response = {};
  /// By patch: the least errors that its residuals imply, and those that it gives to the goals.
  std::vector<Coordinates> implied_errors = {};
  std::vector<double> goal_errors = {};
  /// How many times an error of its size the pollution counts.
  double emphasis = 1;
};

/// The errors of a grid's strips.
///
/// An error within the neighbourhood of a singular vertex is orthogonal to the lower polynomials,
/// so outside it is felt as its distance to the power of its degree. To that comes its product with
/// the error of a Green's function, for which the response to a smooth source stands in.
struct StripErrors {
  /// In the chosen variables. A vertex is singular if it is known to be, or if a patch in its
  /// neighbourhood has a tail above the tolerance.
  template <typename Scalar>
  static StripErrors of(const Model &model, const Stage<Scalar> &stage,
                        const StripEvidence<Scalar> &evidence, ByAxis<bool> axes,
                        std::vector<bool> known, double tolerance);

  Strips strips;
  ByAxis<std::vector<StripError>> errors;
  std::vector<bool> is_singular;
  /// A lower tail is rounding error.
  double noise = 0;
  double largest = 0;
  /// By vertex: what the tails in its neighbourhood show, if it is singular.
  std::vector<double> near_vertices = {};
};

/// The share of a patch's error that leaks out of the neighbourhoods of these vertices.
double leaking_share(const Domain &domain, const std::vector<bool> &is_singular,
                     const Patch &patch);

} // namespace ultradeal::internal

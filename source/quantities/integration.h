#pragma once

#include "quantities/locus.h"

namespace ultradeal::internal {

/// A formula on one site, by Gauss's rule. The numbers are means over the site.
struct Panel {
  Site site;
  /// The points in each variable.
  Size size;
  Complex mean = 0;
  /// Of the magnitude, and of the distance from the mean.
  double magnitude = 0, variation = 0;
  /// The errors that come from the solution: see Samples.
  double truncation = 0, sensitivity = 0;
  /// The rule's own error, by variable.
  Coordinates tails = {};

  double tail() const { return tails[0] + tails[1] + tails[2]; }
};

/// With a few more points than their tiles have coefficients.
std::vector<Panel> panels_on(const Locus &locus, const std::vector<Site> &sites);

/// Halves the panels until the rule's error is negligible, or it has spent what it may.
std::vector<Panel> resolved(const Locus &locus, std::vector<Panel> panels);

} // namespace ultradeal::internal

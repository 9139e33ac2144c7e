#pragma once

#include "adaptivity/strip_errors.h"
#include "expression/landmarks.h"

namespace ultradeal::internal {

/// What one step of a grid's refinement is to achieve.
struct StripAim {
  /// The error of each strip.
  double target;
  /// Whether each strip must gain enough for the difference to show the error.
  bool refines_all = false;
  /// Whether the solution changes with time, and gets room to do so.
  bool is_changing = false;
};

/// Refines a grid strip by strip. Its cost depends only on the sum of the sizes in each variable,
/// so a strip may be of any size, and is cut only where that saves coefficients: at the
/// neighbourhood of a singular edge, in rings toward it or toward a layer, and at a front. It
/// refers to the model.
///
/// The error beside a singularity has modes that vary fast in one variable. Only strips that are as
/// narrow in the other can damp them; wider ones pass them on along the grid's lines. So the
/// innermost strips have few coefficients, and those of one vertex are narrowed together.
class StripRule {
public:
  /// The strips of a variable that `has_waves` are never cut.
  StripRule(const Model &model, ByAxis<bool> has_waves);

  /// With cuts round the singular vertices and the peaks that are known.
  Mesh first(double tolerance, const std::vector<bool> &is_singular,
             const std::vector<Peak> &peaks) const;
  /// Is given the errors on each grid in turn.
  void learn(StripErrors given);
  /// After that: the pieces of the patches.
  Mesh next(const StripAim &aim) const;

  const StripErrors &errors() const { return last; }

private:
  /// A variable, the start of some cells in it, and one of their ends.
  using CellEnd = std::tuple<int, double, int>;

  /// How the error of the strip at one end of some cells has gone with its width.
  struct Grading {
    double width, error;
    std::optional<double> exponent = {};
  };

  /// The share of its cells at which a strip is cut to lie within the neighbourhoods at one end.
  double neighbourhood_at(const Strip &strip, int axis, int end) const;
  /// The factor by which a strip's error is to fall now.
  double gain_for(const StripError &own, const StripAim &aim) const;
  /// The end of its cells whose rings are to lower the error of strip number k, if any.
  std::optional<int> polluting_end(int axis, std::size_t k) const;
  /// The number of the strip at such an end.
  std::size_t innermost(const CellEnd &end) const;
  /// For each end whose strip is within the neighbourhoods: the share of the cells that it is to
  /// have.
  std::map<CellEnd, double> wanted_widths(const StripAim &aim) const;
  void match_widths(std::map<CellEnd, double> &widths) const;
  std::vector<Strip> refined(int axis, std::size_t k, const StripAim &aim) const;

  const Model &model;
  ByAxis<bool> has_waves;
  StripErrors last;
  /// The largest of its errors that no singularity causes.
  double largest_regular = 0;
  std::map<CellEnd, Grading> gradings;
  /// By variable: the factor on lengths that makes the diffusion the same in all.
  Coordinates metric{1, 1, 1};
};

} // namespace ultradeal::internal

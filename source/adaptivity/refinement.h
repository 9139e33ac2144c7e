#pragma once

#include "adaptivity/estimate.h"

#include <variant>

namespace ultradeal::internal {

/// Why the resolution stopped growing.
enum class Ending {
  converged,
  rounding,
  fixed_size,
  maximum_size,
  too_slow,
  too_much_work,
  solver_failed,
  memory,
  /// A disturbance may grow, and the sizes that are allowed could not show it.
  hidden_growth,
  /// Rounding error rules the solution.
  ill_conditioned,
  /// A mode solves the problem without its data.
  resonance,
  /// The solution has a free mode, and the data do not balance.
  imbalance,
  /// One polynomial does not suit a problem that can be solved in steps.
  needs_steps
};

/// With rounding error this large at two resolutions running, the solution has no digits.
inline constexpr double ruinous_rounding = 1e-3;

/// Rounding error above the tolerance but below this still leaves a solution resolved.
inline constexpr double largest_excused_rounding = 1e-7;

/// Two solves that differ by less than this multiple of their rounding errors agree.
inline constexpr double agreement = 4;

/// Two resolutions may agree although both miss a small part of the data, which the true problem
/// magnifies. So refinement goes beyond the tolerance: while there is a tail above `lowest_plateau`
/// and a solve has so few coefficients that it costs nothing, and further while the coefficients
/// level off below `highest_plateau`.
inline constexpr double negligible_work = 2000;
inline constexpr double patience_with_plateau = 100'000;
inline constexpr double lowest_plateau = 1e-13;
inline constexpr double highest_plateau = 0.1;
/// The last quarter of a plateau holds more than this share of the quarter before.
inline constexpr double plateau_share = 0.6;

/// By patch: the relative error that it gives to the numbers which are read off a stage.
template <typename Scalar>
using Goals = std::function<std::vector<double>(const Stage<Scalar> &)>;

/// A rule for the next resolution, and for what the difference between two says of the error.
template <typename Scalar>
class Refinement {
public:
  virtual ~Refinement() = default;

  virtual Mesh first() = 0;
  /// Is given each stage in turn, with its difference from the one before unless it is a new start.
  virtual Estimate assess(const Stage<Scalar> &stage, const RegionalErrors *difference) = 0;
  /// After that stage: the next mesh, or the limit that allows none.
  virtual std::variant<Mesh, Ending> next(const Stage<Scalar> &stage) = 0;

  /// Makes the next mesh as fine everywhere as one series of this size. Returns whether it may be.
  virtual bool require(Size least) = 0;

  /// These two are for rules that can tell patches apart. From this stage on, which is the last one
  /// assessed, the goals' errors count too.
  virtual void pursue(Goals<Scalar> /*goals*/, const Stage<Scalar> & /*stage*/) {}
  /// Every patch refined alike, for a solve that failed. None if that would cost too much.
  virtual std::optional<Mesh> after_failure(const Mesh & /*mesh*/) const { return std::nullopt; }
};

} // namespace ultradeal::internal

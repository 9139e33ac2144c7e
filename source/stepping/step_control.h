#pragma once

#include "iteration/step_solver.h"

namespace ultradeal::internal {

/// What the decay of a step's coefficients in time shows. All of it is relative to the scales.
struct StepError {
  /// From the last coefficients, and from the jump at the step's start.
  double tail = 0, jump = 0;
  /// The level at which the coefficients have levelled off, if that is rounding error.
  double noise = 0;
  /// Whether they fall as slowly as those of a kink.
  bool is_rough = false;

  double value() const { return std::max(tail, jump); }
};

/// `shares` says how much each patch counts.
StepError error_in_time(const Model &model, const Semidiscretisation &space,
                        std::span<const double> shares, const State &start, const Step &step);

/// The points of the rule that costs least for a tolerance. Waves that are linear take the most,
/// since nothing else limits their steps.
Index stages_for(double tolerance, bool is_linear_wave);

/// Chooses each step's length from the errors of those before.
class StepControl {
public:
  explicit StepControl(double length) : length(length) {}

  /// After a step that was too long, or whose iteration failed and so has an infinite error.
  void reject(double tried, double error, double tolerance, Index n_stages);
  /// If `factors_are_dear`, a step stays as it is for longer.
  void accept(const Step &step, double error, double tolerance, bool factors_are_dear);

  /// The end of the next step. Those up to `goal` are equal, so that they share their factors.
  double next_end(double time, double goal) const;

  double length;

private:
  /// The length that would have been best for the last step, if that is known.
  double last_best = 0;
  bool has_rejected = false;
};

} // namespace ultradeal::internal

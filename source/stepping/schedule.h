#pragma once

#include "charts/evolution.h"
#include "expression/landmarks.h"
#include "model/model.h"

namespace ultradeal::internal {

/// What a model's formulas show of its run: where its data jump or bend in time, and where they
/// have features that could fall between the points of a step or a mesh. It refers to the model.
class Schedule {
public:
  /// Throws an InputError if the model has an impulse in time, or a source that moves.
  explicit Schedule(const Model &model);

  /// The start, the times at which data switch, and the end.
  const std::vector<double> &breakpoints() const { return times; }

  /// The first time after this one at which the user wants the solution; otherwise infinity.
  double next_wanted(double time) const;

  /// The width of the narrowest peak in time between two times; otherwise infinity.
  double narrowest_between(const Range &step) const;

  /// The peaks in space of the data at a time, and whether those may move.
  std::vector<Peak> peaks_at(double time) const;
  bool has_moving_peaks() const { return !equals(moving, 0); }

  /// Whether a comparison of an unknown comes out anywhere in a way in which it did not at the
  /// start of a step. Between two of those, the equations may change for less time than the step
  /// can see.
  bool switches_in(const Slab &step) const;
  bool has_state_switches() const { return !state_switches.empty(); }

private:
  void add_switches();
  void add_state_switches(const Expression &e, const Points &points);
  void refuse_impulses() const;

  const Model &model;
  /// All the equations and conditions, as a list.
  Expression formulas;
  std::vector<double> times, wanted;
  std::vector<Peak> fixed_peaks;
  /// Each with the points at which it is watched.
  std::vector<std::pair<Expression, Points>> state_switches;
  /// The parts that may have peaks and hold the time: in space, and with the time as the first
  /// variable.
  Expression moving, swept;
};

} // namespace ultradeal::internal

#pragma once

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

private:
  void add_switches();
  void refuse_impulses() const;

  const Model &model;
  /// All the equations and conditions, as a list.
  Expression formulas;
  std::vector<double> times, wanted;
  std::vector<Peak> fixed_peaks;
  /// The parts that may have peaks and hold the time: in space, and with the time as the first
  /// variable.
  Expression moving, swept;
};

} // namespace ultradeal::internal

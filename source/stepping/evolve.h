#pragma once

#include "stepping/run.h"

#include <ultradeal/report.h>
#include <ultradeal/spectral_options.h>

namespace ultradeal::internal {

/// A solution in time, and what is known of its error.
struct RunOutcome {
  /// Its free modes are not yet centred.
  Evolution evolution;
  std::vector<SlabRecord> records;
  RunEnding ending;

  /// Over the whole run but for the layers, relative to the last record's scales.
  Estimate estimate;
  std::vector<TimeLayer> layers = {};
  /// Up to where the error is within the tolerance; or if `is_at_rounding`, within the excused one.
  double holds_until = 0;

  /// Whether the steps were held to rounding error, so that no run could do better.
  bool is_at_rounding = false;
  bool is_relaxed = false;
  std::optional<IllPosedness::Cause> ill_posedness = {};
  double projected_bytes = 0;

  /// As reports give them. The last is 0 unless finite elements made it.
  std::string algorithm = {};
  std::size_t n_steps = 0, n_dofs = 0;
  /// For finite elements: the run on the next mesh, if there is one.
  std::shared_ptr<RunOutcome> other = {};
};

/// Runs side by side at two tolerances, whose difference shows the error with all that the dynamics
/// make of it. It does so again at lower ones until that is within the options' own, or cannot be.
RunOutcome evolve(const RunPlan &plan, const SpectralOptions &options);

} // namespace ultradeal::internal

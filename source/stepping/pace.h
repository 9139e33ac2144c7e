#pragma once

#include "chebyshev/grid.h"

#include <vector>

namespace ultradeal::internal {

/// Tells from the work that a run has done, and the time that this has gained, whether it will end.
/// Work is as StepSolver counts it, so no decision depends on the machine's speed.
class Pace {
public:
  Pace(const Range &run, bool is_hyperbolic)
      : is_hyperbolic(is_hyperbolic), run(run), window{0, run.low} {}

  enum class Advice {
    go_on,
    /// The solution is not smooth, and the tolerance would cost too much.
    relax,
    /// Ever more work gains ever less time, as before a shock.
    stop
  };

  /// After each try at a step: its work, whether that went into something rough, and the time
  /// reached.
  Advice after(double work, bool is_rough, double time);

  const bool is_hyperbolic;

private:
  struct Mark {
    double work, time;
  };

  Range run;
  double total = 0, rough = 0;
  /// Where the present window began; and where the work has doubled.
  Mark window;
  std::vector<Mark> doublings;
};

} // namespace ultradeal::internal

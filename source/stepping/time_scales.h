#pragma once

#include "model/dispersion.h"
#include "model/well_posedness.h"

namespace ultradeal::internal {

/// How fast a disturbance can grow. A step that is long beside that would damp it instead.
struct Instability {
  /// The modulus of its rate.
  double rate = 0;
  /// The shortest waves that grow nearly as fast, by variable.
  Coordinates waves{};
};

/// The rates at which waves grow, decay and turn under a model's frozen terms.
class TimeScales {
public:
  /// Only the last three members need the waves that are shorter than any mesh holds.
  TimeScales(const Model &model, const std::vector<FrozenTerm> &terms, double duration,
             bool with_short_waves);

  /// At the worst of the points, or at their median. A front is unstable if frozen, but is too
  /// narrow to hold a disturbance.
  Instability instability(bool is_at_worst) const;

  /// The largest modulus among the rates of the waves that have not decayed by e^-decay after a
  /// time.
  double fastest_lasting(double time, double decay) const;

  /// The largest rate at which a wave of about so many radians across half the domain decays.
  double decay_rate(double wave) const;

  /// Set if ever shorter waves grow ever faster.
  std::optional<IllPosedness::Cause> ill_posedness() const;

  /// The same measure as StepSolver's.
  double work = 0;

private:
  struct Root {
    Index point;
    /// In radians across half the domain; and its direction.
    double wave;
    Coordinates direction;
    Complex rate;
  };

  const Model &model;
  Index n_points = 1;
  std::vector<Root> roots;
};

} // namespace ultradeal::internal

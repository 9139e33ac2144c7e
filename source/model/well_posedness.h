#pragma once

#include "model/model.h"

namespace ultradeal::internal {

/// How conditions can fail to suit the type of an equation, so that the solution does not depend
/// continuously on the data.
struct IllPosedness {
  enum class Cause {
    wave_between_two_times,
    elliptic_with_initial_data,
    condition_at_outflow,
    backward_diffusion
  };
  Cause cause;
  /// The variable whose conditions are at fault.
  int axis;
};

/// It looks only at a model with one differential equation, and finding nothing proves nothing.
std::optional<IllPosedness> find_ill_posedness(const Model &model);

/// Whether the highest terms vanish for no real wave, as in an elliptic or parabolic equation.
/// Singularities then stay at the vertices, where grading can resolve them.
bool is_smoothing(const Model &model);

/// 1 if an unknown's own equation has the sign of -lap(u), and otherwise -1.
double stiffness_sign(const Model &model, unsigned int unknown);

} // namespace ultradeal::internal

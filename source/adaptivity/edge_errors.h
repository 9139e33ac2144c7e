#pragma once

#include "iteration/back_end.h"
#include "model/edge_powers.h"

namespace ultradeal::internal {

/// The patches within this many roundings of an edge are not sure to follow the power.
inline constexpr double rounded_zone = 16;

/// The relative error of a solution or an eigenvalue that comes of a power toward an edge, for each
/// patch that lies on it to within rounding, and 0 for the others.
///
/// Patches miss the power below their finest spacing h, and so mix in the equation's other power
/// with a weight that goes as h^gap. With a small gap, no two solves differ by anything like that.
template <typename Scalar>
std::vector<double> errors_from(const EdgePower &power, const Model &model, const Mesh &mesh,
                                const Field<Scalar> &field, double scale);

/// The largest of those errors so far, and its cause.
struct EdgeError {
  template <typename Scalar>
  void include(const std::vector<EdgePower> &powers, const Model &model, const Mesh &mesh,
               const Field<Scalar> &field, const Vector<double> &scales) {
    for (const EdgePower &own : powers)
      for (const double error : errors_from(own, model, mesh, field, scales[own.unknown]))
        if (error > value)
          *this = {error, own};
  }

  double value = 0;
  std::optional<EdgePower> power = {};
};

} // namespace ultradeal::internal

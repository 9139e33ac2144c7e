#pragma once

#include "algebra/types.h"
#include <ultradeal/mesh.h>
#include <ultradeal/solve.h>

namespace ultradeal::internal {

/// Says which of the errors may be the reference's own, if that is a solution of this library.
/// `components` are the reference's that were compared, `measure` is the mesh's length, area or
/// volume, and `worst` is the point of the largest error.
template <int Dim, typename Number>
std::vector<std::string> doubts_about(const dealii::Function<Dim, Number> &reference,
                                      const std::vector<unsigned int> &components,
                                      const MeshErrors &errors, double measure, Coordinates worst);

/// Null unless the function is a solution of this library.
template <int Dim, typename Number>
const Solution<Number> *as_solution(const dealii::Function<Dim, Number> &function) {
  if constexpr (Dim == 1) {
    const auto *solution = dynamic_cast<const IntervalSolution<Number> *>(&function);
    return solution != nullptr ? &solution->in_plane() : nullptr;
  } else if constexpr (Dim == 3) {
    const auto *solution = dynamic_cast<const BoxSolution<Number> *>(&function);
    return solution != nullptr ? &solution->carrier() : nullptr;
  } else {
    return dynamic_cast<const Solution<Number> *>(&function);
  }
}

} // namespace ultradeal::internal

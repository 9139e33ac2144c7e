#pragma once

#include <ultradeal/report.h>

#include "charts/evolution.h"
#include "charts/field.h"
#include "verdict/verdict.h"

#include <stdexcept>

namespace ultradeal::internal {

/// A solution or an eigenfunction, resolved or not.
template <typename Scalar>
struct Solved {
  FieldPointer<Scalar> field;
  Report report;
  /// For a problem with a time. The field is then its last state.
  EvolutionPointer evolution = {};
};

/// The one solution, or the eigenfunctions in ascending order.
template <typename Scalar>
using Answer = std::vector<Solved<Scalar>>;

} // namespace ultradeal::internal

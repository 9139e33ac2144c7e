#pragma once

#include <ultradeal/report.h>

#include "charts/field.h"
#include "verdict/verdict.h"

#include <stdexcept>

namespace ultradeal::internal {

/// A solution or an eigenfunction, resolved or not.
template <typename Scalar>
struct Solved {
  FieldPointer<Scalar> field;
  Report report;
};

/// The one solution, or the eigenfunctions in ascending order.
template <typename Scalar>
using Answer = std::vector<Solved<Scalar>>;

} // namespace ultradeal::internal

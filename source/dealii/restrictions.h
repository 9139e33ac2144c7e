#pragma once

#include "dealii/solution_data.h"

namespace ultradeal::internal {

/// On a segment, as a function of the distance s from its start.
template <typename Number>
Solution<Number> along_segment(SolutionRecord<Number> record, Coordinates start, Coordinates end);

/// Of a solution in a box, on the plane where one variable has this value.
template <typename Number>
Solution<Number> slice_of(SolutionRecord<Number> record, int axis, double position);

} // namespace ultradeal::internal

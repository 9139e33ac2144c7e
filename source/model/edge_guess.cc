#include "model/edge_guess.h"

namespace ultradeal::internal {

Expression guess_from_edges(const ProblemData &problem, unsigned int unknown) {
  Expression guess = 0;
  // Data on a curved boundary are formulas that hold inside too.
  if (problem.outline) {
    for (const Requirement &condition : edge_conditions_of(problem))
      if (const auto given = prescribed_by(condition);
          given && given->unknown == unknown && equals(guess, 0))
        guess = given->value;
    return guess;
  }
  for (int axis = 0; axis < problem.dimension() && problem.partial_conditions.empty(); ++axis) {
    const Range &range = problem.box[axis];
    std::array<std::optional<Expression>, 2> missing;
    for (const int end : {0, 1})
      for (const Requirement &condition : conditions_at(problem, 2 * axis + end, {}))
        if (const auto given = prescribed_by(condition); given && given->unknown == unknown)
          missing.at(end) = at(given->value - guess, variable(axis), range.end(end));
    const Expression low = missing[0].value_or(missing[1].value_or(0));
    const Expression fraction = (variable(axis) - range.low) / (range.high - range.low);
    guess = guess + low + fraction * (missing[1].value_or(low) - low);
  }
  return guess;
}

} // namespace ultradeal::internal

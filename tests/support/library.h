#pragma once

#include <ultradeal/solver.h>

#include "support/problems.h"

namespace ultradeal::testing {

using Point = dealii::Point<2>;

template <typename Work>
void expect_invalid(const Work &work, const std::string &words) {
  EXPECT_THAT(work, ThrowsMessage<ExcInvalidInput>(HasSubstr(words)));
}

/// exp(x) sin(3y) on [0, 2] x [-1, 0.5].
inline double wave(const Point &p) {
  return std::exp(p[0]) * std::sin(3 * p[1]);
}
inline Problem wave_problem() {
  return with(Problem(Rectangle{0, 2, -1, 0.5}), lap(u) + 8 * u == 0,
              {{Edge::all, u == exp(x) * sin(3 * y)}});
}

} // namespace ultradeal::testing

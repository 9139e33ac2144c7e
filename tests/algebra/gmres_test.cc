#include "algebra/gmres.h"

#include "algebra/types.h"

#include <gtest/gtest.h>

namespace ultradeal::testing {
namespace {

TEST(Gmres, KeepsEveryVectorOfALongCycle) {
  // A cyclic shift has n eigenvalues round the origin, so the solution needs the whole basis.
  for (const int n : {5, 12, 13, 40}) {
    const LinearMap shift = [](std::span<const double> in, std::span<double> out) {
      std::ranges::rotate_copy(in, in.end() - 1, out.begin());
    };
    Vector<double> right_side = Vector<double>::Unit(n, 0);
    right_side[1] = 0.5;
    Vector<double> x(n);
    const GmresOutcome outcome = gmres(shift, as_reals(right_side), as_reals(x), 1e-14, 500);
    EXPECT_EQ(outcome.n_steps, n);
    EXPECT_LT(max_norm(x - Vector<double>::Unit(n, n - 1) - 0.5 * Vector<double>::Unit(n, 0)),
              1e-13);
  }
}

} // namespace
} // namespace ultradeal::testing

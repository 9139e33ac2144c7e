#include "algebra/factor_store.h"
#include "support/problems.h"

namespace ultradeal::testing {
namespace {

TEST(FactorStore, DropsWhatHasBeenUnusedForLongest) {
  FactorStore store(2.5e6);
  int n_made = 0;
  const auto ask = [&](int number, double bytes = 1e6) {
    const auto make = [&] {
      ++n_made;
      return 10 * number;
    };
    EXPECT_EQ(*FactorStore::find_or_make(
                  &store, [&] { return FactorKey().add(std::array{number}); }, bytes, make),
              10 * number);
    return std::exchange(n_made, 0) == 0;
  };
  EXPECT_FALSE(ask(1));
  EXPECT_FALSE(ask(2));
  EXPECT_TRUE(ask(1));
  EXPECT_FALSE(ask(3));
  EXPECT_FALSE(ask(4, 3e6));
  EXPECT_TRUE(ask(1));
  EXPECT_TRUE(ask(3));
  EXPECT_FALSE(ask(2));
  EXPECT_EQ(store.n_reuses(), 3);
}

/// Poses lap(u) + shift u = f for a known solution, on a square or on an L.
Problem shifted_laplacian(bool is_l, double shift, double amplitude) {
  const Expression exact = amplitude * sin(3 * x + 1) * exp(y);
  Problem problem =
      with(is_l ? Problem::on_union({{0, 2, 0, 1}, {0, 1, 1, 2}}) : Problem(Rectangle{0, 2, 0, 1}),
           lap(u) + shift * u == (shift - 8) * exact, {{Edge::all, u == exact}});
  problem.set_exact_solution(u, exact);
  return problem;
}

TEST(KeptFactors, ServeAFurtherRightSideAndChangeNoResult) {
  for (const bool is_l : {false, true}) {
    const KeptFactors kept;
    expect_exact(shifted_laplacian(is_l, 1, 1), 1e-12, {.kept_factors = kept});
    const std::size_t n_before = kept.n_reuses();
    // The second operator differs from the first in its last digits only.
    for (const double shift : {1., 1 + 1e-13, 5.}) {
      const Problem problem = shifted_laplacian(is_l, shift, -3);
      const Report reused = expect_exact(problem, 1e-12, {.kept_factors = kept});
      EXPECT_GT(kept.n_reuses(), n_before);
      EXPECT_EQ(reused.error, expect_exact(problem, 1e-12).error);
    }
  }
}

TEST(KeptFactors, ServeAPlate) {
  const KeptFactors kept;
  for (const double wave_number : {20., 25.}) {
    EXPECT_EQ(kept.n_reuses(), 0);
    const Expression exact = sin(wave_number * x * y + x) * pow((1 - x * x) * (1 - y * y), 2);
    const Problem problem =
        on_square(lap(lap(u)) == lap(lap(exact)),
                  {{Edge::all, u == 0}, {Edge::all, normal_derivative(u) == 0}});
    expect_exact(problem, exact, 1e-11,
                 {.size = {65, 65}, .algorithm = Algorithm::gmres, .kept_factors = kept});
  }
  EXPECT_GT(kept.n_reuses(), 0);
}

} // namespace
} // namespace ultradeal::testing

#include "algebra/substitution.h"

#include "support/random.h"

#include <gtest/gtest.h>

namespace ultradeal::testing {
namespace {

/// The factors are those of `count` unknowns, and the identity for the others.
template <typename Scalar>
void expect_substitutions(Random &random, Index n, Index count, Index n_right_sides) {
  Matrix<Scalar> packed = random.matrix<Scalar>(n, n) / static_cast<double>(n);
  packed.diagonal().array() += 2;
  const Matrix<Scalar> left = packed.leftCols(count);
  Matrix<Scalar> lower = packed.template triangularView<Eigen::Lower>();
  Matrix<Scalar> upper = packed.template triangularView<Eigen::Upper>();
  lower.bottomRightCorner(n - count, n - count).setIdentity();
  upper.bottomRightCorner(n - count, n - count).setIdentity();
  const Matrix<Scalar> wanted = random.matrix<Scalar>(n, n_right_sides);
  const auto expect_inverts = [&](const Matrix<Scalar> &factor, const auto &substitute) {
    Matrix<Scalar> x = factor.lazyProduct(wanted);
    substitute(x);
    EXPECT_LT(max_norm(x - wanted), 1e-14) << n << ", " << count << ", " << n_right_sides;
  };
  expect_inverts(lower, [&](auto &x) { substitute_lower<Scalar>(left, Diagonal::stored, x); });
  expect_inverts(lower.transpose(), [&](auto &x) { substitute_transposed<Scalar>(left, x); });
  expect_inverts(upper, [&](auto &x) {
    substitute_upper<Scalar>(left, packed.topRightCorner(count, n - count), x);
  });
  lower.diagonal().setOnes();
  expect_inverts(lower, [&](auto &x) { substitute_lower<Scalar>(left, Diagonal::unit, x); });
}

TEST(Substitution, InvertsFactorsOfEveryShape) {
  Random random(1);
  for (Index n = 1; n < 15; ++n)
    for (Index count = 0; count <= n; ++count)
      for (const Index n_right_sides : {1, 3, 4}) {
        expect_substitutions<double>(random, n, count, n_right_sides);
        expect_substitutions<Complex>(random, n, count, n_right_sides);
      }
}

} // namespace
} // namespace ultradeal::testing

#include "algebra/almost_banded_qr.h"
#include "algebra/arnoldi.h"
#include "algebra/constraints.h"
#include "algebra/lapack.h"
#include "algebra/low_rank.h"
#include "algebra/parity.h"
#include "algebra/pencil.h"
#include "algebra/real_eigenvalues.h"
#include "algebra/real_spectrum.h"
#include "support/dense.h"
#include "support/random.h"

#include <gtest/gtest.h>

#include <numbers>

namespace ultradeal::testing {
namespace {

template <typename>
class Banded : public ::testing::Test {};
using Scalars = ::testing::Types<double, Complex>;
TYPED_TEST_SUITE(Banded, Scalars, );

TYPED_TEST(Banded, ArithmeticAgreesWithDenseMatrices) {
  using M = Matrix<TypeParam>;
  Random random(1);
  for (int trial = 0; trial < 40; ++trial) {
    std::array<Index, 7> n{};
    for (Index &count : n)
      count = random.integer(1, 9);
    const auto a = random.banded<TypeParam>(n[0], n[1], n[3] - 1, n[4] - 1);
    const auto b = random.banded<TypeParam>(n[1], n[2], n[5] - 1, n[6] - 1);
    const auto c = random.banded<TypeParam>(n[0], n[1], n[6] - 1, n[3] - 1);
    const M x = random.matrix<TypeParam>(n[1], n[2]);
    EXPECT_LT(distance((a * b).dense(), times(a.dense(), b.dense())), 1e-14);
    EXPECT_EQ((a + c).dense(), M(a.dense() + c.dense()));
    EXPECT_EQ(a.transposed().dense(), M(a.dense().transpose()));
    EXPECT_LT(
        distance(product(a, x, b), times<TypeParam>(times(a.dense(), x), b.dense().transpose())),
        1e-13);
    EXPECT_EQ(a.section({n[0] / 2, (n[1] + 1) / 2}, {1, 0}, 2).dense(),
              M(a.dense()(Eigen::seqN(1, n[0] / 2, 2), Eigen::seqN(0, (n[1] + 1) / 2, 2))));
  }
}

TYPED_TEST(Banded, LuSolvesBothForms) {
  Random random(2);
  const auto a = random.banded<TypeParam>(30, 30, 3, 2);
  const Matrix<TypeParam> b = random.matrix<TypeParam>(30, 4);
  const BandedLu<TypeParam> lu(a);
  EXPECT_LT(distance(lu.solve(b), gauss(a.dense(), b)), 1e-11);
  EXPECT_LT(distance(lu.solve(b, Form::transposed), gauss(a.transposed().dense(), b)), 1e-11);
}

TYPED_TEST(Banded, PencilSolvesEachMemberWithPivoting) {
  Random random(3);
  for (const Index n_columns : {1, 2, 16, 37}) {
    auto a = random.banded<TypeParam>(20, 20, 2, 3);
    auto b = random.banded<TypeParam>(20, 20, 3, 1);
    a.at(0, 0) = b.at(0, 0) = 0;
    std::vector terms{a, b};
    if (n_columns % 2 == 0)
      terms.push_back(random.banded<TypeParam>(20, 20, 1, 4));
    const Matrix<TypeParam> weights = random.matrix<TypeParam>(n_columns, std::ssize(terms));
    const Matrix<TypeParam> given = random.matrix<TypeParam>(20, n_columns);
    Matrix<TypeParam> found = given;
    Pencil<TypeParam>(terms).solve(weights, found);
    for (Index j = 0; j < n_columns; ++j) {
      Matrix<TypeParam> member = Matrix<TypeParam>::Zero(20, 20);
      for (Index k = 0; k < weights.cols(); ++k)
        member += weights(j, k) * terms[k].dense();
      EXPECT_LT(distance<TypeParam>(found.col(j), gauss<TypeParam>(member, given.col(j))), 1e-10);
    }
  }
}

TYPED_TEST(Banded, AlmostBandedQrAgreesWithADenseSolve) {
  Random random(4);
  for (const Index k : {0, 1, 2, 4}) {
    const Matrix<TypeParam> dense = random.matrix<TypeParam>(k, 25);
    const auto band = random.banded<TypeParam>(25 - k, 25, 2, k + 2);
    const Matrix<TypeParam> given = random.matrix<TypeParam>(25 - k, 3);
    Matrix<TypeParam> whole(25, 25);
    whole << dense, band.dense();
    Matrix<TypeParam> padded = Matrix<TypeParam>::Zero(25, 3);
    padded.bottomRows(25 - k) = given;
    EXPECT_LT(distance(AlmostBandedQr<TypeParam>(dense, band).solve(given), gauss(whole, padded)),
              1e-10);
  }
}

TYPED_TEST(Banded, LowRankFindsTheRank) {
  Random random(5);
  const Matrix<TypeParam> left = random.matrix<TypeParam>(20, 3);
  const Matrix<TypeParam> matrix = times(left, random.matrix<TypeParam>(3, 15));
  const auto found = low_rank(matrix, 1e-13, 10);
  ASSERT_TRUE(found);
  EXPECT_EQ(found->left.cols(), 3);
  EXPECT_LT(distance(times<TypeParam>(found->left, found->right.transpose()), matrix), 1e-13);
  EXPECT_FALSE(low_rank(matrix, 1e-13, 2));
}

TEST(Constraints, BasisSpansTheNullSpaceEvenWhereNeighboursAreDegenerate) {
  constexpr Index n = 40;
  // The value in the middle, the integral, and the slope at an end: the first two miss odd modes.
  const Matrix<double> all = Matrix<double>::NullaryExpr(3, n, [](Index row, Index k) {
    const auto degree = static_cast<double>(k);
    if (row == 2)
      return degree * degree;
    return k % 2 == 1 ? 0
                      : (row == 0 ? 1. - static_cast<double>(k % 4) : 2 / (1 - degree * degree));
  });
  for (const Index count : {1, 2, 3}) {
    const Matrix<double> constraints = all.topRows(count);
    const BandedMatrix<double> basis = recombined_basis(constraints);
    EXPECT_LT(max_norm(times(constraints, basis.dense())), 1e-12);
    EXPECT_LE(basis.upper(), 4);
    const Matrix<double> lift = resized(lifting(constraints), n, count);
    EXPECT_LT(distance<double>(times(constraints, lift), Matrix<double>::Identity(count, count)),
              1e-14);
    Matrix<double> whole(n, n);
    whole << lift, basis.dense();
    EXPECT_LT(max_norm(gauss<double>(whole, Matrix<double>::Identity(n, n))), 1e5);
  }
}

TEST(Constraints, DependentRowsAreFound) {
  Random random(6);
  Matrix<double> rows = random.matrix<double>(3, 30);
  rows.row(2) = 0.3 * rows.row(0) - 1e5 * rows.row(1);
  EXPECT_EQ(find_pivots(rows).rows, (std::vector<Index>{0, 1}));
}

TEST(RealSpectrum, FindsTheEigenvaluesOfTheSecondDifference) {
  constexpr Index n = 200;
  BandedMatrix<double> difference(n, n, 1, 1);
  for (Index k = 0; k < n; ++k)
    for (Index j = difference.row_begin(k); j < difference.row_end(k); ++j)
      difference.at(k, j) = j == k ? 2 : -1;
  const auto spectrum = real_spectrum(difference, BandedMatrix<double>::identity(n));
  ASSERT_TRUE(spectrum);
  for (Index k = 0; k < n; ++k)
    EXPECT_NEAR(spectrum->values[k],
                2 - 2 * std::cos(std::numbers::pi * static_cast<double>(k + 1) / (n + 1)), 1e-14);
  EXPECT_LT(distance<double>(times<double>(spectrum->left.transpose(), spectrum->right),
                             Matrix<double>::Identity(n, n)),
            1e-11);
}

TEST(RealSpectrum, FindsClosePairsOfEitherSignAtAnyScale) {
  Random random(5);
  for (const double scale : {1., 1e-90, 1e120}) {
    constexpr Index n = 150;
    Vector<double> wanted(n);
    for (Index k = 0; k < n; ++k)
      wanted[k] = k % 10 == 9 ? wanted[k - 1] * (1 + std::pow(10, random.real(-9, -3)))
                              : scale * std::pow(random.real(-10, 30), 3);
    BandedMatrix<double> triangular(n, n, 0, 1);
    for (Index k = 0; k < n; ++k)
      for (Index j = k; j < triangular.row_end(k); ++j)
        triangular.at(k, j) = j == k ? wanted[k] : scale;
    const auto found = real_eigenvalues(triangular, BandedMatrix<double>::identity(n));
    ASSERT_TRUE(found) << scale;
    std::ranges::sort(wanted);
    EXPECT_LT(max_norm((*found - wanted).cwiseQuotient(wanted)), 1e-12) << scale;
  }
}

TYPED_TEST(Banded, OnlyTheClassesOfParityThatHoldNoiseAreDropped) {
  Random random(6);
  for (const Size size : {Size{1, 1}, Size{2, 5}, Size{37, 4}})
    for (const Parity noisy : all_parities) {
      Matrix<TypeParam> wanted = random.matrix<TypeParam>(size[0], size[1]);
      Matrix<TypeParam> found = wanted;
      for (Index j = noisy[1]; j < size[1]; j += 2)
        for (Index i = noisy[0]; i < size[0]; i += 2)
          found(i, j) = 1e-20 * std::exchange(wanted(i, j), 0);
      drop_empty_parities(found, 1e-16);
      EXPECT_EQ(found, wanted);
    }
}

TEST(RealSpectrum, DeclinesComplexEigenvalues) {
  BandedMatrix<double> skew(10, 10, 1, 1);
  for (Index k = 1; k < 10; ++k)
    skew.at(k - 1, k) = -(skew.at(k, k - 1) = 1);
  EXPECT_FALSE(real_spectrum(skew, BandedMatrix<double>::identity(10)));
}

TEST(DominantSubspace, GivesTheConditionOfEachEigenvalue) {
  // Of the block [a, c; 0, b], both have the condition |(1, c / (a - b))|.
  constexpr Index n = 200;
  const Vector<double> diagonal = Vector<double>::LinSpaced(n, 1, n).cwiseInverse();
  DominantSubspace<double> subspace(
      [&](const Vector<double> &x) -> Vector<double> {
        return diagonal.cwiseProduct(x) + 50 * x[1] * Vector<double>::Unit(n, 0);
      },
      n, 1e-14);
  ASSERT_TRUE(subspace.extend(3));
  EXPECT_NEAR(subspace.condition_of(1), std::hypot(1, 100), 1e-6);
  EXPECT_NEAR(subspace.condition_of(0.5), std::hypot(1, 100), 1e-6);
  EXPECT_NEAR(subspace.condition_of(1. / 3), 1, 1e-6);
}

TEST(DominantSubspace, FindsAnEigenvalueThatItsGuessLacks) {
  constexpr Index n = 2000;
  const Vector<double> diagonal = Vector<double>::LinSpaced(n, 1, n).cwiseInverse();
  for (const double accuracy : {1e-9, 1e-14}) {
    DominantSubspace<double> subspace(
        [&](const Vector<double> &x) -> Vector<double> { return diagonal.cwiseProduct(x); }, n,
        accuracy);
    ASSERT_TRUE(subspace.extend(1, Vector<double>::Unit(n, 1)));
    EXPECT_NEAR(max_norm(subspace.eigenpairs().values), 1, 1e-8);
  }
}

} // namespace
} // namespace ultradeal::testing

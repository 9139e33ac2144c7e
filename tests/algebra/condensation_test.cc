#include "algebra/condensation.h"
#include "support/random.h"

#include <gtest/gtest.h>
#include <numeric>

namespace ultradeal::testing {
namespace {

/// Eliminates all but the last unknowns, and solves the rest by least squares. Returns the relative
/// error.
template <typename Scalar>
double error_after(const Condensation<Scalar> &condensation, const Matrix<Scalar> &matrix,
                   Random &random) {
  const Matrix<Scalar> wanted = random.matrix<Scalar>(matrix.rows(), 2);
  Matrix<Scalar> right_side = matrix.lazyProduct(wanted);
  condensation.forward(right_side);
  Matrix<Scalar> x = Matrix<Scalar>::Zero(matrix.rows(), 2);
  x(condensation.remaining[1], Eigen::all) = solve_dense<Scalar>(
      condensation.remainder, right_side(condensation.remaining[0], Eigen::all));
  condensation.backward(right_side, x);
  return max_norm(x - wanted);
}

std::vector<Index> descending(Index count) {
  std::vector<Index> numbers(count);
  std::iota(numbers.rbegin(), numbers.rend(), 0);
  return numbers;
}

Matrix<double> definite(Random &random, Index n) {
  const Matrix<double> root = random.matrix<double>(n, n);
  return root.lazyProduct(root.transpose()) + Matrix<double>::Identity(n, n);
}

TEST(Condensation, ASymmetricMatrixGetsSymmetricFactorsWhateverItsRowsWeights) {
  for (unsigned int seed = 0; seed < 12; ++seed) {
    Random random(seed);
    // A definite block, and one of the other sign or of zeros.
    const Index n_negative = seed % 3 == 0 ? 0 : 9;
    Matrix<double> matrix = definite(random, 50);
    matrix.topLeftCorner(n_negative, n_negative) *= seed % 3 == 1 ? -1 : 0;
    const Vector<double> weights =
        Vector<double>::NullaryExpr(50, [&] { return random.coin() ? -3. : 1e5; });
    matrix = weights.cwiseInverse().asDiagonal() * matrix;
    const Condensation<double> condensation({matrix, weights}, descending(40));
    EXPECT_EQ(condensation.n_symmetric(), 40) << seed;
    EXPECT_LT(error_after(condensation, matrix, random), 1e-9) << seed;
  }
}

TEST(Condensation, AnIndefiniteOrUnsymmetricMatrixIsSolvedAllTheSame) {
  for (unsigned int seed = 0; seed < 12; ++seed) {
    Random random(seed);
    Matrix<double> matrix = definite(random, 50) - 15 * Matrix<double>::Identity(50, 50);
    matrix(3, 30) += seed % 2 == 0 ? 0 : 1e-6;
    const Condensation<double> condensation({matrix, Vector<double>::Ones(50)}, descending(40));
    EXPECT_LT(condensation.n_symmetric(), seed % 2 == 0 ? 40 : 1) << seed;
    EXPECT_LT(error_after(condensation, matrix, random), 1e-8) << seed;
  }
}

TEST(Condensation, AuxiliaryUnknownsGoFirstAndLeaveASymmetricMatrix) {
  Random random(1);
  Matrix<double> matrix = definite(random, 30);
  // The first unknown equals the sixth, and adds to its equation.
  matrix.row(0).setZero();
  matrix.col(0).setZero();
  matrix(0, 0) = matrix(5, 0) = 2;
  matrix(0, 5) = -2;
  const Condensation<double> condensation({matrix, Vector<double>::Ones(30), {0}}, descending(25));
  EXPECT_EQ(condensation.n_symmetric(), 24);
  EXPECT_LT(error_after(condensation, matrix, random), 1e-11);
}

template <typename Scalar>
void expect_constraints_eliminated(unsigned int seed) {
  Random random(seed);
  Matrix<Scalar> matrix = random.matrix<Scalar>(60, 60) + 9 * Matrix<Scalar>::Identity(60, 60);
  matrix.topRows(15).setZero();
  matrix.leftCols(15).setZero();
  // A chain, in which each constraint holds the next one's partner, and an unknown that is not
  // private.
  for (Index k = 0; k < 15; ++k)
    for (const Index j : {15 + k, 16 + k, 45 + k}) {
      matrix(k, j) = random.real(1, 1.3);
      matrix(j, k) = -random.real(1, 1.3);
    }
  Matrix<Scalar> copy = matrix;
  std::vector<Index> own = descending(45);
  std::vector<Index> shared(15);
  std::iota(shared.begin(), shared.end(), 45);
  EXPECT_EQ(ConstraintElimination<Scalar>(copy, own, shared).n_eliminated(), 30);
  EXPECT_LT(error_after(Condensation<Scalar>({matrix}, descending(45)), matrix, random), 1e-10);
}

TEST(Condensation, SparseConstraintsAreEliminatedWithTheirMultipliers) {
  for (unsigned int seed = 0; seed < 5; ++seed) {
    expect_constraints_eliminated<double>(seed);
    expect_constraints_eliminated<Complex>(seed);
  }
}

} // namespace
} // namespace ultradeal::testing

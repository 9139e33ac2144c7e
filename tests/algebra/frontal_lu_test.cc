#include "algebra/frontal_lu.h"

#include "support/random.h"

#include <gtest/gtest.h>

namespace ultradeal::testing {
namespace {

enum class Elements { general, singular, definite };

/// Elements in a grid, each with three private unknowns and with one on each corner. The last
/// unknown of an element is a combination of two corners, as a hanging node is.
template <typename Scalar>
void expect_solves(unsigned int seed, Elements kind, Index across = 5) {
  constexpr Index size = 8;
  Random random(seed);
  std::vector<Eigen::Triplet<double>> entries;
  std::vector<Index> starts{0};
  std::vector<Matrix<Scalar>> matrices;
  std::vector<ElementKey> keys;
  const Index first_corner = 3 * across * across;
  for (Index e = 0; e < across * across; ++e) {
    const auto corner = [&](Index k) {
      return first_corner + e % across + k % 2 + (across + 1) * (e / across + k / 2);
    };
    for (Index k = 0; k < 3; ++k)
      entries.emplace_back(size * e + k, 3 * e + k, random.real(1, 2));
    for (Index k = 0; k < 4; ++k)
      entries.emplace_back(size * e + 3 + k, corner(k), 1);
    for (const Index k : {0, 3})
      entries.emplace_back(size * e + 7, corner(k), 0.5);
    starts.push_back(size * (e + 1));
    keys.push_back({{}, {static_cast<double>(e % 7)}});
    Matrix<Scalar> &matrix = matrices.emplace_back(random.matrix<Scalar>(size, size));
    if (kind == Elements::definite)
      matrix =
          (matrix.lazyProduct(matrix.transpose()) + Matrix<Scalar>::Identity(size, size)).eval();
    if (kind == Elements::singular) // Its private block has rank 2.
      matrix.topLeftCorner(3, 3) = random.matrix<Scalar>(3, 2) * random.matrix<Scalar>(2, 3);
  }
  const Index n = first_corner + (across + 1) * (across + 1);
  Eigen::SparseMatrix<double, Eigen::RowMajor> gather(starts.back(), n);
  gather.setFromTriplets(entries.begin(), entries.end());

  // The last two unknowns are left out.
  Vector<Scalar> wanted = random.matrix<Scalar>(n, 1);
  wanted.tail(2).setZero();
  Vector<Scalar> local = gather * wanted;
  for (Index e = 0; e < across * across; ++e)
    local.segment(size * e, size) =
        matrices[e % 7].lazyProduct(local.segment(size * e, size)).eval();
  // The second factorisation finds every element among those of the first.
  Condensations<Scalar> known;
  for (const bool is_first : {true, false}) {
    const auto assemble = [&](std::size_t e) {
      EXPECT_TRUE(is_first);
      return ElementMatrix<Scalar>{matrices[e % 7]};
    };
    const FrontalLu<Scalar> factors(
        {gather, starts, n - 2, keys, assemble, Vector<double>::Ones(n)}, known);
    EXPECT_LT(max_norm(factors.solve(gather.transpose() * local) - wanted), 1e-8)
        << "seed " << seed;
  }
}

TEST(FrontalLu, RecoversAKnownSolution) {
  for (unsigned int seed = 0; seed < 5; ++seed) {
    expect_solves<double>(seed, Elements::general);
    expect_solves<Complex>(seed, Elements::general);
  }
}

TEST(FrontalLu, ElementsMayBeSingularByThemselves) {
  for (unsigned int seed = 0; seed < 5; ++seed)
    expect_solves<double>(seed, Elements::singular);
}

TEST(FrontalLu, ManySymmetricElementsAreSharedAmongThreads) {
  expect_solves<double>(0, Elements::definite, 40);
}

} // namespace
} // namespace ultradeal::testing

#include "chebyshev/functionals.h"
#include "chebyshev/series.h"
#include "chebyshev/ultraspherical.h"
#include "support/dense.h"
#include "support/random.h"

#include <boost/math/quadrature/gauss.hpp>
#include <boost/math/special_functions/gegenbauer.hpp>
#include <gtest/gtest.h>

namespace ultradeal::testing {
namespace {

/// A series in C^(basis), summed from the definitions of the polynomials.
double sum(unsigned int basis, const Vector<double> &coefficients, double s) {
  double total = 0;
  for (unsigned int k = 0; k < coefficients.size(); ++k)
    total += coefficients[k] *
             (basis == 0 ? std::cos(k * std::acos(s)) : boost::math::gegenbauer(k, 1. * basis, s));
  return total;
}

/// The Chebyshev coefficients of exp(s).
Vector<double> exponential(Index n) {
  return Vector<double>::NullaryExpr(
      n, [](Index k) { return (k == 0 ? 1 : 2) * std::cyl_bessel_i(static_cast<double>(k), 1.); });
}

double integrate(const std::function<double(double)> &f) {
  return boost::math::quadrature::gauss<double, 30>::integrate(f, -1, 1);
}

TEST(Ultraspherical, ConversionKeepsTheFunction) {
  const Matrix<double> c = Random(1).matrix<double>(12, 1);
  for (unsigned int from = 0; from < 5; ++from)
    for (unsigned int to = from; to < 7; ++to)
      EXPECT_NEAR(sum(to, product(conversion(from, to, 12), c), 0.3), sum(from, c, 0.3), 1e-11);
}

TEST(Ultraspherical, TheExponentialIsItsOwnDerivative) {
  for (unsigned int order = 0; order <= 8; ++order)
    EXPECT_NEAR(sum(order, product<double>(differentiation(order, 30), exponential(30)), -0.6),
                std::exp(-0.6), 1e-13);
}

TEST(Ultraspherical, MultiplicationMultiplies) {
  Random random(2);
  for (unsigned int basis = 0; basis <= 6; ++basis)
    for (const Index n_terms : {1, 2, 7}) {
      const Vector<double> a = random.matrix<double>(n_terms, 1);
      const Matrix<double> c = resized(random.matrix<double>(10, 1), 16, 1);
      const double wanted = sum(0, a, 0.45) * sum(basis, c, 0.45);
      EXPECT_NEAR(sum(basis, product(multiplication(basis, a, 16), c), 0.45), wanted,
                  1e-12 * (1 + std::abs(wanted)));
    }
}

TEST(Ultraspherical, ASectionDoesNotDependOnItsSize) {
  Random random(3);
  const OrdinaryOperator<double> ordinary{
      random.matrix<double>(9, 1), random.matrix<double>(4, 1), {}, random.matrix<double>(30, 1)};
  EXPECT_LT(distance<double>(discretise(ordinary, 4, 8, 12).dense(),
                             discretise(ordinary, 4, 60, 64).dense().topLeftCorner(8, 12)),
            1e-14);
}

TEST(Functionals, TheNeumannRowHasTheRightSigns) {
  const Vector<double> row = point_functional(-1, 1, 4);
  EXPECT_EQ(std::vector(row.begin(), row.end()), (std::vector<double>{0, 1, -4, 9}));
}

TEST(Functionals, DerivativesAndIntegralsOfTheExponential) {
  const Vector<double> identity = Vector<double>::Unit(2, 1);
  for (unsigned int order = 0; order < 5; ++order) {
    for (const double s : {-1., 0., 0.37, 1.})
      EXPECT_NEAR(point_functional(s, order, 30).dot(exponential(30)), std::exp(s), 1e-13);
    EXPECT_NEAR(integral_functional(identity, order, 30).dot(exponential(30)), 2 / std::exp(1),
                1e-13);
  }
}

TEST(Functionals, TheLeastChangeIsOrthogonalToWhatMeetsTheConditions) {
  Matrix<double> ends(2, 20);
  ends << point_functional(-1, 0, 20).transpose(), point_functional(1, 0, 20).transpose();
  const Vector<double> change = least_norm_lifting(ends).col(0);
  EXPECT_NEAR(sum(0, change, -1), 1, 1e-13);
  EXPECT_NEAR(sum(0, change, 1), 0, 1e-13);
  for (int power = 0; power < 18; ++power)
    EXPECT_NEAR(
        integrate([&](double s) { return sum(0, change, s) * (1 - s * s) * std::pow(s, power); }),
        0, 1e-14);
}

TEST(Ultraspherical, TruncationKeepsTheLeadingModesOfTheTestBasis) {
  for (unsigned int basis = 1; basis <= 6; ++basis)
    for (unsigned int test = 1; test <= basis; ++test) {
      const Matrix<double> change = conversion(test, basis, 12 + basis).dense();
      const Matrix<double> kept = truncation<double>(12, basis, test).dense() * change;
      EXPECT_LT(max_norm(kept.leftCols(12) - change.topLeftCorner(12, 12)), 1e-15);
      EXPECT_LT(max_norm(kept.rightCols(basis)), 1e-14);
    }
}

} // namespace
} // namespace ultradeal::testing

#include "spectral/patches/edge_transfer.h"

#include "algebra/lapack.h"
#include "chebyshev/series.h"
#include "chebyshev/ultraspherical.h"

#include <boost/math/quadrature/gauss.hpp>

#include <numbers>

namespace ultradeal::internal {
namespace {

/// Together exact, but for rounding, for the product of two cosine series of the largest patches.
using Gauss = boost::math::quadrature::gauss<double, 30>;
constexpr int n_panels = 6;

} // namespace

EdgeTransfer::EdgeTransfer(const Matrix<double> &tests, unsigned int basis) {
  const Index n = tests.cols();
  to_moments = product<double>(tests, Form::plain, conversion(0, basis, n).dense(), Form::plain);
  from_basis = BandedLu<double>(conversion(0, basis, n)).solve(Matrix<double>::Identity(n, n));
  known[{-1, 1}] = tests;
}

const Matrix<double> &EdgeTransfer::between(const Range &from, const Range &to) {
  const double width = to.high - to.low;
  const Range own{2 * (from.low - to.low) / width - 1, 2 * (from.high - to.high) / width + 1};
  Matrix<double> &matrix = known[{own.low, own.high}];
  if (matrix.size() > 0)
    return matrix;

  // A Chebyshev coefficient is an integral over the angle.
  const Range angles{std::acos(std::min(own.high, 1.)), std::acos(std::max(own.low, -1.))};
  const Index n_points = 2 * std::ssize(Gauss::abscissa()) * n_panels;
  Vector<double> points(n_points);
  Matrix<double> weighted(n_points, to_moments.cols());
  for (Index p = 0; p < n_points; ++p) {
    const Index node = p / 2 / n_panels;
    const double place = static_cast<double>(p / 2 % n_panels) +
                         (1 + (p % 2 == 0 ? 1 : -1) * Gauss::abscissa()[node]) / 2;
    const double angle = angles.low + 2 * angles.half_width() * place / n_panels;
    points[p] = own.to_reference(std::cos(angle));
    for (Index k = 0; k < weighted.cols(); ++k)
      weighted(p, k) = Gauss::weights()[node] * angles.half_width() / n_panels * (k == 0 ? 1 : 2) /
                       std::numbers::pi * std::cos(static_cast<double>(k) * angle);
  }
  Matrix<double> chebyshev =
      product(weighted, Form::transposed, chebyshev_table(points, from_basis.rows()), Form::plain);
  if (own.low <= -1 && own.high >= 1) { // A restriction keeps the degree, and a constant exactly.
    chebyshev.triangularView<Eigen::StrictlyLower>().setZero();
    chebyshev(0, 0) = 1;
  }
  return matrix = product(product(to_moments, Form::plain, chebyshev, Form::plain), Form::plain,
                          from_basis, Form::plain);
}

} // namespace ultradeal::internal

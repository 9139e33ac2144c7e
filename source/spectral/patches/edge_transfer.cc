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

EdgeTransfer::EdgeTransfer(Index n, unsigned int basis)
    : to_basis(conversion(0, basis, n + 2 * static_cast<Index>(basis)).dense().topRows(n)),
      from_basis(BandedLu<double>(conversion(0, basis, n)).solve(Matrix<double>::Identity(n, n))) {}

const Matrix<double> &EdgeTransfer::between(const Range &from, const Range &to) {
  const double width = to.high - to.low;
  const Range own{2 * (from.low - to.low) / width - 1, 2 * (from.high - to.high) / width + 1};
  Matrix<double> &matrix = known[{own.low, own.high}];
  if (matrix.size() > 0)
    return matrix;
  if (own == Range{})
    return matrix = Matrix<double>::Identity(from_basis.rows(), from_basis.rows());

  // A Chebyshev coefficient is an integral over the angle.
  const Range angles{std::acos(std::min(own.high, 1.)), std::acos(std::max(own.low, -1.))};
  const Index n_points = 2 * std::ssize(Gauss::abscissa()) * n_panels;
  Vector<double> points(n_points);
  Matrix<double> weighted(n_points, to_basis.cols());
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
  const Matrix<double> chebyshev =
      product(weighted, Form::transposed, chebyshev_table(points, from_basis.rows()), Form::plain);
  matrix = product(product(to_basis, Form::plain, chebyshev, Form::plain), Form::plain, from_basis,
                   Form::plain);
  if (own.low <= -1 &&
      own.high >= 1) { // A restriction keeps the degree, and keeps a constant exactly.
    matrix = matrix.triangularView<Eigen::Upper>().toDenseMatrix();
    matrix(0, 0) = 1;
  }
  return matrix;
}

} // namespace ultradeal::internal
